//! The bounds that keep work and memory in proportion, and the count of each time that one is reached.

use serde::{Deserialize, Serialize};

use super::text::{counted, thousands};
use super::word::words;
use super::{Timestamp, Zone};

words! {
    /// A bound that can change what the rules see or what an alarm shows.
    Cap {
        LookBack = "look-back",
        DayRecords = "day-records",
        LateDays = "late-days",
        RelearntRecords = "relearnt-records",
        Findings = "findings",
        Sightings = "sightings",
        RingFindings = "ring-findings",
        Links = "links",
        Suspects = "suspects",
        ConfirmedCalls = "confirmed-calls",
        Contacts = "contacts",
        Profiles = "profiles",
        LineHistory = "line-history",
        WaitingLegs = "waiting-legs",
    }
}

impl Cap {
    pub const fn limit(self) -> usize {
        match self {
            Self::LookBack => 256,
            Self::DayRecords => 20_000,
            Self::LateDays => 40,
            Self::RelearntRecords => 400_000,
            Self::Findings => 100,
            Self::Sightings => 100_000,
            Self::RingFindings => 500,
            Self::Links => 50,
            Self::Suspects => 2000,
            Self::ConfirmedCalls => 50_000,
            Self::Contacts | Self::WaitingLegs => 1_000_000,
            Self::Profiles => 1 << 24,
            Self::LineHistory => 200_000,
        }
    }

    /// Tells an operator what reaching the cap has cost.
    pub fn effect(self) -> String {
        let limit = thousands(self.limit() as u64);
        match self {
            Self::LookBack => format!(
                "a call was still up {limit} records later, and was not compared with those after; \
                 give a trunk its `lines` in the subscriber file"
            ),
            Self::DayRecords => {
                format!("a line had over {limit} records of one kind in a day; the rest were counted but not read")
            }
            Self::LateDays => format!(
                "records came over {limit} days after later ones of their line; \
                 they were judged, but the days since were not judged again"
            ),
            Self::RelearntRecords => format!(
                "late records came for a line with over {limit} records to learn again; they were judged, but its \
                 habits stay"
            ),
            Self::Findings => {
                format!("an alarm fired over {limit} times; all are counted, and some keep their records")
            }
            Self::Sightings => {
                format!("over {limit} records shared a range, handset or serial; the newest were compared")
            }
            Self::RingFindings => format!("a ring gave over {limit} findings in a day; the earliest were raised"),
            Self::Links => format!("a finding named over {limit} numbers or handsets; the rest are not linked"),
            Self::Suspects => format!("there were over {limit} suspects; callers' tokens were not tried on the rest"),
            Self::ConfirmedCalls => {
                format!("confirmed frauds have over {limit} calls; new accounts are compared with the newest")
            }
            Self::Contacts => {
                format!("a line had over {limit} contacts; its calls to the rest were taken off its bill")
            }
            Self::Profiles => format!("there were over {limit} profiles; those of the longest silent were forgotten"),
            Self::LineHistory => {
                format!("a line had over {limit} records when it joined a case; its worker sent the newest")
            }
            Self::WaitingLegs => format!(
                "over {limit} rows were waiting for the rest of their calls; further starts were stored with no \
                 duration, and further stops were dropped"
            ),
        }
    }
}

/// One occasion on which a cap was reached.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CapHit {
    pub cap: Cap,
    /// The line, range or case that reached it.
    pub subject: String,
}

impl CapHit {
    #[expect(clippy::needless_pass_by_value, reason = "it takes a reference or an owned value alike")]
    pub fn new(cap: Cap, subject: impl ToString) -> Self {
        Self { cap, subject: subject.to_string() }
    }
}

/// How often a store has reached one cap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CapCount {
    pub cap: Cap,
    pub hits: u64,
    /// When it was last reached, by the clock.
    pub last_time: Timestamp,
    pub last_subject: String,
}

impl CapCount {
    pub fn sentence(&self, zone: Zone) -> String {
        let Self { cap, hits, last_time, last_subject } = self;
        format!(
            "{cap}, {}, last by {last_subject} at {}: {}",
            counted(*hits, "time"),
            last_time.long(zone),
            cap.effect()
        )
    }
}

/// A set of caps, with one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CapSet(u32);

impl CapSet {
    pub fn insert(&mut self, cap: Cap) {
        self.0 |= 1 << cap as u32;
    }

    pub fn contains(self, cap: Cap) -> bool {
        self.0 & (1 << cap as u32) != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Cap> {
        <Cap as super::Word>::ALL.iter().copied().filter(move |cap| self.contains(*cap))
    }
}
