//! Tables as text.

use std::io::Write;

use anyhow::Result;

use super::{Cover, FULL_TIME, Form, NO_TABLE, columns, shown, total_row};
use crate::model::table::{Datum, Shape};
use crate::model::text::printable;
use crate::report::grid::Grid;

/// Rows are aligned this many at a time, each page under its own heading.
const PAGE: usize = 5000;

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

    fn turn_page(&mut self) -> Result<()> {
        let grid = Grid::new(columns(self.shape), self.page.iter());
        writeln!(self.out, "  {}", grid.heading())?;
        Ok(self.page.drain(..).try_for_each(|row| writeln!(self.out, "  {}", grid.line(&row)))?)
    }
}

impl Form for Text<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(writeln!(self.out, "\n{}", shape.title)?)
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        if self.page.len() >= PAGE {
            self.turn_page()?;
        }
        self.page.push(shown(self.shape, row, self.cover.zone, FULL_TIME));
        Ok(())
    }

    fn end(&mut self, totals: &[Datum]) -> Result<()> {
        total_row(totals).map_or(Ok(()), |row| self.row(&row))?;
        if self.page.is_empty() { Ok(writeln!(self.out, "  None.")?) } else { self.turn_page() }
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
