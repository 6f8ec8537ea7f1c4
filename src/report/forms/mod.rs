//! A report's tables in each format. Rows are written as they come.

mod csv;
mod html;
mod json;
mod text;
mod workbook;

use std::io::Write;

use anyhow::Result;

use super::Format;
use super::grid::Column;
use crate::model::table::{Datum, Kind, Shape};
use crate::model::text::thousands;
use crate::model::{Money, TimeRange, Timestamp, Zone};

const FULL_TIME: &str = "%Y-%m-%d %H:%M:%S";
/// The shape that a form holds until its first table begins.
const NO_TABLE: Shape = Shape::list("", &[]);

/// What stands at the head of a report.
pub struct Cover {
    pub name: String,
    pub made: Timestamp,
    pub span: TimeRange,
    pub zone: Zone,
    pub currency: String,
}

impl Cover {
    fn title(&self) -> String {
        heading(&self.name).replace("Sms", "SMS")
    }

    /// The start of the period, unless it is open.
    fn start(&self) -> Option<Timestamp> {
        (self.span.first != Timestamp::MIN).then_some(self.span.first)
    }

    /// The end of the period, unless it is open.
    fn end(&self) -> Option<Timestamp> {
        (self.span.last != Timestamp::MAX).then_some(self.span.last)
    }

    fn sentence(&self) -> String {
        let long = |time: Timestamp| time.long(self.zone);
        let period = match (self.start(), self.end()) {
            (Some(start), Some(end)) => format!("from {} to {}", long(start), long(end)),
            (Some(start), None) => format!("from {}", long(start)),
            (None, Some(end)) => format!("to {}", long(end)),
            (None, None) => "all that is stored".to_owned(),
        };
        let money = if self.currency.is_empty() { String::new() } else { format!(", and money in {}", self.currency) };
        format!("Made {}, covering {period}. Times are in {}{money}.", long(self.made), self.zone)
    }
}

/// A writer of one format. Each table is a `begin`, its rows and an `end`, and `finish` follows the last.
pub trait Form {
    fn begin(&mut self, shape: Shape) -> Result<()>;

    fn row(&mut self, row: &[Datum]) -> Result<()>;

    /// `totals` is empty for a table with no rows.
    fn end(&mut self, totals: &[Datum]) -> Result<()>;

    fn finish(&mut self) -> Result<()>;
}

pub fn open<'a>(
    format: Format,
    cover: &'a Cover,
    shapes: &[Shape],
    out: &'a mut dyn Write,
) -> Result<Box<dyn Form + 'a>> {
    Ok(match format {
        Format::Text => Box::new(text::Text::new(cover, out)?),
        Format::Csv => Box::new(csv::Csv::new(cover, shapes, out)?),
        Format::Json => Box::new(json::Json::new(cover, out)?),
        Format::Xlsx => Box::new(workbook::Workbook::new(cover, out)),
        Format::Html => Box::new(html::Page::new(cover, out)?),
    })
}

/// Adds a row's counts and money to the totals.
pub fn add_up(totals: &mut Vec<Datum>, shape: Shape, row: &[Datum]) {
    totals.resize(row.len(), Datum::Absent);
    for ((total, datum), (_, kind)) in totals.iter_mut().zip(row).zip(shape.columns) {
        *total = match (kind, &*total, datum) {
            (Kind::Count, Datum::Whole(sum), Datum::Whole(more)) => Datum::Whole(sum.saturating_add(*more)),
            (Kind::Money, Datum::Money(sum), Datum::Money(more)) => {
                Datum::Money([*sum, *more].into_iter().sum::<Money>())
            }
            (Kind::Count | Kind::Money, Datum::Absent, _) => datum.clone(),
            _ => continue,
        };
    }
}

/// The totals as a last row, if there is anything to add up. Its label takes the first column.
fn total_row(totals: &[Datum]) -> Option<Vec<Datum>> {
    let (_, sums) = totals.split_first()?;
    if sums.iter().all(|sum| *sum == Datum::Absent) {
        return None;
    }
    let mut row = vec![Datum::Text("Total".into())];
    row.extend_from_slice(sums);
    Some(row)
}

/// A column's or a report's name as a heading: `fraud_type` gives `Fraud type`.
pub fn heading(name: &str) -> String {
    if matches!(name, "sms" | "imsi" | "min" | "esn" | "ssd") {
        return name.to_uppercase();
    }
    let mut letters = name.chars();
    let Some(initial) = letters.next() else { return String::new() };
    format!("{}{}", initial.to_uppercase(), letters.as_str().replace(['_', '-'], " "))
}

fn is_numeric(kind: Kind) -> bool {
    matches!(kind, Kind::Count | Kind::Id | Kind::Decimal | Kind::Money)
}

pub fn columns(shape: Shape) -> Vec<Column> {
    let column =
        |&(name, kind)| if is_numeric(kind) { Column::number(heading(name)) } else { Column::text(heading(name)) };
    shape.columns.iter().map(column).collect()
}

/// A row's cells as people read them. Times leave their zone to a heading.
pub fn shown(shape: Shape, row: &[Datum], zone: Zone, time_format: &str) -> Vec<String> {
    row.iter().zip(shape.columns).map(|(datum, &(_, kind))| shown_cell(datum, kind, zone, time_format)).collect()
}

fn shown_cell(datum: &Datum, kind: Kind, zone: Zone, time_format: &str) -> String {
    match datum {
        Datum::Absent => String::new(),
        Datum::Text(text) => text.clone(),
        Datum::Whole(count @ 0..) if kind == Kind::Count => thousands(count.unsigned_abs()),
        Datum::Whole(number) => number.to_string(),
        Datum::Decimal(number) => format!("{number:.1}"),
        Datum::Money(amount) => amount.rounded(),
        Datum::Time(time) => time.in_zone(zone).format(time_format).to_string(),
    }
}
