//! Tables as an XLSX workbook, a sheet each. Text is written as text, so nothing in it can run.

use std::io::{Seek, Write};

use anyhow::Result;
use rust_xlsxwriter::{ExcelDateTime, Format, FormatAlign, Worksheet};

use super::{Cover, Form, heading, is_numeric, total_row};
use crate::model::Zone;
use crate::model::table::{Datum, Kind, Shape};
use crate::model::text::{clipped, printable};

/// Excel allows a few more rows on a sheet. A longer table goes on in another.
const MAX_ROWS: u32 = 1_000_000;
/// Excel allows 32,767 characters in a cell.
const MAX_TEXT_WIDTH: usize = 30_000;
/// Excel allows 31 characters in a sheet's name, and a continuation needs room for its number.
const MAX_NAME_CHARS: usize = 27;
const HEADING_ROW: u32 = 0;
const HEADING_COLOUR: u32 = 0xE8_EEF4;
/// Money is kept in millionths.
const MICROS_PER_UNIT: f64 = 1e6;

pub struct Workbook<'a> {
    cover: &'a Cover,
    out: &'a mut dyn Write,
    book: rust_xlsxwriter::Workbook,
    shape: Option<Shape>,
    /// The last row of the current sheet that has been used.
    last_row: u32,
}

impl<'a> Workbook<'a> {
    pub fn new(cover: &'a Cover, out: &'a mut dyn Write) -> Self {
        Self { cover, out, book: rust_xlsxwriter::Workbook::new(), shape: None, last_row: HEADING_ROW }
    }

    fn current_sheet(&mut self) -> Result<&mut Worksheet> {
        let last = self.book.worksheets().len().saturating_sub(1);
        Ok(self.book.worksheet_from_index(last)?)
    }

    fn write_row(&mut self, data: &[Datum], base: &Format) -> Result<()> {
        self.last_row += 1;
        let row = self.last_row;
        let zone = self.cover.zone;
        let sheet = self.current_sheet()?;
        for (datum, column) in data.iter().zip(0..) {
            write_cell(sheet, row, column, datum, base, zone)?;
        }
        Ok(())
    }

    fn sheet_name(&mut self, shape: Shape) -> String {
        let name: String = shape.title.replace([':', '\''], "").chars().take(MAX_NAME_CHARS).collect();
        let is_continuation = self.shape == Some(shape);
        if is_continuation { format!("{name} {}", self.book.worksheets().len() + 1) } else { name }
    }
}

fn write_cell(sheet: &mut Worksheet, row: u32, column: u16, datum: &Datum, base: &Format, zone: Zone) -> Result<()> {
    let format = |pattern| base.clone().set_num_format(pattern);
    match datum {
        Datum::Absent => {}
        Datum::Text(text) => {
            let text = clipped(&printable(text), MAX_TEXT_WIDTH);
            sheet.write_string_with_format(row, column, text, &format("@").set_indent(1))?;
        }
        Datum::Whole(number) => {
            sheet.write_number_with_format(row, column, *number as f64, base)?;
        }
        Datum::Decimal(number) => {
            sheet.write_number_with_format(row, column, *number, &format("0.0"))?;
        }
        Datum::Money(amount) => {
            sheet.write_number_with_format(row, column, amount.0 as f64 / MICROS_PER_UNIT, &format("#,##0.00"))?;
        }
        Datum::Time(time) => {
            // Excel has no zones, so it is given the local clock's reading, or text if that is out of its range.
            let local_seconds = time.in_zone(zone).naive_local().and_utc().timestamp();
            if let Ok(local) = ExcelDateTime::from_timestamp(local_seconds) {
                sheet.write_datetime_with_format(row, column, local, &format("yyyy-mm-dd hh:mm:ss"))?;
            } else {
                sheet.write_string(row, column, time.rfc3339(zone))?;
            }
        }
    }
    Ok(())
}

fn write_headings(sheet: &mut Worksheet, shape: Shape) -> Result<()> {
    let bold = Format::new().set_bold().set_background_color(HEADING_COLOUR);
    let over_numbers = bold.clone().set_align(FormatAlign::Right);
    let over_text = bold.set_indent(1);

    for (&(name, kind), column) in shape.columns.iter().zip(0..) {
        let width = match (name, kind) {
            ("reason" | "detail" | "source", _) => 80,
            (_, Kind::Text | Kind::Identity | Kind::Time) => 20,
            _ => 14,
        };
        let format = if is_numeric(kind) { &over_numbers } else { &over_text };
        sheet.set_column_width(column, width)?;
        sheet.write_string_with_format(HEADING_ROW, column, heading(name), format)?;
    }
    Ok(())
}

impl Form for Workbook<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        let name = self.sheet_name(shape);
        let sheet = self.book.add_worksheet_with_constant_memory()?;
        sheet.set_name(name)?;

        // The headings stay in view on a screen, and head each page of a print that is one page wide.
        sheet.set_freeze_panes(HEADING_ROW + 1, 0)?;
        sheet.set_landscape().set_print_fit_to_pages(1, 0);
        sheet.set_repeat_rows(HEADING_ROW, HEADING_ROW)?;
        write_headings(sheet, shape)?;

        self.shape = Some(shape);
        self.last_row = HEADING_ROW;
        Ok(())
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        if self.last_row >= MAX_ROWS
            && let Some(shape) = self.shape
        {
            self.begin(shape)?;
        }
        self.write_row(row, &Format::new())
    }

    fn end(&mut self, totals: &[Datum]) -> Result<()> {
        if let Some(last_column) = totals.len().checked_sub(1) {
            let last_row = self.last_row;
            self.current_sheet()?.autofilter(HEADING_ROW, 0, last_row, last_column as u16)?;
        }

        // A gap keeps the totals out of the filter and of any sort.
        self.last_row += 1;
        if let Some(row) = total_row(totals) {
            self.write_row(&row, &Format::new().set_bold())?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let about = self.book.add_worksheet().set_name("About")?;
        about.write_string_with_format(0, 0, self.cover.title(), &Format::new().set_bold())?;
        about.write_string(1, 0, self.cover.sentence())?;

        // A zip archive cannot be written to a pipe.
        let mut file = tempfile::tempfile()?;
        self.book.save_to_writer(&mut file)?;
        file.rewind()?;
        std::io::copy(&mut file, self.out)?;
        Ok(())
    }
}
