//! IP domains, and what they have said about telephone numbers.

use std::fmt;
use std::str::FromStr;

use super::word::words;
use super::{Numbering, Party, Sealed, Timestamp};

/// What follows the digits of a private number, as RFC 3966 writes one.
const PHONE_CONTEXT: &str = ";phone-context=";

/// Reads a number that can be resolved: one in E.164, or a private one with the numbering plan that
/// it belongs to, as in `4021;phone-context=acme.example`.
pub fn resolvable_number(text: &str, numbering: &Numbering) -> Result<Party, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let text = text.strip_prefix("tel:").unwrap_or(&text);
    let number = match text.split_once(PHONE_CONTEXT) {
        Some((digits, context)) => private_number(digits, context),
        None => Some(numbering.party(text)).filter(|number| number.0.has_plus()),
    };
    number.ok_or("is not a number; write it in E.164, or a private one as 4021;phone-context=acme.example")
}

/// Makes a private number. Its context is a DNS name, or the start of an E.164 number.
pub fn private_number(digits: &str, context: &str) -> Option<Party> {
    let plain = |text: &str| {
        let digits = text.replace(['-', '.', '(', ')', ' '], "");
        let is_number = (1..=15).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then_some(digits)
    };
    let context = match context.strip_prefix('+') {
        Some(prefix) => format!("+{}", plain(prefix)?),
        None => context.parse::<Domain>().ok()?.0,
    };
    Some(Party::new(&format!("{}{PHONE_CONTEXT}{context}", plain(digits)?)))
}

pub fn is_private_number(number: &Party) -> bool {
    number.to_string().contains(PHONE_CONTEXT)
}

/// A DNS name, in lower case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain(String);

impl Domain {
    /// The name must fit in 128 octets together with a key.
    const MAX_LENGTH: usize = 64;

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Domain {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let name = text.trim().trim_end_matches('.').to_ascii_lowercase();
        let is_label = |label: &str| !label.is_empty() && label.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-');
        if name.len() <= Self::MAX_LENGTH && name.split('.').all(is_label) {
            Ok(Self(name))
        } else {
            Err("is not a domain; write a DNS name of up to 64 characters, such as voice.example.org")
        }
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Where a domain takes calls. Its characters are safe in a NAPTR record's regular expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EntryUri(String);

impl EntryUri {
    const MAX_LENGTH: usize = 150;

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Gives the URI with the number as its user, unless it has a user already.
    fn reaching(&self, number: &Party) -> String {
        // Without this, the context would be read as a part of the user's name (RFC 3261 19.1.6).
        let needs_mark = is_private_number(number) && !self.0.contains(";user=");
        let mark = if needs_mark { ";user=phone" } else { "" };
        match self.0.split_once(':') {
            Some((scheme, host)) if !host.contains('@') => format!("{scheme}:{number}@{host}{mark}"),
            _ => self.0.clone(),
        }
    }
}

impl FromStr for EntryUri {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain = |c: u8| c.is_ascii_alphanumeric() || b"-._:;=@+[]".contains(&c);
        let rest = text.strip_prefix("sip:").or(text.strip_prefix("sips:")).unwrap_or_default();
        if !rest.is_empty() && text.len() <= Self::MAX_LENGTH && rest.bytes().all(is_plain) {
            Ok(Self(text.to_owned()))
        } else {
            Err("is not an entry URI; write up to 150 characters, such as sip:gw.example.org:5061")
        }
    }
}

impl fmt::Display for EntryUri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A domain's entries, the one that it prefers first. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EntryUris(Vec<EntryUri>);

impl EntryUris {
    /// With these bounds an answer can be fetched whole, and its records mostly fit one DNS datagram.
    const MAX_ENTRIES: usize = 4;
    const MAX_CHARACTERS: usize = 240;

    pub fn new(uris: Vec<EntryUri>) -> Result<Self, &'static str> {
        let characters: usize = uris.iter().map(|uri| uri.0.len()).sum();
        if (1..=Self::MAX_ENTRIES).contains(&uris.len()) && characters <= Self::MAX_CHARACTERS {
            Ok(Self(uris))
        } else {
            Err("a domain has one to four entry URIs, of up to 240 characters in all")
        }
    }

    pub fn texts(&self) -> Vec<&str> {
        self.0.iter().map(EntryUri::as_str).collect()
    }

    /// Gives the URIs at which to call the number, in order of preference.
    pub fn reaching(&self, number: &Party) -> Vec<String> {
        self.0.iter().map(|uri| uri.reaching(number)).collect()
    }
}

/// The URIs are separated by spaces, in the store and in an answer.
impl FromStr for EntryUris {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::new(text.split(' ').map(str::parse).collect::<Result<_, _>>()?)
    }
}

impl fmt::Display for EntryUris {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.texts().join(" "))
    }
}

/// The public half of a domain's Ed25519 key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey(pub [u8; 32]);

/// The start of a [`PublicKey`], which names it where there is no room for it.
pub type KeyId = [u8; 4];

impl PublicKey {
    pub fn id(&self) -> KeyId {
        std::array::from_fn(|index| self.0[index])
    }
}

impl FromStr for PublicKey {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text.trim())
            .map(Self)
            .map_err(|_| "is not a public key; write the 64 hexadecimal digits that its `centinela domain` prints")
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

#[derive(Clone, Debug)]
pub struct OwnDomain {
    pub name: Domain,
    pub uris: EntryUris,
    pub key: PublicKey,
}

/// A domain whose answers are believed.
#[derive(Clone, Debug)]
pub struct Peer {
    pub name: Domain,
    pub key: PublicKey,
    /// The address of its `centinela serve`, which is the only place that its pointers may lead to.
    pub url: Option<String>,
}

words! {
    /// What took an answer across the circuit network.
    Carrier { UserToUser = "user-to-user", AccessTransport = "access-transport", Audio = "audio" }
}

/// An answer as it was heard on a call, before anything is believed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeardAnswer {
    pub time: Timestamp,
    pub callee: Party,
    pub carrier: Carrier,
    pub payload: Vec<u8>,
}

/// A domain's signed word that it has a number.
#[derive(Clone, Debug)]
pub struct Resolution {
    pub number: Party,
    pub domain: Domain,
    pub uris: EntryUris,
    /// The ticket is shown to that domain with a later call over IP.
    pub ticket: Sealed,
    pub carrier: Carrier,
    pub issued: Timestamp,
    pub expires: Timestamp,
}

words! {
    /// What the `resolution` rule can find.
    Violation {
        BadSignature = "bad-signature",
        OtherDomain = "other-domain",
        ForgedTicket = "forged-ticket",
        ExpiredTicket = "expired-ticket",
    }
}
