//! Reading one bucket, and making its next blocks. Neither writes, so any connection can do them.

use std::rc::Rc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use rusqlite::Row;

use super::block::{Block, Run, encode};
use super::head::{Bucket, Head, line_key, serial_of};
use crate::model::{DAY, Party, Record, TimeRange};
use crate::store::ReadTx;

/// A read for one line costs a whole block, and each block costs a row.
const MAX_BLOCK_RECORDS: usize = 1600;
/// A trickle leaves blocks smaller than this. They are the bucket's tail, and are packed together.
const SMALL_BLOCK_RECORDS: usize = 256;
/// A tail is packed once it has this many blocks, and its bucket's stagger.
const MIN_TAIL_BLOCKS: i64 = 12;
/// Buckets pack at this many different lengths, so that no one commit of a stream packs them all.
const TAIL_STAGGER: u8 = 8;
const MAX_CACHED_BYTES: usize = 32 << 20;

/// What is known of a block without reading it.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub serial: i64,
    pub span: TimeRange,
    /// The least [`line_key`] in the block.
    pub first_line: i64,
    /// The greatest [`line_key`] in the block.
    pub last_line: i64,
}

macro_rules! labels {
    ($condition:literal) => {
        concat!("SELECT id, first_start, last_start, first_line, last_line FROM record_blocks WHERE ", $condition)
    };
}

fn label(row: &Row) -> rusqlite::Result<Label> {
    let (id, first, last, first_line, last_line) = row.try_into()?;
    Ok(Label { serial: serial_of(id), span: TimeRange { first, last }, first_line, last_line })
}

impl Label {
    fn may_have(&self, line: &Party) -> bool {
        (self.first_line..=self.last_line).contains(&line_key(line))
    }

    fn of(serial: i64, runs: &[Run]) -> Self {
        let starts = runs.iter().flat_map(|run| run.records).map(|record| TimeRange::at(record.start));
        let span = starts.reduce(TimeRange::union).unwrap_or(TimeRange::ALL);

        let mut first_line = i64::MAX;
        let mut last_line = i64::MIN;
        for run in runs {
            let key = line_key(run.line);
            first_line = first_line.min(key);
            last_line = last_line.max(key);
        }
        Self { serial, span, first_line, last_line }
    }
}

pub(super) struct NewBlock {
    pub label: Label,
    pub records: u32,
    pub data: Vec<u8>,
}

/// A change to the log, ready to be written.
#[derive(Default)]
pub struct Appendix {
    pub(super) blocks: Vec<NewBlock>,
    /// The blocks of the tail whose records the new ones have too.
    pub(super) packed: Vec<i64>,
}

/// The small blocks at the end of a bucket, read so that they can be packed.
#[derive(Default)]
struct Tail {
    serials: Vec<i64>,
    records: Vec<AgedRecord>,
}

struct AgedRecord {
    /// This becomes its [`Run::age`].
    age: i64,
    record: Record,
}

impl Tail {
    /// Groups the records by line and age. A run needs a slice of references, so `references` has one to each record.
    fn runs<'a>(&'a self, mut references: &'a [&'a Record]) -> Vec<Run<'a>> {
        let mut runs = Vec::new();
        for run in self.records.chunk_by(|a, b| a.age == b.age && a.record.line() == b.record.line()) {
            let first = &run[0];
            let records = references.split_off(..run.len()).unwrap_or_default();
            runs.push(Run { line: first.record.line(), age: first.age, records });
        }
        runs
    }
}

/// A reader of one bucket. It keeps the blocks that it has read, since a bucket's lines are asked about
/// one after another.
pub struct BucketLog<'a> {
    pub tx: &'a ReadTx<'a>,
    pub bucket: Bucket,
    pub head: Head,
    /// The span that was last looked up, and the labels of the blocks that touch it.
    by_time: Option<(TimeRange, Rc<[Label]>)>,
    /// The serial that was last looked up, and the labels of the blocks after it.
    latest: Option<(i64, Rc<[Label]>)>,
    /// The blocks that have been read, by serial. A damaged one is `None`.
    blocks: HashMap<i64, Option<Rc<Block>>>,
    cached_bytes: usize,
}

impl<'a> BucketLog<'a> {
    pub fn open(tx: &'a ReadTx, bucket: Bucket) -> Result<Self> {
        Ok(Self {
            tx,
            bucket,
            head: tx.heads().get(bucket)?,
            by_time: None,
            latest: None,
            blocks: HashMap::default(),
            cached_bytes: 0,
        })
    }

    fn block(&mut self, serial: i64) -> Result<Option<Rc<Block>>> {
        if let Some(block) = self.blocks.get(&serial) {
            return Ok(block.clone());
        }
        if self.cached_bytes > MAX_CACHED_BYTES {
            self.blocks = HashMap::default();
            self.cached_bytes = 0;
        }
        let block = self.tx.log().block(self.bucket.block(serial))?.map(Rc::new);
        self.cached_bytes += block.as_ref().map_or(0, |block| block.size());
        self.blocks.insert(serial, block.clone());
        Ok(block)
    }

    /// Gives the labels of the blocks that touch `span`, and perhaps of others.
    fn touching(&mut self, span: TimeRange) -> Result<Rc<[Label]>> {
        let span = match &self.by_time {
            Some((held, labels)) if held.union(span) == *held => return Ok(Rc::clone(labels)),
            // A second question is seldom the last.
            Some(_) => span.widened(DAY),
            None => span,
        };
        let sql = labels!("bucket = ? AND last_start >= ? AND first_start <= ?");
        let labels: Rc<[Label]> = self.tx.all(sql, (self.bucket.0, span.first, span.last), label)?.into();
        self.by_time = Some((span, Rc::clone(&labels)));
        Ok(labels)
    }

    /// Gives the labels of the blocks after `serial`, and perhaps of earlier ones, in order.
    fn after(&mut self, serial: i64) -> Result<Rc<[Label]>> {
        if let Some((held, labels)) = &self.latest
            && *held <= serial
        {
            return Ok(Rc::clone(labels));
        }
        let ids = (self.bucket.block(serial), self.bucket.block(self.head.serial));
        let labels: Rc<[Label]> = self.tx.all(labels!("id > ? AND id <= ? ORDER BY id"), ids, label)?.into();
        self.latest = Some((serial, Rc::clone(&labels)));
        Ok(labels)
    }

    /// Visits, in no order, the line's records that start in `span`.
    pub fn scan(&mut self, line: &Party, span: TimeRange, mut visit: impl FnMut(Record)) -> Result<()> {
        for label in self.touching(span)?.iter().filter(|label| label.span.meets(span) && label.may_have(line)) {
            let Some(block) = self.block(label.serial)? else { continue };
            block.each(block.runs_of(line), span, |_, record| visit(record));
        }
        Ok(())
    }

    /// Visits the line's records that came after the block `serial`, in the order they were written.
    pub fn replay(&mut self, line: &Party, serial: i64, mut visit: impl FnMut(Record)) -> Result<()> {
        for label in self.after(serial)?.iter().filter(|label| label.serial > serial && label.may_have(line)) {
            let Some(block) = self.block(label.serial)? else { continue };
            for run in block.runs_of(line).filter(|run| label.serial - block.age(*run) > serial) {
                block.each(run..run + 1, TimeRange::ALL, |_, record| visit(record));
            }
        }
        Ok(())
    }

    /// Gives the lines with records that came after the block `serial`.
    pub fn lines_after(&mut self, serial: i64) -> Result<HashSet<Party>> {
        let mut lines = HashSet::default();
        for label in self.after(serial)?.iter().filter(|label| label.serial > serial) {
            let Some(block) = self.block(label.serial)? else { continue };
            lines.extend(block.runs().filter(|run| label.serial - block.age(*run) > serial).map(|run| block.line(run)));
        }
        Ok(lines)
    }

    pub fn has_line(&mut self, line: &Party) -> Result<bool> {
        for label in self.touching(TimeRange::ALL)?.iter().rev().filter(|label| label.may_have(line)) {
            if self.block(label.serial)?.is_some_and(|block| !block.runs_of(line).is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes blocks of `runs`, which are new and in order of line, and gives the head that follows them.
    pub fn extended(&mut self, runs: &[Run]) -> Result<(Appendix, Head)> {
        let mut head = self.head;
        let count = count_records(runs);
        let longest_tail = MIN_TAIL_BLOCKS + i64::from(self.bucket.0 % TAIL_STAGGER);
        let packs = (1..SMALL_BLOCK_RECORDS).contains(&count) && head.serial - head.settled >= longest_tail;
        let tail = if packs { self.read_tail()? } else { Tail::default() };

        let tail_records: Vec<_> = tail.records.iter().map(|aged| &aged.record).collect();
        let mut all = tail.runs(&tail_records);
        all.extend(runs);
        if packs {
            all.sort_by_key(|run| run.line);
        }
        let blocks = cut(&all, head.serial + 1)?;

        for block in &blocks {
            head.serial = block.label.serial;
            head.newest = head.newest.max(Some(block.label.span.last));
        }
        head.cover(runs.iter().flat_map(|run| run.records).map(|record| record.start));
        if count + tail.records.len() >= SMALL_BLOCK_RECORDS {
            head.settled = head.serial;
        } else if packs {
            // The packed block is still small, so it begins the next tail.
            head.settled = head.serial - 1;
        }
        head.unsaved = head.unsaved.saturating_add(count as u32);
        Ok((Appendix { blocks, packed: tail.serials }, head))
    }

    /// Reads the tail, with the ages that its records will have in the bucket's next block.
    fn read_tail(&mut self) -> Result<Tail> {
        let Head { serial, settled, .. } = self.head;
        let mut tail = Tail::default();
        for label in self.after(settled)?.iter().filter(|label| label.serial > settled) {
            let Some(block) = self.block(label.serial)? else { continue };
            block.each(block.runs(), TimeRange::ALL, |run, record| {
                let age = serial + 1 - label.serial + block.age(run);
                tail.records.push(AgedRecord { age, record });
            });
            tail.serials.push(label.serial);
        }
        Ok(tail)
    }
}

/// Cuts runs into blocks of about one size. The runs' ages count from the first block, whose serial is `first`.
pub(super) fn cut(runs: &[Run], first: i64) -> Result<Vec<NewBlock>> {
    let count = count_records(runs);
    let block_count = count.div_ceil(MAX_BLOCK_RECORDS).max(1);
    let share = count.div_ceil(block_count);
    let mut pieces = runs
        .iter()
        .flat_map(|run| run.records.chunks(MAX_BLOCK_RECORDS).map(|records| Run { records, ..*run }))
        .peekable();

    let mut blocks = Vec::new();
    let mut held = Vec::new();
    let mut held_records = 0;
    while let Some(run) = pieces.next() {
        let earlier_blocks = blocks.len() as i64;
        held.push(Run { age: run.age + earlier_blocks, ..run });
        held_records += run.records.len();

        if held_records >= share || pieces.peek().is_none() {
            let label = Label::of(first + earlier_blocks, &held);
            blocks.push(NewBlock { label, records: held_records as u32, data: encode(&held)? });
            held.clear();
            held_records = 0;
        }
    }
    Ok(blocks)
}

fn count_records(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.records.len()).sum()
}
