//! Tells a message that SCTP sent again from a new one.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::waiting::Waiting;
use crate::model::Timestamp;

pub const MAX_REMEMBERED: usize = 250_000;
/// SCTP waits a minute at most before it sends a chunk again, and each repeat renews the memory of it.
const MEMORY_TIMEOUT: i64 = 90;

/// The two ports and the verification tag. The addresses are left out, since a repeat often takes another path.
pub type Association = [u8; 8];

#[derive(Clone, PartialEq, Eq, Hash)]
struct Transmission {
    association: Association,
    tsn: u32,
    /// Probes and converters make up their SCTP headers, and may give one TSN to different messages.
    digest: u64,
}

#[derive(Default)]
pub struct Retransmissions {
    seen: Waiting<Transmission, (), MAX_REMEMBERED, MEMORY_TIMEOUT>,
    hasher: RandomState,
    /// How many messages were repeats.
    pub count: u64,
    /// How many messages were forgotten early, for lack of room.
    pub forgotten: u64,
}

impl Retransmissions {
    /// Remembers a whole message by the TSN of its last chunk, and says whether it is seen for the first time.
    pub fn is_new(&mut self, association: Association, tsn: u32, message: &[u8], now: Timestamp) -> bool {
        self.seen.drop_expired(now);
        let transmission = Transmission { association, tsn, digest: self.hasher.hash_one(message) };
        let is_repeat = self.seen.remove(&transmission).is_some();
        let displaced = self.seen.insert(transmission, (), now);

        self.count += u64::from(is_repeat);
        self.forgotten += u64::from(displaced.is_some());
        !is_repeat
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_has_the_same_association_tsn_and_content_and_comes_soon() {
        let mut sent = Retransmissions::default();
        assert!(sent.is_new([1; 8], 7, b"IAM", Timestamp(0)));
        assert!(sent.is_new([2; 8], 7, b"IAM", Timestamp(0)));
        assert!(sent.is_new([1; 8], 8, b"IAM", Timestamp(0)));
        assert!(sent.is_new([1; 8], 7, b"REL", Timestamp(0)));

        assert!(!sent.is_new([1; 8], 7, b"IAM", Timestamp(60)));
        assert!(!sent.is_new([1; 8], 7, b"IAM", Timestamp(120)));
        assert!(sent.is_new([1; 8], 7, b"IAM", Timestamp(600)));
        assert_eq!(sent.count, 2);
    }

    #[test]
    fn what_there_is_no_room_for_is_counted() {
        let mut sent = Retransmissions::default();
        for tsn in 0..MAX_REMEMBERED as u32 + 3 {
            sent.is_new([1; 8], tsn, b"IAM", Timestamp(0));
        }
        assert_eq!(sent.forgotten, 3);
    }
}
