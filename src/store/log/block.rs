//! A block of records as bytes. `docs/store.md` describes the format.

use std::ops::Range;

use anyhow::Result;

use super::column::{Idents, Integers, Key, Reader, Texts, Writer};
use crate::model::{
    Ambiguity, CellId, Device, DialledPrefix, Direction, Ident, Imsi, Money, Party, Record, TimeRange, Timestamp, Word,
};
use crate::store::crc::{append_crc, verify_crc};

const FORMAT: u8 = 2;
/// This is above what ingest's limits allow, so that a false length cannot exhaust memory.
const MAX_RECORDS: usize = 1 << 16;
const MAX_TEXT_BYTES: usize = 64 << 20;
/// A text is reckoned to take this much memory once it is decoded.
const BYTES_A_TEXT: usize = 64;
const ZSTD_LEVEL: i32 = 1;

/// How many columns of identifiers a record has.
const IDENTS: usize = 8;
/// A call usually ends in the cell where it began, so `end_cell` is written against the column before it.
const END_CELL: usize = 5;
/// This differs from every real key.
const NO_KEY: Key = Key { shape: u64::MAX, value: 0 };

// Four enums take the low ten bits of a record's flags: its service, direction, status and feature.
// The last two are optional, so each is 0 when it is absent and otherwise its position plus one.
pub(super) const ENUM_MASK: i64 = 0b111;
pub(super) const DIRECTION_SHIFT: u32 = 3;
pub(super) const STATUS_SHIFT: u32 = 4;
pub(super) const FEATURE_SHIFT: u32 = 7;

// Each of the other flags takes one bit.
const FROM_PBX: i64 = 1 << 10;
const LACKS_DURATION: i64 = 1 << 11;
const LACKS_CHARGE: i64 = 1 << 12;
const NO_SUBSCRIBER: i64 = 1 << 13;
const IN_REPEATED_HOUR: i64 = 1 << 14;
/// The dialled prefix takes the sixteen bits above those.
const PREFIX_SHIFT: u32 = 15;

/// One line's records from one commit.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub line: &'a Party,
    /// How many of the bucket's blocks ago they were first written. Only packing makes it more than 0.
    /// Records of block 7 that are packed into block 10 have the age 3, so a replay after block 8 leaves them out.
    pub age: i64,
    pub records: &'a [&'a Record],
}

fn flags(record: &Record) -> i64 {
    record.service as i64
        | (record.direction as i64) << DIRECTION_SHIFT
        | record.status.map_or(0, |status| status as i64 + 1) << STATUS_SHIFT
        | record.feature.map_or(0, |feature| feature as i64 + 1) << FEATURE_SHIFT
        | (i64::from(record.from_pbx) * FROM_PBX)
        | (i64::from(record.duration.is_none()) * LACKS_DURATION)
        | (i64::from(record.charge.is_none()) * LACKS_CHARGE)
        | (i64::from(record.subscriber().is_none()) * NO_SUBSCRIBER)
        | (i64::from(record.start_ambiguity.is_ambiguous()) * IN_REPEATED_HOUR)
        | i64::from(record.dialled_prefix.0) << PREFIX_SHIFT
}

/// `runs` are in order of line.
pub fn encode(runs: &[Run]) -> Result<Vec<u8>> {
    let records = runs.iter().map(|run| run.records).collect::<Vec<_>>().concat();
    let mut writer = Writer::default();
    let mut texts = Texts::default();
    writer.bytes.reserve(32 * records.len());
    writer.number(runs.len() as i64);
    writer.number(records.len() as i64);

    let keys: Vec<_> = runs.iter().map(|run| texts.key(Some(&run.line.0))).collect();
    writer.idents(&keys, &vec![NO_KEY; keys.len()]);
    writer.integers(runs.iter().map(|run| run.age));
    let mut end = 0;
    writer.integers(runs.iter().map(|run| {
        end += run.records.len() as i64;
        end
    }));

    writer.integers(records.iter().map(|record| flags(record)));
    writer.integers(records.iter().map(|record| record.start.0));
    writer.integers(records.iter().map(|record| record.duration.unwrap_or(0).into()));
    write_charges(&mut writer, &records);
    write_idents(&mut writer, &mut texts, &records);

    if !texts.all.is_empty() {
        let table = postcard::to_stdvec(&texts.all)?;
        writer.bytes.extend(zstd::bulk::compress(&table, ZSTD_LEVEL)?);
    }
    Ok(append_crc(FORMAT, writer.bytes))
}

/// Writes a unit and then the charges in that unit, since whole hundredths need fewer bits.
fn write_charges(writer: &mut Writer, records: &[&Record]) {
    let charges: Vec<_> = records.iter().map(|record| record.charge.unwrap_or_default().0).collect();
    if charges.iter().all(|charge| charge % Money::HUNDREDTH == 0) {
        writer.number(Money::HUNDREDTH);
        writer.integers(charges.iter().map(|charge| charge / Money::HUNDREDTH));
    } else {
        writer.number(1);
        writer.integers(charges.into_iter());
    }
}

fn write_idents<'a>(writer: &mut Writer, texts: &mut Texts<'a>, records: &[&'a Record]) {
    // Each column begins with an absent value, which the first real one is written against. So with
    // `keys` as [absent, a, b], the values [a, b] are written against [absent, a].
    let mut keys = vec![Key::ABSENT];
    let mut before = vec![Key::ABSENT];

    // This is a macro so that each column's loop is compiled for its own field.
    macro_rules! columns {
        ($($index:literal: |$record:ident| $field:expr),+) => {$(
            std::mem::swap(&mut keys, &mut before);
            keys.truncate(1);
            keys.extend(records.iter().map(|$record| texts.key($field)));
            writer.idents(&keys[1..], if $index == END_CELL { &before[1..] } else { &keys });
        )+};
    }
    columns! {
        0: |record| record.other_party().map(|party| &party.0),
        1: |record| record.id.as_ref(),
        2: |record| record.imsi.as_ref().map(|imsi| &imsi.0),
        3: |record| record.device.as_ref().map(|device| &device.0),
        4: |record| record.cell.as_ref().map(|cell| &cell.0),
        5: |record| record.end_cell.as_ref().map(|cell| &cell.0),
        6: |record| record.network.as_ref(),
        7: |record| record.voucher.as_ref()
    }
}

/// Reads the table of texts, which is a zstd frame unless it is empty.
fn decode_texts(frame: &[u8]) -> Option<Vec<Ident>> {
    if frame.is_empty() {
        return Some(Vec::new());
    }
    let size = usize::try_from(zstd::zstd_safe::get_frame_content_size(frame).ok()??).ok()?;
    let table = zstd::bulk::decompress(frame, size.min(MAX_TEXT_BYTES)).ok()?;
    let texts: Vec<&str> = postcard::from_bytes(&table).ok()?;
    Some(texts.into_iter().map(Ident::new).collect())
}

pub struct Block {
    bytes: Vec<u8>,
    runs: usize,
    records: usize,
    lines: Idents,
    ages: Integers,
    ends: Integers,
    flags: Integers,
    starts: Integers,
    durations: Integers,
    charge_unit: i64,
    charges: Integers,
    idents: [Idents; IDENTS],
    texts: Vec<Ident>,
}

/// The next record to read, and how many values each column of identifiers has before it.
#[derive(Default)]
struct Cursor {
    index: usize,
    written: [usize; IDENTS],
}

impl Block {
    /// Gives `None` if the block is damaged.
    pub fn open(bytes: Vec<u8>) -> Option<Self> {
        let mut reader = Reader { bytes: verify_crc(FORMAT, &bytes)?, at: 0 };
        let runs = reader.count(MAX_RECORDS)?;
        let records = reader.count(MAX_RECORDS)?;

        let lines = reader.idents(runs)?;
        let ages = reader.integers(runs)?;
        let ends = reader.integers(runs)?;

        let flags = reader.integers(records)?;
        let starts = reader.integers(records)?;
        let durations = reader.integers(records)?;
        let charge_unit = reader.number()?;
        let charges = reader.integers(records)?;

        let mut idents = [Idents::default(); IDENTS];
        for column in &mut idents {
            *column = reader.idents(records)?;
        }
        let texts = decode_texts(&reader.bytes[reader.at..])?;

        Some(Self {
            bytes,
            runs,
            records,
            lines,
            ages,
            ends,
            flags,
            starts,
            durations,
            charge_unit,
            charges,
            idents,
            texts,
        })
    }

    /// Estimates how many bytes of memory the block takes.
    pub fn size(&self) -> usize {
        self.bytes.len() + BYTES_A_TEXT * self.texts.len()
    }

    pub fn runs(&self) -> Range<usize> {
        0..self.runs
    }

    pub fn line(&self, run: usize) -> Party {
        Party(self.lines.get(&self.bytes, run, &self.texts).unwrap_or(Ident::EMPTY))
    }

    pub fn age(&self, run: usize) -> i64 {
        self.ages.get(&self.bytes, run)
    }

    pub fn runs_of(&self, line: &Party) -> Range<usize> {
        // The runs are in order of line, so a binary search finds the first.
        let mut first = 0;
        let mut bound = self.runs;
        while first < bound {
            let middle = first.midpoint(bound);
            if self.line(middle) < *line {
                first = middle + 1;
            } else {
                bound = middle;
            }
        }

        let end = (first..self.runs).find(|run| self.line(*run) != *line).unwrap_or(self.runs);
        first..end
    }

    /// Visits those runs' records that start in `span`, each with its run.
    pub fn each(&self, runs: Range<usize>, span: TimeRange, mut visit: impl FnMut(usize, Record)) {
        let end_of = |run: usize| (self.ends.get(&self.bytes, run) as usize).min(self.records);
        let mut cursor = Cursor::default();
        for run in runs {
            let line = self.line(run);
            let first = if run == 0 { 0 } else { end_of(run - 1) };
            for index in first..end_of(run) {
                if !span.contains(Timestamp(self.starts.get(&self.bytes, index))) {
                    continue;
                }
                if cursor.index != index {
                    let written = self.idents.map(|column| column.changes.ones_before(&self.bytes, index));
                    cursor = Cursor { index, written };
                }
                if let Some(record) = self.next(&mut cursor, &line) {
                    visit(run, record);
                }
            }
        }
    }

    fn next(&self, cursor: &mut Cursor, line: &Party) -> Option<Record> {
        let bytes = &self.bytes[..];
        let index = cursor.index;
        cursor.index += 1;
        let mut values = [const { None }; IDENTS];
        for (column, (idents, written)) in self.idents.iter().zip(&mut cursor.written).enumerate() {
            let is_written = idents.changes.get(bytes, index) == 1;
            *written += usize::from(is_written);
            values[column] = match column {
                END_CELL if !is_written => values[END_CELL - 1].clone(),
                _ => written.checked_sub(1).and_then(|last| idents.get(bytes, last, &self.texts)),
            };
        }
        let [other, id, imsi, device, cell, end_cell, network, voucher] = values;

        let flags = self.flags.get(bytes, index);
        let subscriber = (flags & NO_SUBSCRIBER == 0).then(|| line.clone());
        let other = other.map(Party);
        let direction = variant(flags >> DIRECTION_SHIFT & 1)?;
        let (caller, callee) = if direction == Direction::Out { (subscriber, other) } else { (other, subscriber) };
        Some(Record {
            start: Timestamp(self.starts.get(bytes, index)),
            duration: (flags & LACKS_DURATION == 0).then(|| self.durations.get(bytes, index) as u32),
            service: variant(flags & ENUM_MASK)?,
            direction,
            caller,
            callee,
            status: variant((flags >> STATUS_SHIFT & ENUM_MASK) - 1),
            feature: variant((flags >> FEATURE_SHIFT & ENUM_MASK) - 1),
            id,
            imsi: imsi.map(Imsi),
            device: device.map(Device),
            cell: cell.map(CellId),
            end_cell: end_cell.map(CellId),
            network,
            charge: (flags & LACKS_CHARGE == 0)
                .then(|| Money(self.charges.get(bytes, index).wrapping_mul(self.charge_unit))),
            voucher,
            from_pbx: flags & FROM_PBX != 0,
            start_ambiguity: if flags & IN_REPEATED_HOUR == 0 { Ambiguity::None } else { Ambiguity::RepeatedHour },
            dialled_prefix: DialledPrefix((flags >> PREFIX_SHIFT) as u16),
        })
    }
}

/// Gives the enum's variant at that position, if it has one.
pub(super) fn variant<W: Word>(position: i64) -> Option<W> {
    W::ALL.get(usize::try_from(position).ok()?).copied()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::model::any_record;

    fn block_of(records: &mut [Record]) -> Vec<u8> {
        records.sort_by(|a, b| a.line().cmp(b.line()));
        let records = Vec::from_iter(&*records);
        encode(&super::super::runs(&records)).unwrap()
    }

    fn read(block: &Block, runs: Range<usize>) -> Vec<Record> {
        let mut records = Vec::new();
        block.each(runs, TimeRange::ALL, |_, record| records.push(record));
        records
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn records_come_back_whole(records in vec(any_record(), 1..30), copies in 1usize..12) {
            let mut records = vec![records; copies].concat();
            let block = Block::open(block_of(&mut records)).unwrap();
            prop_assert_eq!(&read(&block, block.runs()), &records);
            for own in records.chunk_by(|a, b| a.line() == b.line()) {
                prop_assert_eq!(read(&block, block.runs_of(own[0].line())), own);
            }
            prop_assert!(block.runs_of(&Party::new("+1x")).is_empty());
        }

        #[test]
        fn damage_is_noticed_and_a_forgery_causes_no_panic(mut records in vec(any_record(), 1..10), at: usize, bit in 0..8u8) {
            let mut bytes = block_of(&mut records);
            let at: usize = at % bytes.len();
            bytes[at] ^= 1u8 << bit;
            prop_assert!(Block::open(bytes.clone()).is_none());
            bytes.truncate(bytes.len() - 5);
            if let Some(block) = Block::open(append_crc(FORMAT, bytes)) {
                prop_assert!(read(&block, block.runs()).len() <= MAX_RECORDS);
            }
        }
    }
}
