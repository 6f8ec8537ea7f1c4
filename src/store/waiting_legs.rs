//! The rows that wait for the rest of their call.

use anyhow::Result;
use rusqlite::Row;

use super::limit;
use super::tx::subject;
use crate::model::{Leg, Record, Tie, TimeRange, Timestamp};

pub struct WaitingLeg {
    pub leg: Leg,
    /// The call as far as it is known. Of several legs of one call, one has it.
    pub record: Option<Record>,
}

fn waiting_leg(row: &Row) -> rusqlite::Result<WaitingLeg> {
    let leg = Leg { waits_until: row.get("until")?, ..row.get("leg")? };
    Ok(WaitingLeg { leg, record: row.get("record")? })
}

subject!(waiting_legs: WaitingLegReader, WaitingLegWriter);

impl WaitingLegReader<'_> {
    pub fn any(&self) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM waiting_legs)", [])
    }

    pub fn count(&self) -> Result<u64> {
        self.tx.count("SELECT count(*) FROM waiting_legs", [])
    }

    /// Counts the calls that the legs are listed as.
    pub fn count_calls(&self) -> Result<u64> {
        self.tx.count("SELECT count(record) FROM waiting_legs", [])
    }

    /// Gives the waiting calls that start in `span`, the oldest first.
    pub fn records(&self, span: TimeRange) -> Result<Vec<Record>> {
        let sql = "SELECT record FROM waiting_legs WHERE record IS NOT NULL AND start BETWEEN ? AND ? ORDER BY start";
        self.tx.values(sql, (span.first, span.last))
    }
}

impl WaitingLegWriter<'_> {
    /// Says whether the leg is new.
    pub fn put(&self, WaitingLeg { leg, record }: &WaitingLeg, until: Timestamp) -> Result<bool> {
        let id = Tie::of(&serde_json::to_string(leg)?);
        let start = record.as_ref().unwrap_or(&leg.record).start;
        let sql = "INSERT OR IGNORE INTO waiting_legs (id, leg, until, record, start) VALUES (?, ?, ?, ?, ?)";
        let is_new = self.tx.run(sql, (id, leg, until, record, start))? > 0;
        for tie in leg.ties.iter().chain(&leg.caller_tie().filter(|_| leg.is_echo)) {
            self.tx.run("INSERT OR IGNORE INTO waiting_ties (tie, leg) VALUES (?, ?)", (tie, id))?;
        }
        Ok(is_new)
    }

    /// Takes out at most `most` of the legs that have this tie.
    pub fn take_tied(&self, tie: Tie, most: u64) -> Result<Vec<WaitingLeg>> {
        // Nearly every tie has none, and a query is much quicker than a deletion that finds nothing.
        let ids: Vec<i64> =
            self.tx.values("SELECT leg FROM waiting_ties WHERE tie = ? LIMIT ?", (tie, limit(Some(most))))?;
        self.take(ids)
    }

    /// Takes out at most `most` of the legs whose wait is over.
    pub fn take_overdue(&self, now: Timestamp, most: u64) -> Result<Vec<WaitingLeg>> {
        let sql = "SELECT id FROM waiting_legs WHERE until <= ? ORDER BY until LIMIT ?";
        self.take(self.tx.values(sql, (now, limit(Some(most))))?)
    }

    fn take(&self, ids: Vec<i64>) -> Result<Vec<WaitingLeg>> {
        let mut taken = Vec::new();
        for id in ids {
            taken.extend(self.tx.first(
                "SELECT leg, until, record FROM waiting_legs WHERE id = ?",
                [id],
                waiting_leg,
            )?);
            self.tx.run("DELETE FROM waiting_legs WHERE id = ?", [id])?;
        }
        Ok(taken)
    }
}
