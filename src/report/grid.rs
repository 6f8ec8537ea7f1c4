//! Text in aligned columns.

use std::io::{self, Write};
use std::num::NonZeroU8;

use unicode_width::UnicodeWidthStr;

use crate::model::text::{clipped, printable};

/// The spaces between two columns.
const GAP: usize = 2;
/// How many of a listing's rows settle its widths.
const MEASURED_ROWS: usize = 1000;
/// Wrapped text has at least this much room after its lead, however narrow the line.
const MIN_WRAPPED_WIDTH: usize = 8;

#[derive(Clone, Debug)]
pub struct Column {
    title: String,
    is_numeric: bool,
    /// Where room is short, the column of the highest rank goes first. One with none never goes.
    drop_rank: Option<NonZeroU8>,
    width: usize,
}

impl Column {
    pub fn text(title: impl Into<String>) -> Self {
        Self { title: title.into(), is_numeric: false, drop_rank: None, width: 0 }
    }

    pub fn number(title: impl Into<String>) -> Self {
        Self { is_numeric: true, ..Self::text(title) }
    }

    /// Lets the column be dropped where room is short, the highest `rank` first. Rank zero never goes.
    pub fn dispensable(self, rank: u8) -> Self {
        Self { drop_rank: NonZeroU8::new(rank), ..self }
    }

    fn is_shown(&self) -> bool {
        self.width > 0
    }
}

/// Columns with their widths settled. One of width zero is left out.
pub struct Grid {
    columns: Vec<Column>,
    clips: bool,
}

impl Grid {
    /// Makes each column as wide as `rows` need. One that is empty in every row is left out.
    pub fn new<'a>(mut columns: Vec<Column>, rows: impl Iterator<Item = &'a Vec<String>>) -> Self {
        for row in rows {
            for (column, cell) in columns.iter_mut().zip(row) {
                column.width = column.width.max(printable(cell).width());
            }
        }
        for column in columns.iter_mut().filter(|column| column.is_shown()) {
            column.width = column.width.max(column.title.width());
        }
        Self { columns, clips: false }
    }

    /// Fits `room` by cutting the widest text down to `narrowest`, then by dropping columns.
    pub fn within(mut self, room: usize, narrowest: usize) -> Self {
        // Columns are dropped first, so that the text which stays is cut no more than it must be.
        let min_width = |column: &Column| if column.is_numeric { column.width } else { column.width.min(narrowest) };
        while self.total_width(min_width) > room {
            let droppable = self.columns.iter_mut().filter(|column| column.is_shown() && column.drop_rank.is_some());
            let Some(column) = droppable.max_by_key(|column| column.drop_rank) else { break };
            column.width = 0;
        }

        for column in &mut self.columns {
            column.width = column.width.min(room);
        }
        while self.total_width(|column| column.width) > room {
            let texts = self.columns.iter_mut().filter(|column| !column.is_numeric && column.width > 1);
            let Some(widest) = texts.max_by_key(|column| column.width) else { break };
            widest.width -= 1;
        }
        Self { clips: true, ..self }
    }

    fn total_width(&self, width_of: impl Fn(&Column) -> usize) -> usize {
        let shown = self.columns.iter().filter(|column| column.is_shown());
        let with_last_gap: usize = shown.map(|column| width_of(column) + GAP).sum();
        with_last_gap.saturating_sub(GAP)
    }

    /// Each cell is padded and followed by its gap. That of a column which is left out is empty.
    pub fn cells(&self, row: &[String]) -> Vec<String> {
        self.columns.iter().zip(row).map(|(column, text)| self.cell(column, text)).collect()
    }

    fn cell(&self, column: &Column, text: &str) -> String {
        if !column.is_shown() {
            return String::new();
        }
        let text = if self.clips { clipped(text, column.width) } else { printable(text).into_owned() };
        let padding = column.width.saturating_sub(text.width());
        if column.is_numeric {
            format!("{:padding$}{text}{:GAP$}", "", "")
        } else {
            format!("{text}{}", " ".repeat(padding + GAP))
        }
    }

    pub fn line(&self, row: &[String]) -> String {
        self.cells(row).concat().trim_end().to_owned()
    }

    pub fn heading(&self) -> String {
        self.line(&titles(&self.columns))
    }
}

fn titles(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.title.clone()).collect()
}

/// Prints a table of any length. Its first rows settle the widths, and no later one is cut.
pub struct Listing<'a> {
    out: &'a mut dyn Write,
    columns: Vec<Column>,
    /// The rows that wait for the widths to be settled.
    held: Vec<Vec<String>>,
    grid: Option<Grid>,
}

impl<'a> Listing<'a> {
    pub fn new(out: &'a mut dyn Write, columns: Vec<Column>) -> Self {
        Self { out, columns, held: Vec::new(), grid: None }
    }

    pub fn row(&mut self, row: Vec<String>) -> io::Result<()> {
        if let Some(grid) = &self.grid {
            return writeln!(self.out, "{}", grid.line(&row));
        }
        self.held.push(row);
        if self.held.len() >= MEASURED_ROWS {
            self.write_held()?;
        }
        Ok(())
    }

    fn write_held(&mut self) -> io::Result<()> {
        // A column that is empty so far may be filled by a later row. Measuring the titles keeps it.
        let may_have_more = self.held.len() >= MEASURED_ROWS;
        let titles = may_have_more.then(|| titles(&self.columns));
        let grid = self.grid.insert(Grid::new(self.columns.clone(), self.held.iter().chain(&titles)));

        writeln!(self.out, "{}", grid.heading())?;
        for row in self.held.drain(..) {
            writeln!(self.out, "{}", grid.line(&row))?;
        }
        Ok(())
    }

    /// Says whether there was any row.
    pub fn finish(mut self) -> io::Result<bool> {
        if !self.held.is_empty() {
            self.write_held()?;
        }
        Ok(self.grid.is_some())
    }
}

/// Makes `text` printable, and wraps it to `width`. The first line follows `lead`, and the rest are
/// indented to match.
pub fn hanging(lead: &str, text: &str, width: usize) -> Vec<String> {
    let indent = " ".repeat(lead.width());
    let options = textwrap::Options::new(width.max(lead.width() + MIN_WRAPPED_WIDTH))
        .initial_indent(lead)
        .subsequent_indent(&indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(&printable(text), options).into_iter().map(Into::into).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_drops_and_clips_to_fit() {
        let rows = [["東京都港区の基地局", "", "12", "spare"].map(String::from).to_vec()];
        let columns = || {
            vec![
                Column::text("Place"),
                Column::text("Empty"),
                Column::number("Cost"),
                Column::text("More").dispensable(1),
            ]
        };
        assert_eq!(Grid::new(columns(), rows.iter()).line(&rows[0]), "東京都港区の基地局    12  spare");
        assert_eq!(Grid::new(columns(), rows.iter()).within(15, 8).line(&rows[0]), "東京都港…    12");
    }
}
