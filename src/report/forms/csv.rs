//! Tables as CSV.

use std::io::Write;

use anyhow::Result;
use serde_json::Value;

use super::json::{table_key, value};
use super::{Cover, Form, NO_TABLE};
use crate::model::table::{Datum, Shape};
use crate::report::Spreadsheet;

const TABLE_COLUMN: &str = "table";

/// The whole report is one CSV table. Where it has several, a first column says which a row is of.
pub struct Csv<'a> {
    cover: &'a Cover,
    /// It is `None` once the report is finished.
    sheet: Option<Spreadsheet<&'a mut dyn Write>>,
    header: Vec<&'static str>,
    shape: Shape,
}

impl<'a> Csv<'a> {
    pub fn new(cover: &'a Cover, shapes: &[Shape], out: &'a mut dyn Write) -> Result<Self> {
        let mut header = Vec::new();
        if shapes.len() > 1 {
            header.push(TABLE_COLUMN);
        }
        for (name, _) in shapes.iter().flat_map(|shape| shape.columns) {
            if !header.contains(name) {
                header.push(name);
            }
        }

        let sheet = Spreadsheet::new(out, &header)?;
        Ok(Self { cover, sheet: Some(sheet), header, shape: NO_TABLE })
    }

    /// The row's cell under `column`, which is empty if only other tables have that column.
    fn cell(&self, row: &[Datum], column: &str) -> String {
        let Some(index) = self.shape.columns.iter().position(|(name, _)| *name == column) else {
            return if column == TABLE_COLUMN { table_key(self.shape) } else { String::new() };
        };
        match &row[index] {
            Datum::Absent => String::new(),
            Datum::Money(amount) => amount.to_string(),
            datum => match value(datum, self.cover.zone) {
                Value::String(text) => text,
                number => number.to_string(),
            },
        }
    }
}

impl Form for Csv<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(())
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        let cells: Vec<_> = self.header.iter().map(|column| self.cell(row, column)).collect();
        if let Some(sheet) = &mut self.sheet {
            sheet.row(&cells)?;
        }
        Ok(())
    }

    fn end(&mut self, _: &[Datum]) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        if let Some(sheet) = self.sheet.take() {
            sheet.finish()?;
        }
        Ok(())
    }
}
