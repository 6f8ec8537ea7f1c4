//! Rows that have a line for each value, as after mysql's `\G` or psql's `\x`.

use anyhow::Result;

use super::{Rows, csv_line};
use crate::ingest::lines::{Line, MAX_LINE_BYTES};

pub const BARS: [char; 3] = ['|', '│', '║'];

/// Whether it is `*** 1. row ***` or `-[ RECORD 1 ]---`.
pub fn is_heading(line: &str) -> bool {
    let line = line.trim();
    let is_mysql = line.starts_with("***") && line.trim_end_matches('*').ends_with(". row ");
    is_mysql || line.trim_start_matches(['+', '-', '┌', '├', '─']).starts_with("[ RECORD ")
}

struct OpenRow {
    line: u64,
    /// psql puts a bar between a name and its value, and mysql a colon.
    has_bars: bool,
    names: Vec<String>,
    values: Vec<String>,
    bytes: usize,
}

#[derive(Default)]
pub struct Vertical {
    open: Option<OpenRow>,
    /// The names that the reader was last given.
    header: Vec<String>,
}

impl Vertical {
    pub fn held_since(&self) -> Option<u64> {
        self.open.as_ref().map(|row| row.line)
    }

    pub fn begin(&mut self, heading: Line, rows: &mut dyn Rows) -> Result<()> {
        self.end(rows)?;
        // Another query's result may have fewer columns, and is not cut short for that.
        if heading.text.contains(" 1. row") || heading.text.contains("RECORD 1 ") {
            self.header.clear();
        }
        let has_bars = heading.text.contains("RECORD");
        self.open = Some(OpenRow { line: heading.number, has_bars, names: Vec::new(), values: Vec::new(), bytes: 0 });
        Ok(())
    }

    /// Takes a line if it is one of the open row's values.
    pub fn take(&mut self, line: &str) -> bool {
        let Some(row) = &mut self.open else { return false };
        let pair = if row.has_bars {
            let unframed = line.strip_prefix(BARS).and_then(|inner| inner.strip_suffix(BARS));
            unframed.unwrap_or(line).split_once(BARS)
        } else {
            line.split_once(": ").or_else(|| Some((line.strip_suffix(':')?, "")))
        };
        let Some((name, value)) = pair else { return false };

        row.bytes += line.len();
        // The further lines of a value have no name.
        if row.bytes <= MAX_LINE_BYTES && !name.trim().is_empty() {
            row.names.push(name.trim().to_owned());
            row.values.push(value.trim().to_owned());
        }
        true
    }

    /// Gives the reader the open row.
    pub fn end(&mut self, rows: &mut dyn Rows) -> Result<()> {
        let Some(OpenRow { line, names, values, bytes, .. }) = self.open.take() else { return Ok(()) };
        if bytes > MAX_LINE_BYTES {
            return rows.reject(line, "", "the row is longer than 1 MiB; select fewer columns".into());
        }
        if names.len() < self.header.len() {
            let cause = format!("it has {} of the {} values; it may be cut short", names.len(), self.header.len());
            return rows.reject(line, &csv_line(&values), cause);
        }

        if names != self.header {
            rows.begin_part(&format!("the result at line {line}"))?;
            rows.values(line, &names)?;
            self.header = names;
        }
        rows.values(line, &values)
    }
}
