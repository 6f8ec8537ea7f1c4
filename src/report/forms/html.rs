//! Tables as one HTML page that needs nothing else, and may run nothing.

use std::io::Write;

use anyhow::Result;

use super::{Cover, FULL_TIME, Form, NO_TABLE, heading, is_numeric, shown, total_row};
use crate::model::table::{Datum, Kind, Shape};
use crate::model::text::{clipped, printable, thousands};

/// A chart has room for two months of days. The table above it always has every row.
const MAX_BARS: usize = 62;
/// A cell of more bytes than this may wrap.
const MAX_UNWRAPPED_BYTES: usize = 30;
const MAX_LABEL_COLUMNS: usize = 32;

// A chart's layout is in pixels. Each row has a label, a bar and the bar's value, from left to right.
const CHART_WIDTH: usize = 760;
const ROW_HEIGHT: usize = 22;
const TEXT_BASELINE: usize = 14;
const LABEL_RIGHT: f64 = 210.0;
const BAR_LEFT: f64 = 220.0;
const BAR_TOP: usize = 2;
const BAR_HEIGHT: usize = 16;
const MAX_BAR_WIDTH: f64 = 460.0;
const VALUE_GAP: f64 = 6.0;

pub struct Page<'a> {
    cover: &'a Cover,
    out: &'a mut dyn Write,
    shape: Shape,
    /// A table is opened by its first row, since an empty one is a sentence instead.
    is_table_open: bool,
    bars: Vec<Bar>,
    bars_left_out: u64,
}

struct Bar {
    label: String,
    value: i64,
}

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl<'a> Page<'a> {
    pub fn new(cover: &'a Cover, out: &'a mut dyn Write) -> Result<Self> {
        let title = escaped(&cover.title());
        let sentence = escaped(&cover.sentence());
        let style = include_str!("page.css");
        writeln!(
            out,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
<h1>{title}</h1>
<p>{sentence}</p>"#
        )?;
        Ok(Self { cover, out, shape: NO_TABLE, is_table_open: false, bars: Vec::new(), bars_left_out: 0 })
    }

    fn open_table(&mut self) -> Result<()> {
        self.is_table_open = true;
        let headings: Vec<_> = self.shape.columns.iter().map(|(name, _)| heading(name)).collect();
        write!(self.out, "<table>\n<thead>")?;
        self.write_row("<tr>", "th", &headings)?;
        writeln!(self.out, "</thead>")?;
        Ok(())
    }

    fn write_row(&mut self, opening: &str, tag: &str, cells: &[String]) -> Result<()> {
        write!(self.out, "{opening}")?;
        for (cell, &(_, kind)) in cells.iter().zip(self.shape.columns) {
            let class = if is_numeric(kind) {
                r#" class="number""#
            } else if cell.len() > MAX_UNWRAPPED_BYTES {
                r#" class="prose""#
            } else {
                ""
            };
            write!(self.out, "<{tag}{class}>{}</{tag}>", escaped(cell))?;
        }
        writeln!(self.out, "</tr>")?;
        Ok(())
    }

    /// A row's bar shows its first count.
    fn add_bar(&mut self, label: &str, row: &[Datum]) {
        let Some(column) = self.shape.columns.iter().position(|(_, kind)| *kind == Kind::Count) else { return };
        let Datum::Whole(value) = row[column] else { return };
        if self.bars.len() < MAX_BARS {
            self.bars.push(Bar { label: label.to_owned(), value });
        } else {
            self.bars_left_out += 1;
        }
    }

    fn write_chart(&mut self) -> Result<()> {
        let bars = std::mem::take(&mut self.bars);
        let left_out = std::mem::take(&mut self.bars_left_out);
        if bars.len() < 2 {
            return Ok(());
        }

        let height = ROW_HEIGHT * bars.len();
        let title = escaped(self.shape.title);
        writeln!(
            self.out,
            r#"<svg width="{CHART_WIDTH}" viewBox="0 0 {CHART_WIDTH} {height}" role="img" aria-label="{title}">"#
        )?;
        let full_scale = bars.iter().map(|bar| bar.value).fold(1, i64::max);
        for (index, bar) in bars.iter().enumerate() {
            self.write_bar(bar, index * ROW_HEIGHT, full_scale)?;
        }
        writeln!(self.out, "</svg>")?;

        if left_out > 0 {
            let more = thousands(left_out);
            writeln!(self.out, "<p>The chart shows the first {MAX_BARS} rows. The table has {more} more.</p>")?;
        }
        Ok(())
    }

    fn write_bar(&mut self, bar: &Bar, row_top: usize, full_scale: i64) -> Result<()> {
        let baseline = row_top + TEXT_BASELINE;
        let label = escaped(&clipped(&bar.label, MAX_LABEL_COLUMNS));
        write!(self.out, r#"<text x="{LABEL_RIGHT}" y="{baseline}" text-anchor="end">{label}</text>"#)?;

        let top = row_top + BAR_TOP;
        let width = (MAX_BAR_WIDTH * bar.value as f64 / full_scale as f64).ceil();
        write!(self.out, r#"<rect x="{BAR_LEFT}" y="{top}" width="{width}" height="{BAR_HEIGHT}"/>"#)?;

        let value_left = BAR_LEFT + width + VALUE_GAP;
        let value = thousands(bar.value.unsigned_abs());
        writeln!(self.out, r#"<text x="{value_left}" y="{baseline}">{value}</text>"#)?;
        Ok(())
    }
}

impl Form for Page<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(writeln!(self.out, "<h2>{}</h2>", escaped(shape.title))?)
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        if !self.is_table_open {
            self.open_table()?;
        }
        let cells = shown(self.shape, row, self.cover.zone, FULL_TIME);
        if self.shape.has_chart {
            self.add_bar(&cells[0], row);
        }
        self.write_row("<tr>", "td", &cells)
    }

    fn end(&mut self, totals: &[Datum]) -> Result<()> {
        if let Some(row) = total_row(totals) {
            let cells = shown(self.shape, &row, self.cover.zone, FULL_TIME);
            self.write_row(r#"<tr class="total">"#, "td", &cells)?;
        }
        let closing = if self.is_table_open { "</table>" } else { "<p>None.</p>" };
        self.is_table_open = false;
        writeln!(self.out, "{closing}")?;
        self.write_chart()
    }

    fn finish(&mut self) -> Result<()> {
        Ok(writeln!(self.out, "</html>")?)
    }
}
