//! The files and pipes that were read, and the rows that were kept aside.

use anyhow::Result;

use super::tx::subject;
use super::{count, limit};
use crate::model::{Rejection, Timestamp};

/// What became of the rows that were read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub stored: u64,
    pub duplicates: u64,
    pub rejected: u64,
    /// How many of the duplicates are no repeats, but are older than the retention period.
    pub past_retention: u64,
    /// How many of the stored rows and the duplicates are dated ahead of the clock.
    pub ahead: u64,
    /// How many rows told only of a call's answer or stop. They are parts of a record, and are not among those read.
    pub call_events: u64,
}

impl Tally {
    pub fn read(&self) -> u64 {
        self.stored + self.duplicates + self.rejected
    }

    pub fn count(&mut self, is_new: bool) {
        if is_new {
            self.stored += 1;
        } else {
            self.duplicates += 1;
        }
    }
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.stored += other.stored;
        self.duplicates += other.duplicates;
        self.rejected += other.rejected;
        self.past_retention += other.past_retention;
        self.ahead += other.ahead;
        self.call_events += other.call_events;
    }
}

#[derive(Clone, Debug)]
pub struct RejectedRow {
    pub time: Timestamp,
    pub source: String,
    pub rejection: Rejection,
}

subject!(loads: LoadReader, LoadWriter);

impl LoadReader<'_> {
    /// Gives how far a followed file has been committed.
    pub fn line_reached(&self, identity: &str) -> Result<u64> {
        self.tx.count("SELECT coalesce(max(line), 0) FROM loads WHERE identity = ?", [identity])
    }

    pub fn each_rejected_row(&self, most: Option<u64>, mut visit: impl FnMut(RejectedRow) -> Result<()>) -> Result<()> {
        let sql = "SELECT time, source, line, cause, text, header FROM rejected_rows ORDER BY id LIMIT ?";
        self.tx.each(sql, [limit(most)], |row| {
            let rejection = Rejection {
                line: count(row, "line")?,
                cause: row.get("cause")?,
                text: row.get("text")?,
                header: row.get("header")?,
            };
            visit(RejectedRow { time: row.get("time")?, source: row.get("source")?, rejection })
        })
    }
}

impl LoadWriter<'_> {
    pub fn begin(&self, by: &str, source: &str) -> Result<i64> {
        self.tx
            .value("INSERT INTO loads (time, by, source) VALUES (?, ?, ?) RETURNING id", (Timestamp::now(), by, source))
    }

    /// Adds a batch that ended at `line` of the source.
    pub fn advance(&self, load: i64, line: u64, batch: Tally, identity: Option<&String>) -> Result<()> {
        let sql = "
            UPDATE loads
            SET
                updated = unixepoch(),
                line = max(line, ?),
                stored = stored + ?,
                duplicates = duplicates + ?,
                rejected = rejected + ?,
                identity = ?
            WHERE id = ?";
        let values = (
            line.cast_signed(),
            batch.stored.cast_signed(),
            batch.duplicates.cast_signed(),
            batch.rejected.cast_signed(),
            identity,
            load,
        );
        self.tx.run(sql, values)?;
        Ok(())
    }

    /// Keeps a bad row once, however often its file is fed.
    pub fn keep_rejected(&self, source: &str, rejection: &Rejection) -> Result<()> {
        let sql = "
            INSERT INTO rejected_rows (time, source, line, cause, text, header)
            SELECT ?1, ?2, ?3, ?4, ?5, ?6
            WHERE NOT EXISTS (SELECT 1 FROM rejected_rows WHERE source = ?2 AND line = ?3 AND text = ?5)";
        self.tx.run(
            sql,
            (
                Timestamp::now(),
                source,
                rejection.line.cast_signed(),
                &rejection.cause,
                &rejection.text,
                &rejection.header,
            ),
        )?;
        Ok(())
    }
}
