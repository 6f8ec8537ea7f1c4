//! The few records that rules compare across lines or days, filed under what they share.

use super::word::words;
use super::{Ident, Party, Timestamp};

words! {
    Topic {
        /// A line took up a handset. The key is the handset.
        Handset = "handset",
        /// A line took up a handset. The key is the line.
        Line = "line",
        /// A call came from abroad. The key is the caller's range.
        Ring = "ring",
        /// A line rang a costly number that is new to it. The key is the number's range.
        Payout = "payout",
        /// A number was oddly dialled. The key is the line and the number's last digits.
        Dial = "dial",
        Voucher = "voucher",
        /// The key is the pattern's name and the line.
        Pattern = "pattern",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Sighting {
    pub time: Timestamp,
    pub line: Party,
    /// The other party, or the handset.
    pub other: Ident,
    /// How many seconds the call was connected.
    pub seconds: u32,
    /// Whether the line had habits, and `other` was not among them.
    pub is_novel: bool,
}
