//! Tables as CSV.

use std::io::Write;

use anyhow::Result;
use serde_json::Value;

use super::json::{key, value};
use super::{Cover, Form, NO_TABLE};
use crate::model::table::{Datum, Shape};
use crate::report::Spreadsheet;

/// One table. Where a report has several, a first column says which a row is of.
pub struct Csv<'a> {
    cover: &'a Cover,
    sheet: Option<Spreadsheet<&'a mut dyn Write>>,
    header: Vec<&'static str>,
    shape: Shape,
}

impl<'a> Csv<'a> {
    pub fn new(cover: &'a Cover, shapes: &[Shape], out: &'a mut dyn Write) -> Result<Self> {
        let mut header = Vec::from_iter((shapes.len() > 1).then_some("table"));
        for (name, _) in shapes.iter().flat_map(|shape| shape.columns) {
            header.extend((!header.contains(name)).then_some(name));
        }
        Ok(Self { cover, sheet: Some(Spreadsheet::new(out, &header)?), header, shape: NO_TABLE })
    }
}

impl Form for Csv<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(())
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        let cell =
            |name: &&str| match self.shape.columns.iter().position(|(own, _)| own == name).map(|column| &row[column]) {
                None if *name == "table" => key(self.shape),
                None | Some(Datum::Absent) => String::new(),
                Some(Datum::Money(amount)) => amount.to_string(),
                Some(datum) => match value(datum, self.cover) {
                    Value::String(text) => text,
                    number => number.to_string(),
                },
            };
        let cells: Vec<_> = self.header.iter().map(cell).collect();
        self.sheet.as_mut().map_or(Ok(()), |sheet| sheet.row(&cells))
    }

    fn end(&mut self, _: &[Datum]) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.sheet.take().map_or(Ok(()), Spreadsheet::finish)
    }
}
