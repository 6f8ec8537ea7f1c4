//! A compact form for the short texts that fill a call record.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Text that is nearly always a few characters and a run of digits: `+593991234567`, `r1042`.
///
/// That shape takes 16 bytes and no allocation, and compares as integers. Any other text is kept
/// whole. Each text has exactly one representation, so the derived equality is the text's.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ident {
    /// `prefix` is padded with NUL; `digits` counts leading zeros too.
    Packed {
        prefix: [u8; Ident::PREFIX],
        digits: u8,
        value: u64,
    },
    // `Arc<str>` is two words wide, and would make every `Ident` half as large again.
    Text(Arc<String>),
}

impl Ident {
    pub const PREFIX: usize = 6;
    pub const EMPTY: Self = Self::Packed { prefix: [0; Self::PREFIX], digits: 0, value: 0 };
    pub const MAX_DIGITS: usize = 18;

    #[inline]
    pub fn new(text: &str) -> Self {
        Self::pack(text.as_bytes()).unwrap_or_else(|| Self::Text(Arc::new(text.to_owned())))
    }

    fn pack(bytes: &[u8]) -> Option<Self> {
        let mut prefix = [0; Self::PREFIX];
        let mut rest = bytes;
        for slot in &mut prefix {
            match rest {
                [byte @ 1..=127, tail @ ..] if !byte.is_ascii_digit() => (*slot, rest) = (*byte, tail),
                _ => break,
            }
        }
        if rest.len() > Self::MAX_DIGITS {
            return None;
        }
        let mut value = 0;
        for byte in rest {
            let digit = byte.wrapping_sub(b'0');
            if digit > 9 {
                return None;
            }
            value = value * 10 + u64::from(digit);
        }
        Some(Self::Packed { prefix, digits: rest.len() as u8, value })
    }

    /// The value and length of a text that is digits alone, or digits after a plus.
    pub fn number(&self) -> Option<(u64, u32)> {
        match self {
            Self::Packed { prefix: [0 | b'+', 0, ..], digits: digits @ 1.., value } => {
                Some((*value, u32::from(*digits)))
            }
            _ => None,
        }
    }

    /// The first `count` digits of a [number](Self::number) that has as many.
    pub fn leading(&self, count: u32) -> Option<u64> {
        let (value, digits) = self.number()?;
        Some(value / 10u64.checked_pow(digits.checked_sub(count)?)?)
    }

    /// A hash that is never 0, and the same in every release.
    pub fn digest(&self) -> u32 {
        let fold = |seed, bytes: &[u8]| {
            bytes.iter().fold(seed, |hash: u64, &byte| hash.rotate_left(7).wrapping_mul(31) ^ u64::from(byte))
        };
        let number = match self {
            Self::Packed { prefix: [0 | b'+', 0, ..], value, .. } => *value,
            Self::Packed { prefix, value, .. } => fold(*value, prefix),
            Self::Text(text) => fold(0, text.as_bytes()),
        };
        ((number.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as u32).max(1)
    }

    /// A shorter one, for telling a few dozen apart.
    pub fn mark(&self) -> u16 {
        (self.digest() >> 16) as u16
    }

    pub fn has_plus(&self) -> bool {
        matches!(self, Self::Packed { prefix: [b'+', 0, ..], .. })
    }
}

impl Hash for Ident {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Packed { prefix, digits: 0, .. } => prefix.hash(state),
            Self::Packed { value, .. } => state.write_u64(*value),
            Self::Text(text) => text.hash(state),
        }
    }
}

impl fmt::Display for Ident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Packed { prefix, digits, value } => {
                let length = prefix.iter().position(|&byte| byte == 0).unwrap_or(prefix.len());
                f.write_str(&String::from_utf8_lossy(&prefix[..length]))?;
                match usize::from(*digits) {
                    0 => Ok(()),
                    width => write!(f, "{value:0width$}"),
                }
            }
        }
    }
}

impl fmt::Debug for Ident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.to_string())
    }
}

impl serde::Serialize for Ident {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn is_two_words_even_when_optional() {
        assert_eq!(size_of::<Option<Ident>>(), 16);
    }

    #[test]
    fn leading_digits_keep_their_place() {
        let number = Ident::new("+0593991");
        assert_eq!(number.leading(4), Some(593));
        assert_eq!(number.leading(8), None);
        assert_eq!(Ident::new("r593").leading(1), None);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn any_text_comes_back(text in "[+a-zé\\x00]{0,8}[0-9]{0,22}[a-z]?") {
            prop_assert_eq!(Ident::new(&text).to_string(), text);
        }
    }
}
