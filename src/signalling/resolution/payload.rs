//! What the two domains say to each other, as bytes.

use super::keys::{DomainKey, Ticket, verifies};
use crate::model::{DAY, Domain, EntryUris, KeyId, Party, PublicKey, Timestamp, is_private_number};
use crate::settings::TicketScope;

// A payload's first byte says what it is.
const NAME: u8 = 0x10;
const NAME_AND_KEY: u8 = 0x11;
const POINTER: u8 = 0x20;
/// An answer's first byte also has the three flags below.
const ANSWER: u8 = 0x30;
const ENCRYPTED: u8 = 1;
const FOR_DOMAIN: u8 = 2;
const PRIVATE_NUMBER: u8 = 4;

/// Names an answer that its domain keeps for fetching. It is too long to guess.
pub type Handle = [u8; 16];

pub enum Payload {
    Introduction(Introduction),
    Answer(Answer),
    /// It names no address, so that a caller cannot make the origin fetch from one of their choosing.
    Pointer(KeyId, Handle),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Introduction {
    pub domain: Domain,
    pub key: Option<PublicKey>,
}

/// Its signature is over the encrypted bytes and the number, which is not sent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub signer: KeyId,
    /// The key that it is encrypted to.
    pub recipient: Option<KeyId>,
    pub issued: u32,
    days: u8,
    scope: TicketScope,
    /// A listener who lacks the number's context cannot check the signature, and must not call it forged.
    pub is_for_private_number: bool,
    /// The body holds the ticket's code, and then the URIs.
    body: Vec<u8>,
    signature: [u8; 64],
}

/// What a ticket is good for, and for how long.
#[derive(Clone, Copy)]
pub struct TicketTerms {
    pub scope: TicketScope,
    pub days: u8,
}

impl Payload {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
            rest.split_off(..N)?.try_into().ok()
        }

        let (&kind, mut rest) = bytes.split_first()?;
        Some(match kind {
            NAME | NAME_AND_KEY => {
                let key = if kind == NAME { None } else { Some(PublicKey(take(&mut rest)?)) };
                Self::Introduction(Introduction { key, domain: str::from_utf8(rest).ok()?.parse().ok()? })
            }
            POINTER => Self::Pointer(take(&mut rest)?, rest.try_into().ok()?),
            _ if kind & !(ENCRYPTED | FOR_DOMAIN | PRIVATE_NUMBER) == ANSWER => Self::Answer(Answer {
                signer: take(&mut rest)?,
                recipient: if kind & ENCRYPTED == 0 { None } else { Some(take(&mut rest)?) },
                issued: u32::from_be_bytes(take(&mut rest)?),
                days: *rest.split_off_first()?,
                scope: if kind & FOR_DOMAIN == 0 { TicketScope::Number } else { TicketScope::Domain },
                is_for_private_number: kind & PRIVATE_NUMBER != 0,
                body: rest.split_last_chunk::<64>()?.0.to_vec(),
                signature: *rest.last_chunk()?,
            }),
            _ => return None,
        })
    }

    pub fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Introduction(Introduction { domain, key: None }) => [&[NAME], domain.as_str().as_bytes()].concat(),
            Self::Introduction(Introduction { domain, key: Some(key) }) => {
                [&[NAME_AND_KEY][..], &key.0, domain.as_str().as_bytes()].concat()
            }
            Self::Answer(answer) => [&answer.head()[..], &answer.body, &answer.signature].concat(),
            Self::Pointer(signer, handle) => [&[POINTER][..], signer, handle].concat(),
        }
    }
}

impl Answer {
    /// An origin that gave no name gets a ticket for this number alone.
    pub fn new(
        key: &DomainKey,
        number: &Party,
        uris: &EntryUris,
        origin: Option<&Introduction>,
        TicketTerms { scope, days }: TicketTerms,
        now: Timestamp,
    ) -> Self {
        let recipient = origin.and_then(|origin| origin.key);
        let mut answer = Self {
            signer: key.public().id(),
            recipient: recipient.map(|key| key.id()),
            issued: u32::try_from(now.0).unwrap_or(u32::MAX),
            days,
            scope: if origin.is_some() { scope } else { TicketScope::Number },
            is_for_private_number: is_private_number(number),
            body: Vec::new(),
            signature: [0; 64],
        };
        let ticket = key.ticket(answer.scope, answer.expires(), origin.map(|origin| &origin.domain), number);
        answer.body = [&ticket.code, uris.to_string().as_bytes()].concat();
        if let Some(recipient) = &recipient {
            key.apply_cipher(recipient, &answer.context(number), &mut answer.body);
        }
        answer.signature = key.sign(&answer.signed(number));
        answer
    }

    pub fn expires(&self) -> Timestamp {
        Timestamp(i64::from(self.issued) + i64::from(self.days) * DAY)
    }

    pub fn is_signed_by(&self, key: &PublicKey, number: &Party) -> bool {
        verifies(key, &self.signed(number), &self.signature)
    }

    /// Reads the ticket and the URIs. `key` is the recipient's, if the answer has a recipient.
    pub fn open(&self, signer: &PublicKey, key: Option<&DomainKey>, number: &Party) -> Option<(Ticket, EntryUris)> {
        let mut body = self.body.clone();
        if self.recipient.is_some() {
            key?.apply_cipher(signer, &self.context(number), &mut body);
        }
        let (code, uris) = body.split_first_chunk()?;
        let ticket = Ticket { scope: self.scope, expires: self.expires(), code: *code };
        Some((ticket, str::from_utf8(uris).ok()?.parse().ok()?))
    }

    fn head(&self) -> Vec<u8> {
        let flag = |is_set, flag| if is_set { flag } else { 0 };
        let kind = ANSWER
            | flag(self.recipient.is_some(), ENCRYPTED)
            | flag(self.scope == TicketScope::Domain, FOR_DOMAIN)
            | flag(self.is_for_private_number, PRIVATE_NUMBER);
        let recipient = self.recipient.as_slice().as_flattened();
        [&[kind][..], &self.signer, recipient, &self.issued.to_be_bytes(), &[self.days]].concat()
    }

    /// The context differs for each number and second, so that no two answers share a key stream.
    fn context(&self, number: &Party) -> Vec<u8> {
        [format!("centinela answer {number} ").as_bytes(), &self.head()].concat()
    }

    fn signed(&self, number: &Party) -> Vec<u8> {
        [self.context(number), self.body.clone()].concat()
    }
}
