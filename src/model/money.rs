//! Money as whole micro-units of the operator's one currency.

use std::fmt;
use std::iter::Sum;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Money(pub i64);

impl Money {
    const UNIT: i64 = 1_000_000;
    pub const HUNDREDTH: i64 = Self::UNIT / 100;

    /// Reads `12`, `0.35` or `-1,5`. Digits past the sixth decimal are dropped.
    pub fn parse(text: &str) -> Option<Self> {
        let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let mut micros = 0i64;
        // After the decimal mark, this is the worth of a 1 in the last place that was read.
        let mut place = None;
        let mut has_digit = false;

        for byte in unsigned.bytes() {
            let digit = i64::from(byte.wrapping_sub(b'0'));
            match (byte, &mut place) {
                (b'.' | b',', None) => place = Some(Self::UNIT),
                (b'0'..=b'9', None) => micros = micros.checked_mul(10)?.checked_add(digit * Self::UNIT)?,
                (b'0'..=b'9', Some(place)) => {
                    *place /= 10;
                    micros = micros.checked_add(digit * *place)?;
                }
                _ => return None,
            }
            has_digit |= byte.is_ascii_digit();
        }
        has_digit.then_some(Self(sign * micros))
    }

    pub fn saturating_add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub fn saturating_abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// Gives what `seconds` cost at this price a minute.
    pub fn for_seconds(self, seconds: u32) -> Self {
        Self(self.0.saturating_mul(i64::from(seconds)) / 60)
    }

    /// Rounds to the nearest hundredth. A refund gives 0.
    pub fn hundredths(self) -> u32 {
        u32::try_from(self.0.max(0).saturating_add(Self::HUNDREDTH / 2) / Self::HUNDREDTH).unwrap_or(u32::MAX)
    }

    pub fn from_hundredths(hundredths: u32) -> Self {
        Self(i64::from(hundredths) * Self::HUNDREDTH)
    }

    /// Writes the amount to the nearest hundredth, with thousands marked: `1,204.50`.
    pub fn rounded(self) -> String {
        let hundredth = Self::HUNDREDTH.unsigned_abs();
        let cents = (self.0.unsigned_abs() + hundredth / 2) / hundredth;
        let sign = if self.0 < 0 && cents > 0 { "-" } else { "" };
        format!("{sign}{}.{:02}", super::text::thousands(cents / 100), cents % 100)
    }
}

/// Writes the exact amount, with at least two decimals.
impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let micros = self.0.unsigned_abs();
        let unit = Self::UNIT.unsigned_abs();
        let mut fraction = micros % unit;
        let mut places = 6;
        while places > 2 && fraction.is_multiple_of(10) {
            fraction /= 10;
            places -= 1;
        }

        let sign = if self.0 < 0 { "-" } else { "" };
        write!(f, "{sign}{}.{fraction:0places$}", micros / unit)
    }
}

impl Sum for Money {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self(0), Self::saturating_add)
    }
}

/// One process sends another whole micro-units. People's JSON and TOML have decimals, which lose digits.
pub(super) mod exact {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Money;

    #[expect(clippy::ref_option, reason = "serde calls it with this signature")]
    pub fn serialize<S: Serializer>(amount: &Option<Money>, serializer: S) -> Result<S::Ok, S::Error> {
        amount.map(|amount| amount.0).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Money>, D::Error> {
        Ok(Option::deserialize(deserializer)?.map(Money))
    }
}

impl serde::Serialize for Money {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.0 as f64 / Self::UNIT as f64)
    }
}

impl<'de> serde::Deserialize<'de> for Money {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match f64::deserialize(deserializer)? {
            amount @ 0.0..=1e9 => Ok(Self((amount * Self::UNIT as f64).round() as i64)),
            _ => Err(serde::de::Error::custom("a price must be between 0 and 1,000,000,000")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_exact() {
        for (text, shown) in [("0.1", "0.10"), ("12", "12.00"), ("-1,5", "-1.50"), (".0012349", "0.001234")] {
            assert_eq!(Money::parse(text).unwrap().to_string(), shown);
        }
        assert_eq!(Money::parse("1204.495").unwrap().rounded(), "1,204.50");
    }

    #[test]
    fn what_is_not_an_amount_is_refused() {
        for text in ["", ".", "-", "1.2.3", "1e3", "free", "99999999999999999999"] {
            assert_eq!(Money::parse(text), None, "{text}");
        }
    }
}
