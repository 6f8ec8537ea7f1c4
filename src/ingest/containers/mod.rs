//! Takes rows out of what other programs wrap them in: SQL dumps, a database client's screen, JSON documents,
//! workbooks and Kannel's log.
//!
//! An [`Unwrapper`] stands between the lines of an input and the row reader. Each container gives the reader plain
//! CSV or one JSON object at a time, under the number of the line on which the row began.

mod json;
mod kannel;
mod parts;
mod screen;
mod sql;
#[cfg(test)]
mod tests;
mod vertical;

use anyhow::Result;

use super::archive::SHEET_MARK;
use super::json::Members;
use super::lines::{Ending, Line, LineSink};
use super::reader::Reader;
use super::schema::Schema;
use super::sink::Sink;
use super::values::Fault;
use parts::Parts;

/// How much of an overlong line is enough to tell its container.
const TELLING_BYTES: usize = 256;

/// The row reader, as a container sees it.
trait Rows {
    fn line(&mut self, line: Line) -> Result<()>;

    /// Begins a table with a layout of its own. If it holds no records, a note names it.
    fn begin_part(&mut self, name: &str) -> Result<()>;

    /// Begins a database's table, which may be about anything.
    fn begin_table(&mut self, name: &str) -> Result<()>;

    /// Names a part that the container itself found to hold no records.
    fn skip_part(&mut self, name: &str);

    fn reject(&mut self, line: u64, text: &str, cause: Fault) -> Result<()>;

    fn note(&mut self, note: String) -> Result<()>;

    /// Whether a line is the header or a row of a known layout, and so may begin the next file in a pipe.
    fn recognises(&self, text: &str) -> bool;

    /// Whether a JSON object has the keys of a record.
    fn is_record(&mut self, members: &Members) -> bool;

    /// Gives a header or a row by its values.
    fn values(&mut self, number: u64, values: &[String]) -> Result<()> {
        self.line(Line { number, text: &csv_line(values), ending: Ending::Newline })
    }
}

fn csv_line(values: &[String]) -> String {
    let mut line = String::new();
    for value in values {
        if value.contains([',', '"', '\r', '\n']) {
            line.push('"');
            line.push_str(&value.replace('"', "\"\"").replace(['\r', '\n'], " "));
            line.push('"');
        } else {
            line.push_str(value);
        }
        line.push(',');
    }
    line.pop();
    line
}

/// What a container made of a line.
#[derive(PartialEq, Eq)]
enum Step {
    Taken,
    /// The container has ended, and the line belongs to whatever follows it.
    Left,
}

trait Container {
    fn line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Step>;

    /// Accounts for whatever is still held.
    fn finish(&mut self, rows: &mut dyn Rows) -> Result<()>;

    /// The first line of a row that has not been given yet.
    fn held_since(&self) -> Option<u64> {
        None
    }

    /// Whether it takes an overlong line that begins so, a piece at a time.
    fn takes_pieces(&self, _beginning: &str) -> bool {
        false
    }
}

/// The container that an input is in, if this line shows it.
fn container_of(text: &str) -> Option<Box<dyn Container>> {
    if json::begins(text) {
        Some(Box::<json::Documents>::default())
    } else if sql::begins(text) {
        Some(Box::<sql::Dump>::default())
    } else if kannel::begins(text) {
        Some(Box::<kannel::AccessLog>::default())
    } else if screen::begins(text) {
        Some(Box::<screen::Screen>::default())
    } else {
        None
    }
}

pub struct Unwrapper<'a, S: Schema, K> {
    parts: Parts<'a, S, K>,
    container: Option<Box<dyn Container>>,
    /// In a workbook of several sheets, this is the line that marked the sheet in hand.
    sheet_mark: Option<u64>,
    /// The reader has refused the input, and must be given no more of it.
    has_failed: bool,
}

impl<'a, S: Schema, K: Sink<S::Item>> Unwrapper<'a, S, K> {
    pub fn new(reader: Reader<'a, S, K>, has_sheets: bool) -> Self {
        Self { parts: Parts::new(reader), container: None, sheet_mark: has_sheets.then_some(0), has_failed: false }
    }

    /// Accounts for the lines that are held, and says whether the input had a layout.
    pub fn finish(mut self) -> Result<bool> {
        if !self.has_failed {
            self.close_container()?;
        }
        self.parts.finish()
    }

    fn close_container(&mut self) -> Result<()> {
        self.container.take().map_or(Ok(()), |mut container| container.finish(&mut self.parts))
    }

    /// Takes any line but the ordinary row of a table that is in no container.
    fn unwrap(&mut self, mut line: Line) -> Result<()> {
        if let Some(mark) = self.sheet_mark {
            if let Some(name) = line.text.strip_prefix(SHEET_MARK) {
                self.sheet_mark = Some(line.number);
                self.close_container()?;
                self.parts.turn_to_sheet(name);
                return Ok(());
            }
            line.number -= mark;
            self.parts.open_sheet(line)?;
        }

        if let Some(container) = &mut self.container {
            if container.line(line, &mut self.parts)? == Step::Taken {
                return Ok(());
            }
            self.close_container()?;
            self.parts.leave_part()?;
        }

        if !self.parts.has_layout()
            && let Some(mut container) = container_of(line.text)
            && container.line(line, &mut self.parts)? == Step::Taken
        {
            self.container = Some(container);
            return Ok(());
        }
        if screen::is_row_count(line.text) { Ok(()) } else { self.parts.line(line) }
    }
}

impl<S: Schema, K: Sink<S::Item>> LineSink for Unwrapper<'_, S, K> {
    #[inline]
    fn line(&mut self, line: Line<'_>) -> Result<()> {
        let is_bare = self.container.is_none() && self.sheet_mark.is_none();
        if is_bare && self.parts.has_layout() && !line.text.starts_with('(') {
            return self.parts.reader.line(line);
        }
        let taken = self.unwrap(line);
        self.has_failed = taken.is_err();
        taken
    }

    fn takes_pieces(&self, line: &[u8]) -> bool {
        let beginning = String::from_utf8_lossy(&line[..line.len().min(TELLING_BYTES)]);
        let takes = |container: &dyn Container| container.takes_pieces(&beginning);
        match &self.container {
            Some(container) => takes(container.as_ref()),
            None => !self.parts.has_layout() && container_of(&beginning).as_deref().is_some_and(takes),
        }
    }

    fn code_page(&self) -> &'static encoding_rs::Encoding {
        self.parts.reader.code_page()
    }

    fn pause(&mut self, last_line: u64, bytes: usize) -> Result<()> {
        // A followed file resumes after `last_line`, so that must not pass a row that is still being gathered.
        let held_since = self.container.as_ref().and_then(|container| container.held_since());
        let last_given = held_since.map_or(last_line, |line| last_line.min(line.saturating_sub(1)));

        let paused = self.parts.pause(last_given, bytes);
        self.has_failed = paused.is_err();
        paused
    }
}
