//! Tables of typed values, which reports and the console's listings are made of.

use super::{Money, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// Text that names a number or a handset, which can be looked up.
    Identity,
    Count,
    /// A number that names a row, and is not added up.
    Id,
    Decimal,
    Money,
    Time,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Absent,
    Text(String),
    Whole(i64),
    Decimal(f64),
    Money(Money),
    Time(Timestamp),
}

impl Datum {
    pub fn text(value: Option<impl ToString>) -> Self {
        value.map_or(Self::Absent, |value| Self::Text(value.to_string()))
    }

    pub fn count(count: u64) -> Self {
        Self::Whole(count.cast_signed())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub title: &'static str,
    /// The columns have the same names as in JSON and CSV.
    pub columns: &'static [(&'static str, Kind)],
    /// Whether its first count is worth drawing against its first column.
    pub has_chart: bool,
}

impl Shape {
    pub const fn list(title: &'static str, columns: &'static [(&'static str, Kind)]) -> Self {
        Self { title, columns, has_chart: false }
    }

    pub const fn chart(title: &'static str, columns: &'static [(&'static str, Kind)]) -> Self {
        Self { title, columns, has_chart: true }
    }
}
