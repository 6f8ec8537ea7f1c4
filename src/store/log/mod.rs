//! The record log: blocks of packed records, keyed by bucket and time range.
//!
//! A line's records all fall in one bucket, so its history is that bucket's blocks. A block that is
//! damaged reads as empty, and [`Damage`] says that one was met.

mod block;
mod column;
mod head;
#[cfg(test)]
mod tests;
mod upgrade;
mod view;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};

use super::count;
use crate::model::{Party, Record, TimeRange, Timestamp};
use crate::store::tx::subject;
use block::Block;
pub use block::Run;
pub use head::{BUCKETS, Bucket, Head};
pub(super) use upgrade::from_format_1;
pub use view::{Appendix, BucketLog};
use view::{Label, NewBlock};

/// How many records a scan in time order holds at most.
const MAX_SORTED: usize = 1 << 20;

/// Whether any of the connections that share it has passed over a damaged block.
#[derive(Clone, Default)]
pub struct Damage(Arc<AtomicBool>);

impl Damage {
    pub const WARNING: &str = "a damaged block of records was passed over; run `centinela doctor`";

    /// Says whether damage was met since this was last asked.
    pub fn was_met(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

/// `records` are in order of line.
pub fn runs<'a>(records: &'a [&'a Record]) -> Vec<Run<'a>> {
    records
        .chunk_by(|a, b| a.line() == b.line())
        .map(|records| Run { line: records[0].line(), age: 0, records })
        .collect()
}

/// Records in blocks that are in no log, for sending to another store.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Packed(Vec<Vec<u8>>);

impl Packed {
    pub fn extend(&mut self, runs: &[Run]) -> Result<()> {
        self.0.extend(view::cut(runs, 0)?.into_iter().map(|block| block.data));
        Ok(())
    }

    /// `records` are in order of line.
    pub fn add(&mut self, records: &[Record]) -> Result<()> {
        self.extend(&runs(&Vec::from_iter(records)))
    }

    /// Visits the records in the order they were added.
    pub fn each(self, mut visit: impl FnMut(Record)) -> Result<()> {
        for bytes in self.0 {
            let block = Block::open(bytes).context("a message has a damaged block of records")?;
            block.each(block.runs(), TimeRange::ALL, |_, record| visit(record));
        }
        Ok(())
    }
}

/// A block of the log whose records cannot be read.
pub struct DamagedBlock {
    pub id: i64,
    pub records: u64,
    pub span: TimeRange,
}

subject!(log: LogReader, LogWriter);

impl LogReader<'_> {
    /// Counts the records in this store's own log.
    pub fn count(&self) -> Result<u64> {
        self.tx.count("SELECT coalesce(sum(records), 0) FROM record_blocks", [])
    }

    fn block(&self, id: i64) -> Result<Option<Block>> {
        let data = self.tx.first("SELECT data FROM record_blocks WHERE id = ?", [id], |row| Ok(row.get(0).ok()))?;
        let block = data.flatten().and_then(Block::open);
        if block.is_none() {
            self.tx.damage.0.store(true, Ordering::Relaxed);
        }
        Ok(block)
    }

    /// Gives each damaged block's id, how many records it held, and from when to when.
    pub fn damaged_blocks(&self) -> Result<Vec<DamagedBlock>> {
        let mut damaged = Vec::new();
        self.tx.each("SELECT id, records, first_start, last_start, data FROM record_blocks", [], |row| {
            let block = row.get("data").ok().and_then(Block::open);
            if block.is_none() {
                let id = row.get("id")?;
                let records = count(row, "records")?;
                let span = TimeRange { first: row.get("first_start")?, last: row.get("last_start")? };
                damaged.push(DamagedBlock { id, records, span });
            }
            Ok(())
        })?;
        Ok(damaged)
    }

    /// Visits, in no order, the records of the newest blocks, until it has visited `enough`.
    pub fn scan_newest(&self, enough: u64, mut visit: impl FnMut(Record)) -> Result<()> {
        let mut statement =
            self.tx.sql.prepare_cached("SELECT id FROM record_blocks ORDER BY last_start DESC LIMIT ?")?;
        let mut ids = statement.query([enough.cast_signed()])?;
        let mut visited = 0;
        while visited < enough
            && let Some(row) = ids.next()?
        {
            let Some(block) = self.block(row.get("id")?)? else { continue };
            block.each(block.runs(), TimeRange::ALL, |_, record| {
                visited += 1;
                visit(record);
            });
        }
        Ok(())
    }

    /// Visits, in no order, the line's records that start in `span`.
    pub fn scan_line(&self, line: &Party, span: TimeRange, visit: impl FnMut(Record)) -> Result<()> {
        BucketLog::open(self.tx, Bucket::of(line))?.scan(line, span, visit)
    }

    pub fn has_line(&self, line: &Party) -> Result<bool> {
        BucketLog::open(self.tx, Bucket::of(line))?.has_line(line)
    }

    /// Visits the records that start in `span`, of one line or of all, oldest first. The order is
    /// only rough where over a million of them were fed out of order.
    pub fn each_record(
        &self,
        line: Option<&Party>,
        span: TimeRange,
        mut visit: impl FnMut(Record) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let bucket = line.map(Bucket::of);
        let first_bucket = bucket.map_or(0, |bucket| bucket.0);
        let last_bucket = bucket.map_or(u8::MAX, |bucket| bucket.0);
        let sql = "
            SELECT id, first_start
            FROM record_blocks
            WHERE bucket BETWEEN ?1 AND ?2
                AND last_start >= ?3
                AND first_start <= ?4
                AND (?5 IS NULL OR ?5 BETWEEN first_line AND last_line)
            ORDER BY first_start";
        let mut statement = self.tx.sql.prepare_cached(sql)?;
        let mut blocks =
            statement.query((first_bucket, last_bucket, span.first, span.last, line.map(head::line_key)))?;

        // Blocks come in order of their first start. Once the next one begins at 10:00, no record still to come
        // can be earlier, so those that wait from before 10:00 are due.
        let mut waiting = BinaryHeap::<Reverse<Box<Record>>>::new();
        loop {
            let next: Option<(i64, Timestamp)> = blocks.next()?.map(TryInto::try_into).transpose()?;
            let is_due = |record: &Record| next.is_none_or(|(_, first_start)| record.start < first_start);
            while waiting.len() > MAX_SORTED || waiting.peek().is_some_and(|Reverse(record)| is_due(record)) {
                let Some(Reverse(record)) = waiting.pop() else { break };
                if visit(*record)?.is_break() {
                    return Ok(());
                }
            }

            let Some((id, _)) = next else { return Ok(()) };
            if let Some(block) = self.block(id)? {
                let runs = line.map_or(block.runs(), |line| block.runs_of(line));
                block.each(runs, span, |_, record| waiting.push(Reverse(Box::new(record))));
            }
        }
    }
}

impl LogWriter<'_> {
    pub fn append(&self, bucket: Bucket, appendix: Appendix, head: &Head) -> Result<()> {
        for serial in appendix.packed {
            self.drop_block(bucket.block(serial))?;
        }
        for block in appendix.blocks {
            self.insert_block(bucket, block)?;
        }
        self.tx.heads().set(bucket, head)
    }

    fn insert_block(&self, bucket: Bucket, block: NewBlock) -> Result<()> {
        let NewBlock { label, records, data } = block;
        let Label { serial, span, first_line, last_line } = label;
        let values = (bucket.block(serial), bucket.0, span.first, span.last, first_line, last_line, records, data);
        let sql = "
            INSERT INTO record_blocks (id, bucket, first_start, last_start, first_line, last_line, records, data)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?)";
        self.tx.run(sql, values)?;
        Ok(())
    }

    pub fn drop_block(&self, id: i64) -> Result<()> {
        self.tx.run("DELETE FROM record_blocks WHERE id = ?", [id])?;
        Ok(())
    }
}
