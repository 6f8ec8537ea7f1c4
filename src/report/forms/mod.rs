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

    fn sentence(&self) -> String {
        let bound = |word, time: Timestamp, open| {
            if time == open { String::new() } else { format!(" {word} {}", time.long(self.zone)) }
        };
        let period = bound("from", self.span.first, Timestamp::MIN) + &bound("to", self.span.last, Timestamp::MAX);
        let money = if self.currency.is_empty() { String::new() } else { format!(", and money in {}", self.currency) };
        let period = if period.is_empty() { " all that is stored" } else { &period };
        format!("Made {}, covering{period}. Times are in {}{money}.", self.made.long(self.zone), self.zone)
    }
}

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

/// The totals as a last row, if there is anything to add up.
fn total_row(totals: &[Datum]) -> Option<Vec<Datum>> {
    let sums = totals.get(1..).filter(|sums| sums.iter().any(|sum| *sum != Datum::Absent))?;
    Some([&[Datum::Text("Total".into())], sums].concat())
}

/// `Fraud type` from `fraud_type`
pub fn heading(name: &str) -> String {
    match name {
        "sms" | "imsi" | "min" | "esn" | "ssd" => name.to_uppercase(),
        _ => name
            .chars()
            .take(1)
            .flat_map(char::to_uppercase)
            .chain(name.replace(['_', '-'], " ").chars().skip(1))
            .collect(),
    }
}

fn is_numeric(kind: Kind) -> bool {
    matches!(kind, Kind::Count | Kind::Id | Kind::Decimal | Kind::Money)
}

pub fn columns(shape: Shape) -> Vec<Column> {
    let column =
        |&(name, kind)| if is_numeric(kind) { Column::number(heading(name)) } else { Column::text(heading(name)) };
    shape.columns.iter().map(column).collect()
}

/// For people. Times leave their zone to a heading.
pub fn shown(shape: Shape, row: &[Datum], zone: Zone, time_format: &str) -> Vec<String> {
    let show = |(datum, (_, kind)): (&Datum, &(_, Kind))| match datum {
        Datum::Absent => String::new(),
        Datum::Text(text) => text.clone(),
        Datum::Whole(count @ 0..) if *kind == Kind::Count => thousands(count.unsigned_abs()),
        Datum::Whole(number) => number.to_string(),
        Datum::Decimal(number) => format!("{number:.1}"),
        Datum::Money(amount) => amount.rounded(),
        Datum::Time(time) => time.in_zone(zone).format(time_format).to_string(),
    };
    row.iter().zip(shape.columns).map(show).collect()
}

const FULL_TIME: &str = "%Y-%m-%d %H:%M:%S";
const NO_TABLE: Shape = Shape::list("", &[]);
