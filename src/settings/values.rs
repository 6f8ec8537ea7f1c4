//! The kinds of value that settings are made of, each of which checks itself as it is read.

use serde::Deserialize;

use crate::model::{Party, Score};

pub type Count = Within<1, 1_000_000>;
pub type Percent = Within<0, 100>;
pub type Days = Within<1, 90>;

/// A whole number that the settings file must keep between two bounds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "i64")]
pub struct Within<const MIN: i64, const MAX: i64>(pub i64);

impl<const MIN: i64, const MAX: i64> Within<MIN, MAX> {
    pub fn float(self) -> f64 {
        self.0 as f64
    }

    /// Whether a count is this much or more.
    pub fn is_reached_by(self, count: usize) -> bool {
        count as i64 >= self.0
    }
}

impl<const MIN: i64, const MAX: i64> TryFrom<i64> for Within<MIN, MAX> {
    type Error = String;

    fn try_from(value: i64) -> Result<Self, String> {
        if (MIN..=MAX).contains(&value) {
            Ok(Self(value))
        } else {
            Err(format!("{value} is out of range; write a whole number from {MIN} to {MAX}"))
        }
    }
}

impl Percent {
    /// Whether `part` is this share of `whole`, or more.
    pub fn is_met(self, part: usize, whole: usize) -> bool {
        100 * part as i64 >= self.0 * whole as i64
    }

    /// Whether `part` is more than this share of `whole`.
    pub fn is_exceeded(self, part: usize, whole: usize) -> bool {
        100 * part as i64 > self.0 * whole as i64
    }

    /// Gives this share of a score, rounded down.
    pub fn of(self, score: Score) -> Score {
        Score::capped(score.points() * self.0 as u32 / 100)
    }
}

/// A distance on the ground, in degrees of latitude or longitude.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f32")]
pub struct Degrees(pub f32);

impl TryFrom<f32> for Degrees {
    type Error = String;

    fn try_from(degrees: f32) -> Result<Self, String> {
        if (0.01..=90.0).contains(&degrees) {
            Ok(Self(degrees))
        } else {
            Err(format!("{degrees} is out of range; write a number of degrees from 0.01 to 90"))
        }
    }
}

/// Local hours from the first up to the second, which may pass midnight.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Hours(Within<0, 24>, Within<0, 24>);

impl Hours {
    pub fn contains(self, hour: u32) -> bool {
        let Self(Within(from), Within(to)) = self;
        let hour = i64::from(hour);
        if from <= to { (from..to).contains(&hour) } else { hour >= from || hour < to }
    }
}

/// The start of an international number.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Prefix(Party);

impl Prefix {
    pub fn has(&self, number: &Party) -> bool {
        number.0.has_plus() && number.starts_with(&self.0)
    }

    pub fn digits(&self) -> u32 {
        self.0.0.number().map_or(0, |(_, digits)| digits)
    }
}

impl std::fmt::Display for Prefix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl TryFrom<String> for Prefix {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let prefix = Self(Party::new(&format!("+{}", text.trim_matches(['+', '*']))));
        if prefix.digits() > 0 {
            Ok(prefix)
        } else {
            Err(format!("{text:?} is not a prefix; write one such as \"+53\""))
        }
    }
}
