//! The messages by which a subscriber keeps alias numbers for SIP addresses, and uses them.

use crate::model::{Device, Numbering, Party};
use crate::signalling::fields::Fields;

/// What one USSD holds.
const MAX_USSD: usize = 182;
const MAX_ADDRESS: usize = 512;
pub const HELP: &str = "Dial *77*1*ADDRESS# for a number, *77*2# to list them, *77*3*NUMBER# to delete one, *77*4# for your phone book, *77*5*ADDRESS# for one use.";

pub enum AliasMessage {
    /// With which part it is, of how many.
    Ussd { line: Party, text: String, part: (u32, u32) },
    /// A short message or a call.
    Traffic { from: Party, to: Party },
    /// The network has seen the line in this handset.
    Handset { line: Party, device: Device },
}

#[derive(Debug, PartialEq, Eq)]
pub enum Command {
    Create {
        address: Party,
        proposed: Option<u64>,
        is_single_use: bool,
    },
    List,
    /// By its number, its last digits or its address.
    Delete(String),
    PhoneBook,
}

/// A SIP address in the one form in which it is compared: only its user keeps its letter case.
pub fn address(text: &str) -> Option<Party> {
    let (user, host) = text.trim().trim_matches(['<', '>']).split_once('@')?;
    let (scheme, user) = user.split_once(':').unwrap_or(("sip", user));
    let is_sound = ["sip", "sips"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
        && !user.is_empty()
        && !host.is_empty()
        && text.len() <= MAX_ADDRESS
        && !text.trim().contains(|c: char| c.is_whitespace() || c.is_control() || "*#".contains(c));
    is_sound.then(|| Party::new(&format!("{}:{user}@{}", scheme.to_lowercase(), host.to_lowercase())))
}

pub fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<AliasMessage, String> {
    let party = |text: &str| Ok::<_, &str>(address(text).unwrap_or_else(|| numbering.party(text)));
    if op == "HANDSET" {
        let line = fields.required("msisdn", party)?;
        let device = fields.text("device")?.ok_or("device is missing")?;
        return Ok(AliasMessage::Handset { line, device: Device::new(&device).handset() });
    }
    if op != "USSD" {
        return Ok(AliasMessage::Traffic { from: fields.required("from", party)?, to: fields.required("to", party)? });
    }
    let count = |text: &str| text.parse().ok().filter(|count| (1..=8).contains(count)).ok_or("is not from 1 to 8");
    let part = (fields.optional("part", count)?.unwrap_or(1), fields.optional("parts", count)?.unwrap_or(1));
    if part.0 > part.1 {
        return Err("part is greater than parts".into());
    }
    Ok(AliasMessage::Ussd {
        line: fields.required("msisdn", party)?,
        text: fields.take("text")?.ok_or("text is missing")?,
        part,
    })
}

impl Command {
    pub fn parse(text: &str) -> Option<Self> {
        let create =
            |kind, text, proposed| Some(Self::Create { address: address(text)?, proposed, is_single_use: kind == "5" });
        match text.strip_prefix("*77*")?.strip_suffix('#')?.split('*').collect::<Vec<_>>()[..] {
            [kind @ ("1" | "5"), text] => create(kind, text, None),
            [kind @ ("1" | "5"), text, digits] => create(kind, text, Some(digits.parse().ok()?)),
            ["2"] => Some(Self::List),
            ["3", which] => Some(Self::Delete(which.into())),
            ["4"] => Some(Self::PhoneBook),
            _ => None,
        }
    }
}

/// What has a handset put an entry in its phone book.
pub fn entry(address: &Party, number: &Party) -> String {
    format!("*77*9*{address}*{number}#")
}

/// What has a handset take a number's entry out of its phone book.
pub fn deletion(number: &Party) -> String {
    format!("*77*8*{number}#")
}

/// A text in as many USSDs as it takes.
pub fn parts(text: &str) -> Vec<String> {
    text.chars().collect::<Vec<_>>().chunks(MAX_USSD).map(String::from_iter).collect()
}
