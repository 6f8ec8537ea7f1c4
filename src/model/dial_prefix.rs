//! What was dialled before a foreign number, which the dial plan has taken off it.

use std::cmp::Ordering;

use super::{Numbering, Party};

/// The last digits of a prefix, other than the country's plain exit code.
///
/// All its values compare as equal. It tells how a number was dialled and not which, so a call that one log gives with
/// its prefix and another without is still a repeat.
#[derive(Clone, Copy, Debug, Default)]
pub struct DialledPrefix(
    /// The digits follow a 1, which keeps their leading zeros. With no prefix this is 0.
    pub u16,
);

impl DialledPrefix {
    const MAX_DIGITS: usize = 4;

    /// Finds what `dialled` has before the digits of the `number` that it reached.
    #[inline]
    pub fn of(dialled: &str, number: &Party, numbering: &Numbering) -> Self {
        match number.0.number() {
            Some((_, digits)) if dialled.len() > digits as usize + 1 && number.0.has_plus() => {
                Self::before(dialled, number, numbering).unwrap_or_default()
            }
            _ => Self::default(),
        }
    }

    fn before(dialled: &str, number: &Party, numbering: &Numbering) -> Option<Self> {
        let prefix = dialled.trim_end_matches('#').strip_suffix(number.to_string().strip_prefix('+')?)?;
        if numbering.is_exit_code(prefix) {
            return None;
        }
        let digits: String = prefix.chars().filter(char::is_ascii_digit).collect();
        let last = &digits[digits.len().saturating_sub(Self::MAX_DIGITS)..];
        format!("1{last}").parse().ok().filter(|_| !last.is_empty()).map(Self)
    }

    /// Gives the number as it was dialled.
    pub fn with(self, number: &Party) -> Party {
        if self.0 == 0 {
            return number.clone();
        }
        Party::new(&format!("{}{}", &self.0.to_string()[1..], number.to_string().trim_start_matches('+')))
    }
}

impl PartialEq for DialledPrefix {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for DialledPrefix {}

impl PartialOrd for DialledPrefix {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for DialledPrefix {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_can_be_shown_as_it_was_dialled() {
        let numbering = Numbering::new("US".parse().ok());
        let number = Party::new("+442079460111");
        let as_dialled = |text| DialledPrefix::of(text, &number, &numbering).with(&number).to_string();
        assert_eq!(as_dialled("9011442079460111"), "9011442079460111");
        assert_eq!(as_dialled("000442079460111#"), "000442079460111");
        for plain in ["011442079460111", "+442079460111", "442079460111", "sip:+442079460111"] {
            assert_eq!(as_dialled(plain), "+442079460111");
        }
    }
}
