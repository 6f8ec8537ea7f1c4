//! Timestamps, which are UTC inside and are always shown with their zone.

use std::cmp::Ordering;
use std::ops::{Add, Sub};

use chrono::{DateTime, MappedLocalTime, NaiveDateTime, Offset, SecondsFormat, TimeZone, Utc};

use super::Zone;

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// Whole seconds since 1970, UTC. Adding and subtracting work in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Timestamp(pub i64);

impl Timestamp {
    pub const MIN: Self = Self(0);
    /// The last second of the year 9999.
    pub const MAX: Self = Self(253_402_300_799);

    pub fn now() -> Self {
        Self(Utc::now().timestamp())
    }

    /// An event that is dated after this is ahead of the clock by more than two machines' clocks differ.
    pub fn latest_credible() -> Self {
        Self::now() + 10 * MINUTE
    }

    /// A record that starts after this is ahead of the clock by more than a wrong zone could explain.
    pub fn horizon() -> Self {
        Self::now() + DAY
    }

    /// Reads a wall-clock time in `zone`. An hour that happens twice is taken the first time, and one that the clocks
    /// skip is read as if they had not changed yet.
    pub fn from_local(local: NaiveDateTime, zone: Zone) -> Self {
        Self::resolve_local(local, zone).0
    }

    /// Does the same as [`Timestamp::from_local`], and also says whether the clocks showed that time twice.
    pub fn resolve_local(local: NaiveDateTime, zone: Zone) -> (Self, Ambiguity) {
        match zone.from_local_datetime(&local) {
            MappedLocalTime::Single(time) => (Self(time.timestamp()), Ambiguity::None),
            MappedLocalTime::Ambiguous(first, _) => (Self(first.timestamp()), Ambiguity::RepeatedHour),
            MappedLocalTime::None => {
                let as_utc = Self(local.and_utc().timestamp());
                let offset_before = (as_utc - DAY).in_zone(zone).offset().fix().local_minus_utc();
                (as_utc - i64::from(offset_before), Ambiguity::None)
            }
        }
    }

    pub fn in_zone(self, zone: Zone) -> DateTime<Zone> {
        DateTime::from_timestamp(self.0, 0).unwrap_or_default().with_timezone(&zone)
    }

    pub fn rfc3339(self, zone: Zone) -> String {
        self.in_zone(zone).to_rfc3339_opts(SecondsFormat::Secs, true)
    }

    /// Writes the time for people, as in `2026-01-05 10:49:18 -05`.
    pub fn long(self, zone: Zone) -> String {
        self.in_zone(zone).format("%Y-%m-%d %H:%M:%S %Z").to_string()
    }

    /// Writes the time for a narrow column whose heading names the zone, as in `Jan 05 10:49:18`.
    pub fn short(self, zone: Zone) -> String {
        self.in_zone(zone).format("%b %d %H:%M:%S").to_string()
    }
}

impl Add<i64> for Timestamp {
    type Output = Self;

    fn add(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds))
    }
}

impl Sub<i64> for Timestamp {
    type Output = Self;

    fn sub(self, seconds: i64) -> Self {
        Self(self.0.saturating_sub(seconds))
    }
}

impl Sub for Timestamp {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// Whether a time, as it was written, could mean two instants.
///
/// All its values compare as equal. It tells how a time was written and not when the event was, so one record
/// that comes both with and without its offset is still a repeat.
#[derive(Clone, Copy, Debug, Default)]
pub enum Ambiguity {
    #[default]
    None,
    /// The time had no offset, and falls in the hour that comes twice when the clocks go back.
    RepeatedHour,
}

impl Ambiguity {
    pub fn is_ambiguous(self) -> bool {
        matches!(self, Self::RepeatedHour)
    }
}

impl PartialEq for Ambiguity {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Ambiguity {}

impl PartialOrd for Ambiguity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Ambiguity {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

/// A stretch of time that includes both its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct TimeRange {
    pub first: Timestamp,
    pub last: Timestamp,
}

impl TimeRange {
    pub const ALL: Self = Self { first: Timestamp::MIN, last: Timestamp::MAX };

    pub fn at(instant: Timestamp) -> Self {
        Self { first: instant, last: instant }
    }

    pub fn since(first: Timestamp) -> Self {
        Self { first, last: Timestamp::MAX }
    }

    pub fn contains(self, instant: Timestamp) -> bool {
        (self.first..=self.last).contains(&instant)
    }

    /// Gives the range of those instants that are not beyond the [horizon](Timestamp::horizon).
    pub fn so_far(instants: impl Iterator<Item = Timestamp>) -> Option<Self> {
        let limit = Timestamp::horizon();
        instants.filter(|instant| *instant <= limit).map(Self::at).reduce(Self::union)
    }

    pub fn meets(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }

    pub fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    pub fn widened(self, seconds: i64) -> Self {
        Self { first: self.first - seconds, last: self.last + seconds }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_that_a_clock_change_skips_or_repeats_are_still_read() {
        let madrid = |text: &str| {
            Timestamp::from_local(text.parse().unwrap(), "Europe/Madrid".parse().unwrap()).rfc3339(Zone::UTC)
        };
        assert_eq!(madrid("2026-03-29T02:30:00"), "2026-03-29T01:30:00Z");
        assert_eq!(madrid("2026-10-25T02:30:00"), "2026-10-25T00:30:00Z");
    }
}
