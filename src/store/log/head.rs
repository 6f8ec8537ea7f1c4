//! A bucket of the log, and the one row that says how far it has got.

use anyhow::Result;
use rusqlite::Row;

use crate::model::{Address, Cluster, Ident, Party, TimeRange, Timestamp};
use crate::store::tx::subject;

pub const BUCKETS: usize = 256;

/// A block's id has its serial in this many low bits, and its bucket above them.
const SERIAL_BITS: u32 = 40;
/// Multiplying by 2^64 over the golden ratio spreads neighbouring numbers across the high bits.
const GOLDEN_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucket(pub u8);

/// Gives a number for a line, in the lines' own order as long as they are written alike. Like the two hashes below,
/// it is part of the store's format: changing it would lose every line's history.
pub(super) fn line_key(line: &Party) -> i64 {
    match &line.0 {
        Ident::Packed { value, .. } => value.cast_signed(),
        Ident::Text(_) => line.0.digest().into(),
    }
}

#[inline]
fn hash(line: &Party) -> u64 {
    let fold =
        |bytes: &[u8]| bytes.iter().fold(0u64, |hash, &byte| hash.wrapping_mul(31).wrapping_add(u64::from(byte)));
    let number = match &line.0 {
        Ident::Packed { prefix, value, .. } => value ^ fold(prefix),
        Ident::Text(text) => fold(text.as_bytes()),
    };
    number.wrapping_mul(GOLDEN_MULTIPLIER)
}

/// Gives the serial in a block's id.
pub(super) fn serial_of(id: i64) -> i64 {
    id & ((1 << SERIAL_BITS) - 1)
}

impl Bucket {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).map(Self)
    }

    #[inline]
    pub fn of(line: &Party) -> Self {
        Self((hash(line) >> (u64::BITS - u8::BITS)) as u8)
    }

    /// Says which of its bucket's pages of profiles a line is on.
    pub(in crate::store) fn page_of(line: &Party, pages: u32) -> u32 {
        (hash(line) >> 32) as u32 % pages.max(1)
    }

    pub fn partition(self, cluster: &Cluster) -> Address {
        cluster.partition_of(self.0.into())
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Gives the id of a block's row. A bucket's blocks lie together, in the order they were written.
    pub(in crate::store) fn block(self, serial: i64) -> i64 {
        i64::from(self.0) << SERIAL_BITS | serial
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Head {
    /// The serial of its last block. Serials count from 1.
    pub serial: i64,
    /// The blocks after this one are its tail.
    pub settled: i64,
    /// The start of its newest record.
    pub newest: Option<Timestamp>,
    /// The span of its records' starts, leaving out any that were dated in the future when they came.
    pub span: Option<TimeRange>,
    /// The last block that its saved profiles have learnt.
    pub saved_through: i64,
    pub saved_lines: u32,
    /// How many records the saved profiles have not learnt.
    pub unsaved: u32,
}

impl Head {
    /// Widens its span to take in records that start then.
    pub fn cover(&mut self, starts: impl Iterator<Item = Timestamp>) {
        if let Some(span) = TimeRange::so_far(starts) {
            self.widen(span);
        }
    }

    pub(super) fn widen(&mut self, span: TimeRange) {
        self.span = Some(self.span.map_or(span, |held| held.union(span)));
    }
}

fn head(row: &Row) -> rusqlite::Result<Head> {
    let (serial, settled, newest, first, last, saved_through, saved_lines, unsaved) = row.try_into()?;
    let span = Option::zip(first, last).map(|(first, last)| TimeRange { first, last });
    Ok(Head { serial, settled, newest, span, saved_through, saved_lines, unsaved })
}

subject!(heads: HeadReader, HeadWriter);

impl HeadReader<'_> {
    pub fn get(&self, bucket: Bucket) -> Result<Head> {
        let sql = "
            SELECT serial, settled, newest, first_start, last_start, saved_through, saved_lines, unsaved
            FROM buckets
            WHERE bucket = ?";
        Ok(self.tx.first(sql, [bucket.0], head)?.unwrap_or_default())
    }

    /// Gives the start of the latest record, if that is dated ahead of the clock.
    pub fn furthest_ahead(&self) -> Result<Option<Timestamp>> {
        self.tx.value("SELECT max(newest) FROM buckets WHERE newest > ?", [Timestamp::latest_credible()])
    }

    /// Gives the span from the first record's start to the last one's.
    pub fn log_span(&self) -> Result<Option<TimeRange>> {
        self.tx.one("SELECT min(first_start), max(last_start) FROM buckets", [], |row| {
            Ok(Option::zip(row.get(0)?, row.get(1)?).map(|(first, last)| TimeRange { first, last }))
        })
    }
}

impl HeadWriter<'_> {
    pub fn set(&self, bucket: Bucket, head: &Head) -> Result<()> {
        let Head { serial, settled, newest, span, saved_through, saved_lines, unsaved } = head;
        let first = span.map(|span| span.first);
        let last = span.map(|span| span.last);
        let values = (bucket.0, serial, settled, newest, first, last, saved_through, saved_lines, unsaved);
        let sql = "
            REPLACE INTO buckets (
                bucket, serial, settled, newest, first_start, last_start, saved_through, saved_lines, unsaved
            )
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
        self.tx.run(sql, values)?;
        Ok(())
    }
}
