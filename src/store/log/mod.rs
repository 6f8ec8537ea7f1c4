//! The record log: compressed blocks, keyed by bucket and time range.
//!
//! A line's records all fall in one bucket, so its history is that bucket's blocks. A trickle
//! leaves small blocks, the tail, which are packed together when there are enough of them.

mod block;
mod column;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use anyhow::{Context, Result};

use super::{Tx, count};
use crate::model::{Ident, Instant, Party, Record, Span};

pub const BUCKETS: usize = 256;
/// Reading any of a block's records costs decoding them all.
const LARGEST_BLOCK: usize = 4096;
/// How many tail blocks a bucket gathers before they are packed.
const TAIL_BLOCKS: u64 = 16;
/// How many records a scan in time order holds at most.
const MOST_SORTED: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucket(pub u8);

impl Bucket {
    /// Part of the store's format: changing it would lose every line's history.
    pub fn of(line: &Party) -> Self {
        let fold =
            |bytes: &[u8]| bytes.iter().fold(0u64, |hash, &byte| hash.wrapping_mul(31).wrapping_add(u64::from(byte)));
        let number = match &line.0 {
            Ident::Packed { prefix, value, .. } => value ^ fold(prefix),
            Ident::Text(text) => fold(text.as_bytes()),
        };
        Self((number.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8)
    }
}

/// Records ready for the log. Making them needs no store, so any thread can.
pub struct Blocks(Vec<(Span, u32, Vec<u8>)>);

impl Blocks {
    /// `records` are all of one bucket, and sorted by line.
    pub fn of<'a>(records: impl IntoIterator<Item = &'a Record>) -> Result<Self> {
        let block = |records: &[&Record]| {
            let span = records.iter().map(|record| Span::at(record.start)).reduce(Span::union).unwrap_or(Span::ALL);
            Ok((span, u32::try_from(records.len())?, block::encode(records)?))
        };
        Vec::from_iter(records).chunks(LARGEST_BLOCK).map(block).collect::<Result<_>>().map(Self)
    }
}

impl Tx<'_> {
    /// Says whether it packed the tail, which gives old records new blocks.
    pub fn append(&self, bucket: Bucket, blocks: Blocks) -> Result<bool> {
        self.insert_blocks(bucket, blocks)?;
        // The size is written out so that SQLite uses the tail's partial index.
        let small = self.one(
            "SELECT count(*) FROM record_blocks INDEXED BY record_blocks_tail WHERE bucket = ? AND records < 256",
            [bucket.0],
            |row| count(row, 0),
        )?;
        if small >= TAIL_BLOCKS {
            let mut tail = Vec::new();
            let sql = "DELETE FROM record_blocks INDEXED BY record_blocks_tail WHERE bucket = ? AND records < 256 RETURNING id, data";
            self.each(sql, [bucket.0], |row| decode(row, |_| Some(Span::ALL), |record| tail.push(record)))?;
            tail.sort_by(|a, b| (a.line(), a).cmp(&(b.line(), b)));
            self.insert_blocks(bucket, Blocks::of(&tail)?)?;
        }
        Ok(small >= TAIL_BLOCKS)
    }

    fn insert_blocks(&self, bucket: Bucket, blocks: Blocks) -> Result<()> {
        blocks.0.into_iter().try_for_each(|(span, records, data)| {
            self.run(
                "INSERT INTO record_blocks VALUES (NULL, ?, ?, ?, ?, ?)",
                (bucket.0, span.first, span.last, records, data),
            )
            .map(drop)
        })
    }

    /// How many records can be read, how many blocks cannot, and how many records those held.
    pub fn check_blocks(&self) -> Result<(u64, u64, u64)> {
        let damaged = self.damaged_blocks()?;
        let lost = damaged.iter().map(|(_, records)| records).sum::<u64>();
        Ok((self.inventory()?.records - lost, damaged.len() as u64, lost))
    }

    /// Gives how many records they held.
    pub fn drop_damaged_blocks(&self) -> Result<u64> {
        let damaged = self.damaged_blocks()?;
        damaged.iter().try_for_each(|(id, _)| self.run("DELETE FROM record_blocks WHERE id = ?", [id]).map(drop))?;
        self.log_changed().map(|()| damaged.iter().map(|(_, records)| records).sum())
    }

    fn damaged_blocks(&self) -> Result<Vec<(i64, u64)>> {
        let mut damaged = Vec::new();
        self.each("SELECT id, data, records FROM record_blocks", [], |row| {
            damaged.extend(decode(row, |_| Some(Span::ALL), drop).is_err().then_some((row.get(0)?, count(row, 2)?)));
            Ok(())
        })?;
        Ok(damaged)
    }

    /// 0 when it has none.
    pub fn last_block(&self, bucket: Bucket) -> Result<i64> {
        self.one("SELECT coalesce(max(id), 0) FROM record_blocks WHERE bucket = ?", [bucket.0], |row| row.get(0))
    }

    /// Visits the bucket's later blocks in the order they were written, and gives the last one's id.
    pub fn each_block_after(
        &self,
        bucket: Bucket,
        mut block: i64,
        mut visit: impl FnMut(&[Record]) -> Result<()>,
    ) -> Result<i64> {
        self.each(
            "SELECT id, data FROM record_blocks WHERE bucket = ? AND id > ? ORDER BY id",
            (bucket.0, block),
            |row| {
                let mut records = Vec::new();
                decode(row, |_| Some(Span::ALL), |record| records.push(record))?;
                block = row.get(0)?;
                visit(&records)
            },
        )?;
        Ok(block)
    }

    /// From the first record's start to the last one's, leaving out any that is dated in the future.
    pub fn log_span(&self) -> Result<Option<Span>> {
        let sql = "SELECT min(first_start), max(last_start) FROM record_blocks WHERE last_start <= unixepoch() + 86400";
        self.one(sql, [], |row| Ok(Option::zip(row.get(0)?, row.get(1)?).map(|(first, last)| Span { first, last })))
    }

    /// The start of the bucket's newest record.
    pub fn newest_in(&self, bucket: Bucket) -> Result<Option<Instant>> {
        self.one("SELECT max(last_start) FROM record_blocks WHERE bucket = ?", [bucket.0], |row| row.get(0))
    }

    /// Visits, in no order, the records of each line that start in the span that `wanted` gives for
    /// it. `span` must hold all those spans.
    pub fn scan_bucket(
        &self,
        bucket: Bucket,
        span: Span,
        wanted: impl Fn(&Party) -> Option<Span>,
        mut visit: impl FnMut(Record),
    ) -> Result<()> {
        let sql = "SELECT id, data FROM record_blocks WHERE bucket = ? AND last_start >= ? AND first_start <= ?";
        self.each(sql, (bucket.0, span.first, span.last), |row| decode(row, &wanted, &mut visit))
    }

    /// Visits, in no order, the line's records that start in `span`.
    pub fn scan_line(&self, line: &Party, span: Span, visit: impl FnMut(Record)) -> Result<()> {
        self.scan_bucket(Bucket::of(line), span, |other| (other == line).then_some(span), visit)
    }

    pub fn has_line(&self, line: &Party) -> Result<bool> {
        let mut found = false;
        self.scan_line(line, Span::ALL, |_| found = true)?;
        Ok(found)
    }

    /// Visits the records that start in `span`, of one line or of all, oldest first. The order is
    /// only rough where over a million of them were fed out of order.
    pub fn each_record(
        &self,
        line: Option<&Party>,
        span: Span,
        mut visit: impl FnMut(Record) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let buckets = line.map_or((0, u8::MAX), |line| (Bucket::of(line).0, Bucket::of(line).0));
        let mut blocks = self.0.prepare_cached(
            "SELECT id, first_start FROM record_blocks WHERE bucket BETWEEN ? AND ? AND last_start >= ? AND first_start <= ? ORDER BY first_start",
        )?;
        let mut blocks = blocks.query((buckets.0, buckets.1, span.first, span.last))?;
        let mut waiting = BinaryHeap::<Reverse<Box<Record>>>::new();
        loop {
            let next: Option<(i64, Instant)> =
                blocks.next()?.map(|row| anyhow::Ok((row.get(0)?, row.get(1)?))).transpose()?;
            let is_due = |record: &Record| next.is_none_or(|(_, first_start)| record.start < first_start);
            while waiting.len() > MOST_SORTED || waiting.peek().is_some_and(|Reverse(record)| is_due(record)) {
                let Some(Reverse(record)) = waiting.pop() else { break };
                if visit(*record)?.is_break() {
                    return Ok(());
                }
            }
            let Some((id, _)) = next else { return Ok(()) };
            let wanted = |other: &Party| line.is_none_or(|line| line == other).then_some(span);
            self.each("SELECT id, data FROM record_blocks WHERE id = ?", [id], |row| {
                decode(row, wanted, |record| waiting.push(Reverse(Box::new(record))))
            })?;
        }
    }
}

/// Decodes a row of `id, data`.
fn decode(row: &rusqlite::Row, wanted: impl Fn(&Party) -> Option<Span>, visit: impl FnMut(Record)) -> Result<()> {
    let id: i64 = row.get(0)?;
    block::decode(row.get_ref(1)?.as_blob()?, wanted, visit)
        .with_context(|| format!("block {id} of the record log is damaged; run `centinela doctor`"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::call;
    use crate::store::Store;

    #[test]
    fn buckets_are_part_of_the_format() {
        let buckets = ["+593991234568", "1002", "sip:ana@example.org"].map(|line| Bucket::of(&Party::new(line)).0);
        assert_eq!(buckets, [204, 69, 41]);
    }

    #[test]
    fn a_trickle_is_packed_and_comes_back_in_order() {
        let line = Party::new("+593991234567");
        let records: Vec<_> = (0..600).map(|n| call("+593991234567", "1002", n * 7 % 600, 5)).collect();
        let mut store = Store::in_memory().unwrap();
        let read_back = store.write(|tx| {
            records.iter().try_for_each(|record| tx.append(Bucket::of(&line), Blocks::of([record])?).map(drop))?;
            assert!(tx.one("SELECT count(*) FROM record_blocks", [], |row| count(row, 0))? <= TAIL_BLOCKS + 2);
            let mut read_back = Vec::new();
            tx.each_record(None, Span::ALL, |record| {
                read_back.push(record);
                Ok(ControlFlow::Continue(()))
            })?;
            Ok(read_back)
        });
        let mut expected = records;
        expected.sort();
        assert_eq!(read_back.unwrap(), expected);
    }
}
