//! The messages by which a subscriber keeps alias numbers for SIP addresses, and uses them.

use crate::model::{Device, Numbering, Party};
use crate::signalling::fields::Fields;

const MAX_ADDRESS_BYTES: usize = 512;
const MAX_USSD_PARTS: u32 = 8;

pub enum AliasRequest {
    /// A subscriber has dialled a command, or one part of a long one.
    Ussd { line: Party, text: String, part: u32, parts: u32 },
    /// A short message or a call is on its way.
    Traffic { from: Party, to: Party },
    /// The network has seen the line in this handset.
    Handset { line: Party, device: Device },
}

impl AliasRequest {
    pub const OPS: [&str; 4] = ["USSD", "SM", "CALL", "HANDSET"];

    pub fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<Self, String> {
        let party = |text: &str| Ok::<_, &str>(sip_address(text).unwrap_or_else(|| numbering.party(text)));
        match op {
            "HANDSET" => {
                let line = fields.required("msisdn", party)?;
                let device = fields.text("device")?.ok_or("device is missing")?;
                Ok(Self::Handset { line, device: Device::new(&device).handset() })
            }
            "USSD" => {
                let part = fields.optional("part", part_number)?.unwrap_or(1);
                let parts = fields.optional("parts", part_number)?.unwrap_or(1);
                if part > parts {
                    return Err("part is greater than parts".into());
                }
                let line = fields.required("msisdn", party)?;
                let text = fields.take("text")?.ok_or("text is missing")?;
                Ok(Self::Ussd { line, text, part, parts })
            }
            _ => Ok(Self::Traffic { from: fields.required("from", party)?, to: fields.required("to", party)? }),
        }
    }
}

fn part_number(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|number| (1..=MAX_USSD_PARTS).contains(number)).ok_or("is not from 1 to 8")
}

/// Reads a SIP address into the one form in which it is compared. Only its user keeps its letter case.
pub fn sip_address(text: &str) -> Option<Party> {
    let (user, host) = text.trim().trim_matches(['<', '>']).split_once('@')?;
    let (scheme, user) = user.split_once(':').unwrap_or(("sip", user));

    let is_sip = ["sip", "sips"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    // A star or a hash would end the address's field in a USSD.
    let fits_a_ussd = text.len() <= MAX_ADDRESS_BYTES
        && !text.trim().contains(|c: char| c.is_whitespace() || c.is_control() || "*#".contains(c));
    if !is_sip || !fits_a_ussd || user.is_empty() || host.is_empty() {
        return None;
    }
    Some(Party::new(&format!("{}:{user}@{}", scheme.to_lowercase(), host.to_lowercase())))
}
