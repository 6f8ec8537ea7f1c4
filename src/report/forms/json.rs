//! Tables as JSON.

use std::io::Write;

use anyhow::Result;
use serde_json::{Value, json};

use super::{Cover, Form, NO_TABLE};
use crate::model::Timestamp;
use crate::model::table::{Datum, Shape};

/// `cases_by_fraud_type`
pub fn key(shape: Shape) -> String {
    let words = shape.title.split([' ', ':', ',']).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase().replace('\'', "")
}

pub fn value(datum: &Datum, cover: &Cover) -> Value {
    match datum {
        Datum::Absent => Value::Null,
        Datum::Text(text) => json!(text),
        Datum::Whole(number) => json!(number),
        Datum::Decimal(number) => json!((number * 100.0).round() / 100.0),
        Datum::Money(amount) => json!(amount),
        Datum::Time(time) => json!(time.rfc3339(cover.zone)),
    }
}

pub struct Json<'a> {
    cover: &'a Cover,
    out: &'a mut dyn Write,
    shape: Shape,
    separator: &'static str,
}

impl<'a> Json<'a> {
    pub fn new(cover: &'a Cover, out: &'a mut dyn Write) -> Result<Self> {
        let Cover { name, made, span, zone, currency } = cover;
        let bound = |time: Timestamp, open| (time != open).then(|| time.rfc3339(*zone));
        let from = bound(span.first, Timestamp::MIN);
        let to = bound(span.last, Timestamp::MAX);
        let head = json!({ "report": name, "made": made.rfc3339(*zone), "timezone": zone.name(), "currency": currency, "from": from, "to": to });
        write!(out, "{},\n  \"tables\": {{", format!("{head:#}").trim_end_matches(['\n', '}']))?;
        Ok(Self { cover, out, shape: NO_TABLE, separator: "" })
    }

    fn object(&self, row: &[Datum], is_wanted: impl Fn(&Datum) -> bool) -> Value {
        let fields = self.shape.columns.iter().zip(row).filter(|(_, datum)| is_wanted(datum));
        fields.map(|((name, _), datum)| (*name, value(datum, self.cover))).collect()
    }
}

impl Form for Json<'_> {
    fn begin(&mut self, shape: Shape) -> Result<()> {
        self.shape = shape;
        Ok(write!(self.out, "{}\n    \"{}\": {{\"rows\": [", std::mem::take(&mut self.separator), key(shape))?)
    }

    fn row(&mut self, row: &[Datum]) -> Result<()> {
        let object = self.object(row, |_| true);
        Ok(write!(self.out, "{}\n      {object}", std::mem::replace(&mut self.separator, ","))?)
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
