//! What the rules that look across lines and days have to work with. A record that could matter to one is filed as a
//! [`Sighting`] under a key, and the rule judges each key's last days as a whole.

use std::collections::{BTreeMap, BTreeSet};

use super::RuleContext;
use super::learning::{Learner, Noticed, seconds};
use crate::model::text::lapse;
use crate::model::{
    DAY, DayNumber, Finding, FindingId, FraudType, Ident, Party, Profile, Record, Rule, Score, Sighting, TimeRange,
    Topic,
};
use crate::settings::Settings;

/// A range is a number less this many digits.
const RANGE_DIGITS: u32 = 4;
/// A shorter start of a number would be no more than a country.
const MIN_RANGE_LENGTH: u32 = 3;
/// How many of a finding's sightings have their records copied as evidence.
const MAX_EVIDENCE: usize = 12;
/// How much further back than its own sightings a rule looks at their companions.
pub const COMPANION_REACH: i64 = 30 * DAY;

/// One record, with what is known of its line.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    pub context: RuleContext<'a>,
    pub learner: &'a Learner<'a>,
    pub profile: &'a Profile,
    pub record: &'a Record,
    pub noticed: Noticed,
}

/// A sighting with the key that it is filed under, and its record.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct IndexEntry {
    pub topic: Topic,
    pub key: String,
    pub sighting: Sighting,
    pub record: Record,
}

impl Observation<'_> {
    /// `other` is what the rule counts under that key: a number, a handset or a serial.
    pub(super) fn entry(self, topic: Topic, key: String, other: Ident) -> IndexEntry {
        let Self { record, noticed, .. } = self;
        let is_novel = self.learner.has_habits(self.profile) && !noticed.is_known;
        let sighting =
            Sighting { time: record.start, line: record.line().clone(), other, seconds: seconds(record), is_novel };
        IndexEntry { topic, key, sighting, record: record.clone() }
    }
}

pub(super) fn range_of(number: &Party) -> Option<String> {
    let (_, digits) = number.0.number()?;
    let length = digits.checked_sub(RANGE_DIGITS).filter(|length| *length >= MIN_RANGE_LENGTH)?;
    Some(format!("+{}", number.0.leading(length)?))
}

/// One key's sightings up to the end of a day on which it had a new one.
pub struct Window<'a> {
    pub settings: &'a Settings,
    /// The subscriber group of the newest sighting's line.
    pub group: Option<&'a str>,
    pub key: &'a str,
    pub day: DayNumber,
    pub today: TimeRange,
    /// The oldest comes first.
    pub sightings: &'a [Sighting],
    /// The same key's sightings under the [`companion`] topic.
    pub companions: &'a [Sighting],
}

/// A finding, and the sightings whose records are its evidence.
pub struct Ruling<'a> {
    pub finding: Finding,
    pub evidence: Vec<&'a Sighting>,
}

impl<'a> Window<'a> {
    /// Names the one finding that the key has on this day.
    pub(super) fn finding_id(&self, rule: Rule, subject: &Party) -> FindingId {
        let event = i64::from(Ident::new(self.key).digest()) << 24 | i64::from(self.day);
        FindingId { rule, subject: subject.clone(), topic: "across".into(), event }
    }

    /// Makes a ruling on `evidence`, which is oldest first. With no evidence there is none.
    pub(super) fn ruling(
        &self,
        id: FindingId,
        score: Score,
        fraud_type: &FraudType,
        reason: String,
        mut evidence: Vec<&'a Sighting>,
    ) -> Option<Ruling<'a>> {
        let finding = Finding {
            since: evidence.first()?.time,
            evidence_left_out: evidence.len().saturating_sub(MAX_EVIDENCE) as u32,
            repeat_points: self.settings.global.cases.repeated_ring_points,
            ..Finding::new(id, evidence.last()?.time, score, fraud_type.clone(), reason)
        };
        evidence.truncate(MAX_EVIDENCE);
        Some(Ruling { finding, evidence })
    }
}

/// Calls to a range and calls from it explain each other.
pub fn companion(topic: Topic) -> Option<Topic> {
    match topic {
        Topic::Ring => Some(Topic::Payout),
        Topic::Payout => Some(Topic::Ring),
        _ => None,
    }
}

pub(super) fn lines<'a>(sightings: impl IntoIterator<Item = &'a Sighting>) -> BTreeSet<&'a Party> {
    sightings.into_iter().map(|sighting| &sighting.line).collect()
}

pub(super) fn others<'a>(sightings: impl IntoIterator<Item = &'a Sighting>) -> BTreeSet<&'a Ident> {
    sightings.into_iter().map(|sighting| &sighting.other).collect()
}

/// Groups sightings, and keeps their order within each group.
pub(super) fn grouped<'a, K: Ord>(
    sightings: impl IntoIterator<Item = &'a Sighting>,
    key_of: impl Fn(&'a Sighting) -> K,
) -> BTreeMap<K, Vec<&'a Sighting>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for sighting in sightings {
        groups.entry(key_of(sighting)).or_default().push(sighting);
    }
    groups
}

/// The time from the first sighting to the last, in words.
pub(super) fn duration(sightings: &[&Sighting]) -> String {
    lapse(sightings.first().zip(sightings.last()).map_or(0, |(first, last)| last.time - first.time))
}
