//! One row of a switch's log, with what it shows of the call that it is part of.

use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

use super::{Direction, Party, Record, TimeRange, Timestamp};

/// A leg that waits in the store is kept as JSON, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Leg {
    /// The row as it stands. Its direction means nothing yet.
    pub record: Record,
    pub role: LegRole,
    /// Whether it repeats a main leg from the other end, as a B-leg or the second half of a Local channel does.
    pub is_echo: bool,
    /// Legs that share a tie are of one call. A start and its stop share the first.
    pub ties: Vec<Tie>,
    /// How long after its start the leg was answered, where the row says.
    pub ring_seconds: u32,
    /// The direction that the row gives.
    pub stated_direction: Option<Direction>,
    /// Where the leg came from and went to, by its context, channels or trunks.
    pub from: Side,
    pub to: Side,
    /// Whether it reached only the PBX itself, as a menu or a voice mailbox does.
    pub is_to_application: bool,
    /// The extension that made the call, whatever caller id it showed.
    pub extension: Option<Party>,
    /// Where the switch sent the call, which need not be the number that was dialled.
    pub routed_to: Option<Party>,
    /// The line that sent the call on, where the row names it.
    pub forwarded_by: Option<Party>,
    /// This is set where an earlier release may have stored the row.
    pub former: Option<FormerReading>,
    /// For a leg that has been waiting in the store, this is when its wait ends, by the clock.
    #[serde(skip)]
    pub waits_until: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LegRole {
    /// The row has a beginning and an end.
    Whole,
    /// The row says only that a call began, or only that it was answered, or only that it ended.
    Start,
    Answer,
    Stop,
}

/// A side of the switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Inside,
    Outside,
    #[default]
    Unknown,
}

/// The digest of a name that a switch gives to several legs of one call. It is the same in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Tie(pub i64);

impl Tie {
    pub fn of(name: &str) -> Self {
        let digest = Sha1::digest(name);
        Self(digest.iter().take(8).fold(0, |number, &byte| number << 8 | i64::from(byte)))
    }

    /// Names one of the calls that the legs with this tie make, such as the one to a given number.
    pub fn claim(self, call: &str) -> Claim {
        Claim(self.0 ^ Self::of(call).0)
    }
}

/// The name under which the store remembers that a call was counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Claim(pub i64);

/// What the store remembers of a call, so that a leg that comes later is not counted again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counted {
    pub span: TimeRange,
    pub is_answered: bool,
}

/// What may have been made of a row when it was fed before. That was a record at one of the starts, between two of the parties.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FormerReading {
    pub starts: Vec<Timestamp>,
    pub parties: Vec<Party>,
    /// This is set where the direction that it was given is known.
    pub direction: Option<Direction>,
}

impl FormerReading {
    /// Describes just this record.
    pub fn of(record: &Record) -> Self {
        let parties = [&record.caller, &record.callee].into_iter().flatten().cloned().collect();
        Self { starts: vec![record.start], parties, direction: Some(record.direction) }
    }

    pub fn matches(&self, stored: &Record) -> bool {
        self.starts.contains(&stored.start)
            && self.direction.is_none_or(|direction| direction == stored.direction)
            && [&stored.caller, &stored.callee].into_iter().flatten().all(|party| self.parties.contains(party))
    }
}

impl Leg {
    /// Makes a main leg of which nothing else is known.
    pub fn new(record: Record) -> Self {
        Self {
            record,
            role: LegRole::Whole,
            is_echo: false,
            ties: Vec::new(),
            ring_seconds: 0,
            stated_direction: None,
            from: Side::Unknown,
            to: Side::Unknown,
            is_to_application: false,
            extension: None,
            routed_to: None,
            forwarded_by: None,
            former: None,
            waits_until: None,
        }
    }

    /// Whether it tells of one moment of a call, and must be paired with others to make a leg.
    pub fn is_moment(&self) -> bool {
        self.role != LegRole::Whole
    }

    /// Whether it counts among the records that were read. The further moments of a call are only parts of its start.
    pub fn is_counted(&self) -> bool {
        self.role == LegRole::Whole || (self.role == LegRole::Start && !self.is_echo)
    }

    /// A weak tie, which every leg from one outside caller has.
    pub fn caller_tie(&self) -> Option<Tie> {
        let (number, _) = self.record.caller.as_ref().filter(|caller| caller.is_line())?.0.number()?;
        Some(Tie(number.cast_signed())).filter(|_| !self.ties.is_empty())
    }

    pub fn is_same_row(&self, other: &Self) -> bool {
        self.record == other.record && self.role == other.role && self.ties == other.ties
    }

    /// The time from the answer to the end.
    pub fn talk(&self) -> TimeRange {
        let ring = i64::from(self.ring_seconds);
        TimeRange { first: self.record.start + ring, last: self.record.end() + ring }
    }

    /// The time from the start to the end.
    pub fn span(&self) -> TimeRange {
        TimeRange { first: self.record.start, last: self.talk().last }
    }
}
