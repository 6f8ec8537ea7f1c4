//! The calls that were made of legs, by the ids that their switch gave them.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::tx::subject;
use crate::model::{Claim, Counted, DAY, TimeRange};

fn days(span: TimeRange) -> RangeInclusive<i64> {
    span.first.0.div_euclid(DAY)..=span.last.0.div_euclid(DAY)
}

subject!(counted_calls: CountedCallReader, CountedCallWriter);

impl CountedCallReader<'_> {
    /// Gives the calls that were counted under the claim, and that meet `span`.
    pub fn meeting(&self, claim: Claim, span: TimeRange) -> Result<Vec<Counted>> {
        // Only a broken switch gives one id to more calls than this, and each of its rows must not read them all.
        const MOST: i64 = 64;
        let sql = "
            SELECT first, last, is_answered
            FROM counted_calls
            WHERE day = ? AND claim = ? AND first <= ?
            ORDER BY first DESC
            LIMIT ?";
        let mut found = Vec::new();
        for day in days(span) {
            found.extend(self.tx.all(sql, (day, claim, span.last, MOST), |row| {
                let span = TimeRange { first: row.get("first")?, last: row.get("last")? };
                Ok(Counted { span, is_answered: row.get("is_answered")? })
            })?);
        }
        found.retain(|counted| counted.span.meets(span));
        Ok(found)
    }
}

impl CountedCallWriter<'_> {
    pub fn add(&self, claim: Claim, Counted { span, is_answered }: Counted) -> Result<()> {
        let sql = "
            INSERT INTO counted_calls (day, claim, first, last, is_answered)
            VALUES (?, ?, ?, ?, ?)
            ON CONFLICT DO UPDATE SET last = max(last, excluded.last)";
        for day in days(span) {
            self.tx.run(sql, (day, claim, span.first, span.last, is_answered))?;
        }
        Ok(())
    }
}
