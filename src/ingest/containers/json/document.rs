//! One JSON object, which is a record or else wraps records.
//!
//! An object is gathered whole, since its last key may show that it is a record with a list of its own. One that
//! outgrows a line's limit can only be a page, and is passed on as it comes.

use anyhow::Result;

use super::extent::{Extent, Strings};
use super::{Piece, indent_of};
use crate::ingest::containers::Rows;
use crate::ingest::json::{members, without_nan};
use crate::ingest::lines::{Ending, KEPT_OF_OVERLONG, Line, MAX_LINE_BYTES};

/// Rows are looked for inside this many arrays. Each costs one more pass over the text.
const MAX_LEVELS: u8 = 3;

/// Whether it is one of the two objects that phpMyAdmin puts before an export's tables.
pub fn is_export_title(object: &str) -> bool {
    object.starts_with(r#"{"type":"header","version":"#) || object.starts_with(r#"{"type":"database","name":"#)
}

/// An object in which no record was known by its keys.
pub struct Unknown {
    line: u64,
    pub text: String,
    is_overlong: bool,
}

impl Unknown {
    /// Leaves it to the reader, which may know its keys by their values, and otherwise says what it lacks.
    pub fn give(self, rows: &mut dyn Rows) -> Result<()> {
        if self.is_overlong {
            let cause = "the JSON object is longer than 1 MiB, and no list of records was found in it";
            return rows.reject(self.line, &self.text, cause.into());
        }
        give(self.line, &self.text, rows)
    }
}

fn give(number: u64, object: &str, rows: &mut dyn Rows) -> Result<()> {
    rows.line(Line { number, text: &object.trim_end().replace('\n', " "), ending: Ending::Newline })
}

fn is_record(object: &str, rows: &mut dyn Rows) -> bool {
    match members(object) {
        Ok(members) => rows.is_record(&members),
        Err(_) => members(&without_nan(object)).is_ok_and(|members| rows.is_record(&members)),
    }
}

/// The record in an envelope such as `{"id": 7, "attributes": {…}}`, if it has just one.
fn enclosed_record(object: &str, rows: &mut dyn Rows) -> Option<String> {
    let values = members(object).ok()?.into_iter().map(|member| member.value);
    let mut records = values.filter(|value| value.starts_with('{') && is_record(value, rows));
    let record = records.next()?;
    records.next().is_none().then(|| record.into_owned())
}

pub struct Document {
    first_line: u64,
    /// How far its first line was indented.
    indent: usize,
    /// How many arrays of a page it is inside.
    level: u8,
    extent: Extent,
    /// Its text, with its line ends. Only the beginning is kept of an overlong one.
    text: String,
    is_overlong: bool,
    page: Option<Box<Page>>,
}

impl Document {
    pub fn new(first_line: u64, indent: usize, level: u8) -> Self {
        Self {
            first_line,
            indent,
            level,
            extent: Extent::default(),
            text: String::new(),
            is_overlong: false,
            page: None,
        }
    }

    pub fn first_line(&self) -> u64 {
        self.first_line
    }

    pub fn is_closed(&self) -> bool {
        self.extent.is_closed()
    }

    /// Whether it began on the line that has just ended, and broke off inside a string there.
    pub fn is_broken_line(&self, line: u64) -> bool {
        self.first_line == line && self.extent.strings.is_inside
    }

    /// Whether a line begins the next object, or the next file, although this one has not ended.
    pub fn is_cut_off_by(&self, line: &str) -> bool {
        let text = line.trim_start();
        let begins_object = text.starts_with('{') && !self.extent.expects_element();
        let is_not_json = text.starts_with(char::is_alphabetic) && !self.extent.expects_element();
        (begins_object || is_not_json) && indent_of(line) <= self.indent
    }

    pub fn begin_line(&mut self, line: &str, rows: &mut dyn Rows) -> Result<()> {
        self.extent.strings = Strings::default();
        if let Some(page) = &mut self.page {
            return page.begin_line(line, rows);
        }
        self.gather("\n", rows)
    }

    /// Takes as much of the piece as is its own, and gives back the rest.
    pub fn take<'a>(&mut self, piece: Piece<'a>, rows: &mut dyn Rows) -> Result<&'a str> {
        let (own, rest) = piece.text.split_at(self.extent.take(piece.text));
        match &mut self.page {
            Some(page) => page.take(Piece { text: own, ..piece }, rows)?,
            None => self.gather(own, rows)?,
        }
        Ok(rest)
    }

    fn gather(&mut self, text: &str, rows: &mut dyn Rows) -> Result<()> {
        if self.is_overlong {
            return Ok(());
        }
        self.text.push_str(text);
        if self.text.len() > MAX_LINE_BYTES {
            self.is_overlong = true;
            self.open_as_page(rows)?;
            self.text = self.text[..self.text.floor_char_boundary(KEPT_OF_OVERLONG)].to_owned();
        }
        Ok(())
    }

    /// Goes over what has been gathered again, now for the rows inside it.
    fn open_as_page(&mut self, rows: &mut dyn Rows) -> Result<()> {
        if self.level >= MAX_LEVELS {
            return Ok(());
        }
        let page = self.page.insert(Box::new(Page::new(self.indent, self.level + 1)));
        for (text, line) in self.text.split('\n').zip(self.first_line..) {
            if line > self.first_line {
                page.begin_line(text, rows)?;
            }
            page.take(Piece { text, line }, rows)?;
        }
        Ok(())
    }

    /// Gives the reader its records. If it has none, the object itself is given back.
    pub fn finish(mut self, rows: &mut dyn Rows) -> Result<Option<Unknown>> {
        if !self.is_overlong {
            if is_record(&self.text, rows) {
                return give(self.first_line, &self.text, rows).map(|()| None);
            }
            if is_export_title(&self.text) {
                return Ok(None);
            }
            self.open_as_page(rows)?;
        }

        let is_closed = self.is_closed();
        let findings = self.page.map(|page| page.finish(rows)).transpose()?.unwrap_or_default();
        if findings.has_rows {
            for key in &findings.other_lists {
                rows.skip_part(&format!("the list {key:?}"));
            }
            if !is_closed && !findings.was_cut_in_row {
                let beginning = &self.text[..self.text.floor_char_boundary(KEPT_OF_OVERLONG)];
                let cause = "the page that begins here does not end, so rows may be missing; feed a whole copy";
                rows.reject(self.first_line, &beginning.replace('\n', " "), cause.into())?;
            }
            return Ok(None);
        }

        if let Some(record) = enclosed_record(&self.text, rows) {
            return give(self.first_line, &record, rows).map(|()| None);
        }
        let is_whole_page = self.level == 0 && members(&self.text).is_ok();
        if let Some(LikelyRows { key, objects }) = findings.likely_rows.filter(|_| is_whole_page) {
            if !objects.is_empty() {
                return objects.into_iter().try_for_each(|object| object.give(rows)).map(|()| None);
            }
            if findings.other_lists.is_empty() {
                rows.skip_part(&format!("the list {key:?}"));
                return Ok(None);
            }
        }
        Ok(Some(Unknown { line: self.first_line, text: self.text, is_overlong: self.is_overlong }))
    }
}

/// These are the usual keys of a page's rows, beside any that speaks of calls.
const ROW_KEYS: [&str; 8] = ["data", "items", "messages", "records", "result", "results", "rows", "value"];
const MAX_KEY_BYTES: usize = 64;
/// This is more lists than a note would name.
const MAX_LISTS: usize = 32;

#[derive(Default)]
struct Findings {
    pub has_rows: bool,
    /// The page broke off inside a row, which has been rejected for it.
    pub was_cut_in_row: bool,
    /// The keys of the arrays whose objects were no records.
    pub other_lists: Vec<String>,
    /// The first list that is named as a page's rows are, and in which no record was known by its keys.
    pub likely_rows: Option<LikelyRows>,
}

struct LikelyRows {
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

/// An object that wraps its rows in arrays, such as `{"page": 1, "calls": [{…}, {…}]}`. Each row is a document.
#[derive(Default)]
struct Page {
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
