//! Tables as JSON. The outer objects are written by hand, so that no row is kept in memory.

use std::io::Write;

use anyhow::Result;
use serde_json::{Value, json};

use super::{Cover, Form, NO_TABLE};
use crate::model::Zone;
use crate::model::table::{Datum, Shape};

/// The table's title as a key, such as `cases_by_fraud_type`.
pub fn table_key(shape: Shape) -> String {
    let words = shape.title.split([' ', ':', ',']).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase().replace('\'', "")
}

pub fn value(datum: &Datum, zone: Zone) -> Value {
    match datum {
        Datum::Absent => Value::Null,
        Datum::Text(text) => json!(text),
        Datum::Whole(number) => json!(number),
        Datum::Decimal(number) => json!((number * 100.0).round() / 100.0),
        Datum::Money(amount) => json!(amount),
        Datum::Time(time) => json!(time.rfc3339(zone)),
    }
}

pub struct Json<'a> {
    cover: &'a Cover,
    out: &'a mut dyn Write,
    shape: Shape,
    /// What goes before the next table or row: a comma, unless that is the first of its list.
    separator: &'static str,
}

impl<'a> Json<'a> {
    pub fn new(cover: &'a Cover, out: &'a mut dyn Write) -> Result<Self> {
        let zone = cover.zone;
        let head = json!({
            "report": cover.name,
            "made": cover.made.rfc3339(zone),
            "timezone": zone.name(),
            "currency": cover.currency,
            "from": cover.start().map(|time| time.rfc3339(zone)),
            "to": cover.end().map(|time| time.rfc3339(zone)),
        });

        // The closing brace is cut off, so that the tables can follow as one more field.
        let head = format!("{head:#}");
        write!(out, "{},\n  \"tables\": {{", head.trim_end_matches(['\n', '}']))?;
        Ok(Self { cover, out, shape: NO_TABLE, separator: "" })
    }

    fn object(&self, row: &[Datum], is_wanted: impl Fn(&Datum) -> bool) -> Value {
        let fields = self.shape.columns.iter().zip(row).filter(|(_, datum)| is_wanted(datum));
        fields.map(|((name, _), datum)| (*name, value(datum, self.cover.zone))).collect()
    }
}

impl Form for Json<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        write!(self.out, "{}\n    \"{}\": {{\"rows\": [", self.separator, table_key(shape))?;
        self.separator = "";
        Ok(())
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        let object = self.object(row, |_| true);
        write!(self.out, "{}\n      {object}", self.separator)?;
        self.separator = ",";
        Ok(())
    }

    fn end(&mut self, totals: &[Datum]) -> Result<()> {
        self.separator = ",";
        let totals = self.object(totals, |total| *total != Datum::Absent);
        Ok(write!(self.out, "\n    ], \"totals\": {totals}}}")?)
    }

    fn finish(&mut self) -> Result<()> {
        Ok(writeln!(self.out, "\n  }}\n}}")?)
    }
}
