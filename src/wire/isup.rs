//! An ITU ISUP message, from its circuit code on, and the two parameters that cross a network untouched.

use super::envelope;
use crate::model::Carrier;

// These are the message types of ITU-T Q.763.
pub const IAM: u8 = 1;
pub const SAM: u8 = 2;
pub const ACM: u8 = 6;
pub const CON: u8 = 7;
pub const ANM: u8 = 9;
pub const REL: u8 = 12;
pub const RLC: u8 = 16;
pub const RSC: u8 = 18;
pub const CPG: u8 = 44;

// These are the names of optional parameters.
pub const ACCESS_TRANSPORT: u8 = 0x03;
pub const USER_TO_USER: u8 = 0x20;

pub struct Isup<'a> {
    pub circuit: u16,
    pub kind: u8,
    /// The called number, the further digits or the cause.
    pub mandatory: &'a [u8],
    pub options: &'a [u8],
    /// The place of the pointer to the optional parameters.
    pub options_pointer: usize,
    /// The place at which the mandatory parts end.
    pub mandatory_end: usize,
}

/// Gives the length-prefixed parameter that the pointer at `at` leads to. SCCP has such pointers too.
pub fn pointed(message: &[u8], at: usize) -> Option<&[u8]> {
    let pointer = usize::from(*message.get(at).filter(|pointer| **pointer > 0)?);
    let (length, rest) = message.get(at + pointer..)?.split_first()?;
    rest.get(..usize::from(*length))
}

/// Gives the name and value of each optional parameter, up to the zero that ends them.
pub fn optional(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let [name @ 1..=255, length, rest @ ..] = bytes else { return None };
        let (value, after) = rest.split_at_checked(usize::from(*length))?;
        bytes = after;
        Some((*name, value))
    })
}

impl<'a> Isup<'a> {
    /// An ANSI IAM has a pointer where an ITU one has its last fixed byte, and the two that follow are
    /// in the same places.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let &[low, high, kind, ..] = bytes else { return None };
        // The pointers follow the circuit code, the type and the type's fixed parameters.
        let pointers = match kind {
            IAM => 8,
            ACM | CON => 5,
            CPG => 4,
            SAM | REL | ANM | RLC | RSC => 3,
            _ => return None,
        };
        let has_mandatory = matches!(kind, IAM | SAM | REL);
        let options_pointer = pointers + usize::from(has_mandatory);
        let (mandatory, mandatory_end) = if has_mandatory {
            let value = pointed(bytes, pointers).filter(|value| !value.is_empty())?;
            (value, pointers + usize::from(bytes[pointers]) + 1 + value.len())
        } else {
            (&[][..], options_pointer + 1)
        };

        let options = match bytes.get(options_pointer) {
            Some(pointer @ 1..) if kind != RSC => bytes.get(options_pointer + usize::from(*pointer)..)?,
            None if ![RLC, RSC].contains(&kind) => return None,
            _ => &[],
        };
        let circuit = u16::from_le_bytes([low, high]) & 0x3fff;
        Some(Self { circuit, kind, mandatory, options, options_pointer, mandatory_end })
    }

    pub fn option(&self, wanted: u8) -> Option<&'a [u8]> {
        optional(self.options).find(|(name, _)| *name == wanted).map(|(_, value)| value)
    }

    /// Gives what a domain put in the message for the other end, and the parameter that carried it.
    pub fn enclosed(&self) -> Option<(Carrier, &'a [u8])> {
        let carriers = [(Carrier::UserToUser, USER_TO_USER), (Carrier::AccessTransport, ACCESS_TRANSPORT)];
        carriers.into_iter().find_map(|(carrier, name)| {
            let (payload, _) = envelope::find(self.option(name)?)?;
            Some((carrier, payload))
        })
    }
}
