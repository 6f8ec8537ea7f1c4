//! Named blacklists, and the allow lists that make exceptions to them.

use super::word::words;
use super::{Device, FraudType, Ident, Numbering, Timestamp};

words! {
    ListKind {
        Number = "number",
        Prefix = "prefix",
        Device = "device",
        Imsi = "imsi",
        Cell = "cell",
        Smsc = "smsc",
        Voucher = "voucher",
    }
}
words! {
    ListPurpose { Block = "block", Allow = "allow" }
}

impl ListKind {
    /// Gives the form in which a value of this kind is stored and compared.
    pub fn normalise(self, text: &str, numbering: &Numbering) -> Result<Ident, String> {
        match self {
            _ if text.is_empty() => Err("is empty".into()),
            Self::Number | Self::Smsc => Ok(numbering.party(text).0),
            Self::Prefix => numbering
                .prefix(text)
                .map(|prefix| prefix.0)
                .ok_or_else(|| "is not the start of a number; write digits after a plus, such as +882".into()),
            Self::Device | Self::Imsi
                if !text.bytes().all(|byte| byte.is_ascii_hexdigit() || b" -:./xX".contains(&byte)) =>
            {
                Err(format!("is not a {self} identity; write its digits alone"))
            }
            Self::Device | Self::Imsi | Self::Cell | Self::Voucher => Ok(Ident::new(text)),
        }
    }

    /// Gives what two values of this kind must share to be the same thing.
    #[inline]
    pub fn comparable(self, value: &Ident) -> Ident {
        match self {
            Self::Device => Device(value.clone()).handset().0,
            Self::Number => super::Party(value.clone()).in_one_spelling().0,
            _ => value.clone(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct List {
    pub name: String,
    pub purpose: ListPurpose,
    /// With none, the kind of entry decides the fraud type.
    pub fraud_type: Option<FraudType>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListEntry {
    pub kind: ListKind,
    pub value: Ident,
    /// Records that start at or after this time no longer match.
    pub expires: Option<Timestamp>,
    pub note: Option<String>,
}
