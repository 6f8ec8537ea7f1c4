//! What the decoders share: the time of the packet in hand, and the events found in it.

use crate::ingest::values::Context;
use crate::model::{Event, SuccessReport, Timestamp};

/// When a packet was seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub time: Timestamp,
    pub micros: u32,
}

/// Where a decoder leaves what it understood.
pub struct Harvest<'a> {
    pub now: Stamp,
    /// The time of the earliest packet so far.
    pub began: Timestamp,
    pub context: &'a Context,
    pub events: Vec<Event>,
    pub successes: Vec<SuccessReport>,
}

/// A number that stands for one message: the FNV-1a hash of its time and its bytes.
pub fn serial(stamp: Stamp, parts: &[&[u8]]) -> i64 {
    const FNV_OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const FNV_PRIME: u64 = 0x100_0000_01b3;

    let bytes = stamp.micros.to_be_bytes().into_iter().chain(parts.iter().copied().flatten().copied());
    bytes.fold(FNV_OFFSET_BASIS, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(FNV_PRIME)).cast_signed()
}
