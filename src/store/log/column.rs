//! One column of a block: variable-length integers, and identifiers coded against an earlier one.

use anyhow::{Context, Result, ensure};

use crate::model::Ident;

// How an identifier is written. Tags from `NEAR` up also carry its distance from the earlier one.
const ABSENT: u64 = 0;
const SAME: u64 = 1;
const PACKED: u64 = 2;
const TEXT: u64 = 3;
const NEAR: u64 = 4;

fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)).cast_unsigned()
}

fn unzigzag(code: u64) -> i64 {
    (code >> 1).cast_signed() ^ -(code & 1).cast_signed()
}

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn unsigned(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub fn signed(&mut self, number: i64) {
        self.unsigned(zigzag(number));
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.unsigned(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    /// Writes `ident` against `base`, which then becomes it.
    pub fn ident<'a>(&mut self, ident: Option<&'a Ident>, base: &mut &'a Ident) {
        let Some(ident) = ident else { return self.unsigned(ABSENT) };
        match (ident, *base) {
            _ if ident == *base => self.unsigned(SAME),
            (Ident::Packed { prefix, digits, value }, Ident::Packed { prefix: p, digits: d, value: from })
                if (prefix, digits) == (p, d) =>
            {
                // Values have 18 digits at most, so this cannot overflow.
                self.unsigned(NEAR + zigzag(value.cast_signed() - from.cast_signed()));
            }
            (Ident::Packed { prefix, digits, value }, _) => {
                self.unsigned(PACKED);
                self.0.extend_from_slice(prefix);
                self.0.push(*digits);
                self.unsigned(*value);
            }
            (Ident::Text(text), _) => {
                self.unsigned(TEXT);
                self.bytes(text.as_bytes());
            }
        }
        *base = ident;
    }
}

pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn unsigned(&mut self) -> Result<u64> {
        let mut number = 0;
        for (index, byte) in self.0.iter().take(10).enumerate() {
            number |= u64::from(byte & 0x7f) << (7 * index);
            if byte & 0x80 == 0 {
                self.0 = &self.0[index + 1..];
                return Ok(number);
            }
        }
        anyhow::bail!("a column ends early")
    }

    pub fn signed(&mut self) -> Result<i64> {
        self.unsigned().map(unzigzag)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).context("a column ends early")
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.unsigned()?.try_into()?;
        self.take(length)
    }

    /// Reads an identifier into `base`, which it was written against. `false` means absent.
    pub fn ident(&mut self, base: &mut Ident) -> Result<bool> {
        match (self.unsigned()?, &mut *base) {
            (ABSENT, _) => return Ok(false),
            (SAME, _) => {}
            (PACKED, _) => {
                let (prefix, digits) = (self.take(Ident::PREFIX)?.try_into()?, self.take(1)?[0]);
                ensure!(usize::from(digits) <= Ident::MAX_DIGITS, "a number is too long");
                *base = Ident::Packed { prefix, digits, value: self.unsigned()? };
            }
            (TEXT, _) => *base = Ident::new(str::from_utf8(self.bytes()?)?),
            (near, Ident::Packed { value, .. }) => *value = value.wrapping_add_signed(unzigzag(near - NEAR)),
            (_, Ident::Text(_)) => anyhow::bail!("a number follows a text"),
        }
        Ok(true)
    }
}
