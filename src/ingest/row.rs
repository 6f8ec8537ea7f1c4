//! One row's values, by column.

use arrayvec::ArrayVec;

use super::catalogue::KnownTable;
use super::columns::{Column, ColumnSet};
use crate::model::Zone;

/// This is past the end of any row's values.
const ABSENT: u8 = u8::MAX;

/// One row's values by column. An absent value is empty.
pub struct Row<'a> {
    /// For each column, this is its value's index, or [`ABSENT`]. A row has few of the columns, and an array with room
    /// for them all took a twentieth of an ingest to clear.
    indices: [u8; Column::ALL.len()],
    values: ArrayVec<&'a str, { Column::ALL.len() }>,
    /// The columns that the input has, filled or not.
    pub columns: ColumnSet,
    /// Names and values of the columns that the schema does not know, if it asked for them.
    pub further: Vec<(&'a str, &'a str)>,
    /// Its columns were recognised by other systems' names for them.
    pub is_foreign: bool,
    /// It is from a log with no header, as only switches write.
    pub is_from_log: bool,
    pub known: Option<&'static KnownTable>,
    /// The zone that its layout is known to write times in.
    pub zone: Option<Zone>,
}

impl<'a> Row<'a> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            indices: [ABSENT; Column::ALL.len()],
            values: ArrayVec::new(),
            columns: ColumnSet::default(),
            further: Vec::new(),
            is_foreign: false,
            is_from_log: false,
            known: None,
            zone: None,
        }
    }

    /// Of two columns with one meaning, such as `imei` and `esn`, the first with a value counts.
    #[inline(always)]
    pub fn set(&mut self, column: Column, value: &'a str) {
        self.columns.insert(column);
        self.fill(column, value);
    }

    /// The same as [`Row::set`], for a column that [`Row::columns`] has already.
    #[inline(always)]
    pub fn fill(&mut self, column: Column, value: &'a str) {
        let value = cleaned(value);
        let index = &mut self.indices[column as usize];
        if *index == ABSENT && !value.is_empty() {
            *index = self.values.len() as u8;
            self.values.push(value);
        }
    }

    #[inline]
    pub fn get(&self, column: Column) -> Option<&'a str> {
        self.values.get(usize::from(self.indices[column as usize])).copied()
    }
}

/// The value without padding, a spreadsheet's marks for text, or a database's marks for nothing.
#[inline(always)]
pub fn cleaned(value: &str) -> &str {
    /// The bytes that none of those begin or end with, apart from `null` and `n/a`.
    const IS_PLAIN: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] = matches!(byte, b'0'..=b'9' | b'a'..=b'z' | b'+');
            byte += 1;
        }
        table
    };
    let is_plain = |byte: Option<&u8>| byte.is_none_or(|byte| IS_PLAIN[usize::from(*byte)]);
    let bytes = value.as_bytes();
    // The tests are joined by `&` so that they take one branch between them.
    if is_plain(bytes.first()) & is_plain(bytes.last()) & (bytes.first() != Some(&b'n')) {
        value
    } else {
        unmarked(value)
    }
}

#[inline(never)]
fn unmarked(value: &str) -> &str {
    let value = value.trim();
    if matches!(value, "NULL" | "null" | "\\N" | "N/A" | "n/a" | "#N/A" | "-" | "--" | "---" | "'-'") {
        ""
    } else if let Some(formula) = value.strip_prefix("=\"") {
        formula.strip_suffix('"').unwrap_or(value)
    } else if let Some(text) = value.strip_prefix('\'') {
        text.strip_suffix('\'').unwrap_or(text)
    } else {
        value
    }
}
