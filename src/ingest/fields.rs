//! Splits a line of CSV into fields.
//!
//! Lines are split one at a time, and not by a streaming CSV reader, so that one stray quote
//! cannot swallow the rest of a file.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use wide::u8x16;

pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// This is far more than any real table has.
pub const MAX_COLUMNS: usize = 2000;

/// How many bytes are compared at once, which is one for each bit of a `u64`.
const CHUNK: usize = 64;

pub struct Splitter {
    delimiter: u8,
    quoted: Box<Reader>,
    unquoted: Vec<u8>,
    ends: Vec<usize>,
}

/// A line's fields. Each is followed by one byte that is not part of it.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    text: &'a str,
    ends: &'a [usize],
    /// The line ended inside quotes.
    pub is_open: bool,
}

impl<'a> Fields<'a> {
    pub fn len(self) -> usize {
        self.ends.len()
    }

    /// The field at `index`, which is empty past the last one.
    #[inline]
    pub fn get(self, index: usize) -> &'a str {
        let Some(&end) = self.ends.get(index) else { return "" };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] + 1);
        self.text.get(start..end).unwrap_or_default()
    }

    pub fn iter(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.get(index))
    }

    pub fn is_blank_from(self, first: usize) -> bool {
        (first..self.len()).all(|index| self.get(index).chars().all(char::is_whitespace))
    }
}

/// A bit for each byte of the chunk that is `wanted`.
#[inline]
fn places_of(wanted: u8, chunk: &[u8; CHUNK]) -> u64 {
    let mask = |part: &[u8; 16]| u64::from(u8x16::from_array(*part).simd_eq(u8x16::splat(wanted)).to_bitmask());
    let (parts, _) = chunk.as_chunks();
    parts.iter().rev().fold(0, |places, part| places << 16 | mask(part))
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            quoted: Box::new(ReaderBuilder::new().delimiter(delimiter).build()),
            unquoted: Vec::new(),
            ends: Vec::new(),
        }
    }

    pub fn delimiter(&self) -> u8 {
        self.delimiter
    }

    pub fn split<'a>(&'a mut self, line: &'a str) -> Fields<'a> {
        self.ends.clear();
        // Fields are too short for a search to each delimiter to pay, so 64 bytes are compared at once.
        let (whole, rest) = line.as_bytes().as_chunks::<CHUNK>();
        let mut padded = [0; CHUNK];
        padded[..rest.len()].copy_from_slice(rest);
        for (chunk, start) in whole.iter().chain([&padded]).zip((0..).step_by(CHUNK)) {
            if places_of(b'"', chunk) != 0 {
                self.ends.clear();
                return self.split_quoted(line.as_bytes());
            }
            let mut delimiters = places_of(self.delimiter, chunk);
            self.ends.extend((0..delimiters.count_ones()).map(|_| {
                let end = start + delimiters.trailing_zeros() as usize;
                // This clears the lowest bit that is set.
                delimiters &= delimiters - 1;
                end
            }));
        }
        self.ends.push(line.len());
        Fields { text: line, ends: &self.ends, is_open: false }
    }

    fn split_quoted(&mut self, line: &[u8]) -> Fields<'_> {
        self.quoted.reset();
        self.unquoted.resize(line.len() + 4, 0);
        let mut written = 0;
        let mut is_open = true;
        for mut input in [line, b"\n"] {
            while !input.is_empty() && is_open {
                // People put a space after the comma, and CSV would then take the quotes for text.
                let field_start = self.ends.last().map_or(0, |end| end + 1);
                if written == field_start && input.starts_with(b" \"") {
                    input = &input[1..];
                }
                let (result, consumed, produced) = self.quoted.read_field(input, &mut self.unquoted[written..]);
                input = &input[consumed..];
                written += produced;
                if let ReadFieldResult::Field { record_end } = result {
                    self.ends.push(written);
                    self.unquoted[written] = b',';
                    written += 1;
                    is_open = !record_end;
                }
            }
        }
        if is_open {
            self.ends.push(written);
        }
        Fields { text: str::from_utf8(&self.unquoted[..written]).unwrap_or_default(), ends: &self.ends, is_open }
    }

    /// Splits the line of a writer that quotes every field and escapes nothing: only `","` parts two fields.
    pub fn split_unescaped<'a>(&'a mut self, line: &'a str) -> Option<Fields<'a>> {
        let inner = line.strip_prefix('"')?.strip_suffix('"')?;
        self.ends.clear();
        self.unquoted.clear();
        for field in inner.split("\",\"") {
            self.unquoted.extend_from_slice(field.as_bytes());
            self.ends.push(self.unquoted.len());
            self.unquoted.push(b',');
        }
        Some(Fields { text: str::from_utf8(&self.unquoted).ok()?, ends: &self.ends, is_open: false })
    }
}

/// Splits at the line's commonest delimiter, or on a tie, at the earliest of [`DELIMITERS`].
pub fn splitter_for(line: &str) -> Splitter {
    let count = |&delimiter: &u8| line.bytes().filter(|&byte| byte == delimiter).count();
    Splitter::new(DELIMITERS.into_iter().rev().max_by_key(count).unwrap_or(b','))
}

/// Whether a field is a number or a time, and so no column's name.
pub fn is_value(field: &str) -> bool {
    const MIN_BYTES: usize = 7;
    field.len() >= MIN_BYTES && field.trim().bytes().all(|byte| b"0123456789+-/:. T".contains(&byte))
}
