//! An object that wraps its rows in arrays, such as `{"page": 1, "calls": [{…}, {…}]}`.

use anyhow::Result;

use super::document::{Document, Unknown};
use super::extent::Strings;
use super::{Piece, indent_of};
use crate::ingest::containers::Rows;
use crate::ingest::lines::MAX_LINE_BYTES;

/// These are the usual keys of a page's rows, beside any that speaks of calls.
const ROW_KEYS: [&str; 8] = ["data", "items", "messages", "records", "result", "results", "rows", "value"];
const MAX_KEY_BYTES: usize = 64;
/// This is more lists than a note would name.
const MAX_LISTS: usize = 32;

#[derive(Default)]
pub struct Findings {
    pub has_rows: bool,
    /// The page broke off inside a row, which has been rejected for it.
    pub was_cut_in_row: bool,
    /// The keys of the arrays whose objects were no records.
    pub other_lists: Vec<String>,
    /// The first list that is named as a page's rows are, and in which no record was known by its keys.
    pub likely_rows: Option<LikelyRows>,
}

pub struct LikelyRows {
    pub key: String,
    pub objects: Vec<Unknown>,
}

/// An array of the page. It holds the page's rows if any of its objects is a record.
#[derive(Default)]
struct List {
    key: String,
    /// How many arrays are open, this one included.
    depth: u64,
    is_filled: bool,
    has_rows: bool,
    /// The objects before its first record, which are bad rows if one comes.
    unknown: Vec<Unknown>,
    unknown_bytes: usize,
}

#[derive(Default)]
pub struct Page {
    level: u8,
    /// How far the line in hand is indented.
    indent: usize,
    strings: Strings,
    /// The last string outside the arrays, which is the key of one that opens next.
    key: Vec<u8>,
    list: Option<List>,
    row: Option<Document>,
    findings: Findings,
}

impl Page {
    pub fn new(indent: usize, level: u8) -> Self {
        Self { level, indent, ..Self::default() }
    }

    pub fn begin_line(&mut self, line: &str, rows: &mut dyn Rows) -> Result<()> {
        self.indent = indent_of(line);
        self.strings = Strings::default();
        match &mut self.row {
            Some(row) if row.is_cut_off_by(line) => self.end_row(rows),
            Some(row) => row.begin_line(line, rows),
            None => Ok(()),
        }
    }

    pub fn take(&mut self, mut piece: Piece, rows: &mut dyn Rows) -> Result<()> {
        loop {
            if self.row.is_none() {
                piece.text = self.skip_to_row(piece.text);
            }
            if piece.text.is_empty() {
                return Ok(());
            }

            let row = self.row.get_or_insert_with(|| Document::new(piece.line, self.indent, self.level));
            piece.text = row.take(piece, rows)?;
            if row.is_closed() {
                self.end_row(rows)?;
            }
        }
    }

    pub fn finish(mut self, rows: &mut dyn Rows) -> Result<Findings> {
        let is_in_row = self.row.is_some();
        self.end_row(rows)?;
        self.findings.was_cut_in_row = is_in_row && self.list.as_ref().is_some_and(|list| list.has_rows);
        self.end_list();
        Ok(self.findings)
    }

    /// Gives the text from the next object that is an array's element.
    fn skip_to_row<'a>(&mut self, text: &'a str) -> &'a str {
        for (place, byte) in text.bytes().enumerate() {
            let was_in_string = self.strings.is_inside;
            let is_string = self.strings.take(byte);

            match (&mut self.list, byte) {
                (None, _) if is_string && !was_in_string => self.key.clear(),
                (None, _) if self.strings.is_inside && self.key.len() < MAX_KEY_BYTES => self.key.push(byte),
                _ if is_string || byte.is_ascii_whitespace() => {}
                (None, b'[') => {
                    let key = String::from_utf8_lossy(&self.key).into_owned();
                    self.list = Some(List { key, depth: 1, ..List::default() });
                }
                (None, _) => {}
                (Some(list), b']') if list.depth == 1 => self.end_list(),
                (Some(list), _) => {
                    list.is_filled = true;
                    match byte {
                        b'{' => return &text[place..],
                        b'[' => list.depth += 1,
                        b']' => list.depth -= 1,
                        _ => {}
                    }
                }
            }
        }
        ""
    }

    fn end_row(&mut self, rows: &mut dyn Rows) -> Result<()> {
        let Some(row) = self.row.take() else { return Ok(()) };
        let Some(list) = &mut self.list else { return Ok(()) };
        match row.finish(rows)? {
            None => list.has_rows = true,
            Some(unknown) => {
                list.unknown_bytes += unknown.text.len();
                list.unknown.push(unknown);
            }
        }

        // So long a list is what the page is about, even if its keys are not known.
        list.has_rows |= list.unknown_bytes > MAX_LINE_BYTES;
        if list.has_rows {
            self.findings.has_rows = true;
            for unknown in list.unknown.drain(..) {
                unknown.give(rows)?;
            }
        }
        Ok(())
    }

    fn end_list(&mut self) {
        let Some(list) = self.list.take() else { return };
        if list.has_rows {
            return;
        }
        if !list.unknown.is_empty() && self.findings.other_lists.len() < MAX_LISTS {
            self.findings.other_lists.push(list.key.clone());
        }

        let key = list.key.to_lowercase();
        let is_named_for_rows = ROW_KEYS.contains(&key.as_str()) || key.contains("call") || key.contains("cdr");
        let has_only_objects = !list.is_filled || !list.unknown.is_empty();
        let is_first = self.findings.likely_rows.as_ref().is_none_or(|earlier| earlier.objects.is_empty());
        if is_named_for_rows && has_only_objects && is_first {
            self.findings.likely_rows = Some(LikelyRows { key: list.key, objects: list.unknown });
        }
    }
}
