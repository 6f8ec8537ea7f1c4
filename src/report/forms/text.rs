//! Tables as text.

use std::io::Write;

use anyhow::Result;

use super::{Cover, FULL_TIME, Form, NO_TABLE, columns, shown, total_row};
use crate::model::table::{Datum, Shape};
use crate::model::text::printable;
use crate::report::grid::Grid;

/// Rows are aligned this many at a time, each page under its own heading.
const PAGE_ROWS: usize = 5000;

pub struct Text<'a> {
    cover: &'a Cover,
    out: &'a mut dyn Write,
    shape: Shape,
    page: Vec<Vec<String>>,
}

impl<'a> Text<'a> {
    pub fn new(cover: &'a Cover, out: &'a mut dyn Write) -> Result<Self> {
        writeln!(out, "{}\n{}", cover.title().to_uppercase(), printable(&cover.sentence()))?;
        Ok(Self { cover, out, shape: NO_TABLE, page: Vec::new() })
    }

    fn write_page(&mut self) -> Result<()> {
        let grid = Grid::new(columns(self.shape), self.page.iter());
        writeln!(self.out, "  {}", grid.heading())?;
        for row in self.page.drain(..) {
            writeln!(self.out, "  {}", grid.line(&row))?;
        }
        Ok(())
    }
}

impl Form for Text<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(writeln!(self.out, "\n{}", shape.title)?)
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        if self.page.len() >= PAGE_ROWS {
            self.write_page()?;
        }
        self.page.push(shown(self.shape, row, self.cover.zone, FULL_TIME));
        Ok(())
    }

    fn end(&mut self, totals: &[Datum]) -> Result<()> {
        if let Some(row) = total_row(totals) {
            self.row(&row)?;
        }
        if self.page.is_empty() {
            writeln!(self.out, "  None.")?;
            return Ok(());
        }
        self.write_page()
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
