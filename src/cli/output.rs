//! Results on standard output, as text or JSON; warnings on standard error.

use std::io::{self, BufWriter, Stdout, Write};

use anyhow::Result;
use serde_json::Value;

use crate::model::text::printable;
use crate::report::grid::{Column, Listing};

/// With nowhere to warn, there is nothing more to do, so a failure here is not one.
pub fn warn(message: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "centinela: {}", printable(message.as_ref()));
}

pub struct Output {
    /// Whether results are printed as JSON.
    pub json: bool,
    pub out: BufWriter<Stdout>,
}

/// How one kind of row is shown.
pub struct Rows<'a, T> {
    pub columns: Vec<Column>,
    pub cells: &'a dyn Fn(&T) -> Vec<String>,
    pub json: &'a dyn Fn(&T) -> Value,
    /// This is what a person is told when there is no row.
    pub none: &'a str,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, out: BufWriter::with_capacity(1 << 16, io::stdout()) }
    }

    /// Prints a command's result, as the text or as the JSON.
    #[expect(clippy::needless_pass_by_value, reason = "callers build the object in place")]
    pub fn say(&mut self, text: impl AsRef<str>, json: Value) -> Result<()> {
        if self.json {
            return self.print_json(&json);
        }
        Ok(writeln!(self.out, "{}", printable(text.as_ref()))?)
    }

    pub fn print_json(&mut self, json: &Value) -> Result<()> {
        Ok(writeln!(self.out, "{json}")?)
    }

    /// Prints each label and its text on a line, with the texts in a column that begins at `indent`.
    pub fn print_facts<'a>(&mut self, indent: usize, facts: impl IntoIterator<Item = (&'a str, String)>) -> Result<()> {
        for (label, text) in facts {
            writeln!(self.out, "{label:indent$}{}", printable(&text))?;
        }
        Ok(())
    }

    /// Prints what `each` visits.
    pub fn list<T>(
        &mut self,
        rows: Rows<T>,
        each: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        if self.json {
            return each(&mut |row| self.print_json(&(rows.json)(&row)));
        }
        let mut listing = Listing::new(&mut self.out, rows.columns);
        each(&mut |row| Ok(listing.row((rows.cells)(&row))?))?;
        let has_rows = listing.finish()?;
        if !has_rows {
            warn(rows.none);
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}
