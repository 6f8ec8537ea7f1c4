//! A block of records as bytes. `docs/store.md` describes the format.

use std::cell::RefCell;

use anyhow::{Context, Result, ensure};
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{CParameter, get_frame_content_size};

use super::column::{Reader, Writer};
use crate::model::{
    CallStatus, CellId, Device, Direction, Feature, Ident, Imsi, Instant, Money, Party, Record, Service, Span, Word,
};

const FORMAT: u8 = 1;
/// Above any block that ingest's limits allow, so that a damaged length cannot exhaust memory.
const LARGEST_BODY: u64 = 64 << 20;
const IDENTS: usize = 8;
/// A call usually ends in the cell where it began, so `end_cell` is written against `cell`.
const BASE_OF: [usize; IDENTS] = [0, 1, 2, 3, 4, 4, 6, 7];

// Flags beside the four enums, which take the low ten bits.
const FROM_PBX: u64 = 1 << 10;
const HAS_DURATION: u64 = 1 << 11;
const HAS_CHARGE: u64 = 1 << 12;
const NO_SUBSCRIBER: u64 = 1 << 13;

thread_local! {
    // Setting a context up costs as much as compressing a block.
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::default();
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

fn flags(record: &Record) -> u64 {
    let flag = |set: bool, bit: u64| if set { bit } else { 0 };
    record.service as u64
        | (record.direction as u64) << 3
        | record.status.map_or(0, |status| status as u64 + 1) << 4
        | record.feature.map_or(0, |feature| feature as u64 + 1) << 7
        | flag(record.from_pbx, FROM_PBX)
        | flag(record.duration.is_some(), HAS_DURATION)
        | flag(record.charge.is_some(), HAS_CHARGE)
        | flag(record.subscriber().is_none(), NO_SUBSCRIBER)
}

/// `records` are sorted by line.
pub fn encode(records: &[&Record]) -> Result<Vec<u8>> {
    let [mut lines, mut kinds, mut starts, mut durations, mut charges] = std::array::from_fn(|_| Writer::default());
    let mut idents: [Writer; IDENTS] = Default::default();
    let empty = Ident::EMPTY;
    let (mut last_line, mut last_start, mut bases) = (&empty, 0, [&empty; IDENTS]);
    for run in records.chunk_by(|a, b| a.line() == b.line()) {
        lines.ident(Some(&run[0].line().0), &mut last_line);
        lines.unsigned(run.len() as u64);
        for record in run {
            kinds.unsigned(flags(record));
            starts.signed(record.start.0 - std::mem::replace(&mut last_start, record.start.0));
            record.duration.inspect(|&seconds| durations.unsigned(seconds.into()));
            record.charge.inspect(|charge| charges.signed(charge.0));
            let values = [
                record.other_party().map(|party| &party.0),
                record.id.as_ref(),
                record.imsi.as_ref().map(|imsi| &imsi.0),
                record.device.as_ref().map(|device| &device.0),
                record.cell.as_ref().map(|cell| &cell.0),
                record.end_cell.as_ref().map(|cell| &cell.0),
                record.network.as_ref(),
                record.voucher.as_ref(),
            ];
            for (column, value) in values.into_iter().enumerate() {
                idents[column].ident(value, &mut bases[BASE_OF[column]]);
            }
        }
    }

    let mut body = Writer::default();
    [lines, kinds, starts, durations, charges].iter().chain(&idents).for_each(|column| body.bytes(&column.0));
    let frame = COMPRESSOR.with_borrow_mut(|compressor| {
        compressor.set_parameter(CParameter::CompressionLevel(1))?;
        compressor.set_parameter(CParameter::ChecksumFlag(true))?;
        compressor.compress(&body.0)
    })?;
    Ok([&[FORMAT], frame.as_slice()].concat())
}

/// Visits the records of each line that start in the span that `wanted` gives for it.
pub fn decode(block: &[u8], wanted: impl Fn(&Party) -> Option<Span>, mut visit: impl FnMut(Record)) -> Result<()> {
    let frame = block.strip_prefix(&[FORMAT]).context("its format is unknown")?;
    let size = get_frame_content_size(frame).ok().flatten().context("it has no length")?;
    ensure!(size <= LARGEST_BODY, "its length is impossible");
    let body = DECOMPRESSOR.with_borrow_mut(|decompressor| decompressor.decompress(frame, size as usize))?;

    let mut body = Reader(&body);
    let mut lines = Reader(body.bytes()?);
    let mut runs = Vec::new();
    let mut line = Party(Ident::EMPTY);
    while !lines.0.is_empty() {
        lines.ident(&mut line.0)?;
        runs.push((wanted(&line).map(|span| (line.clone(), span)), lines.unsigned()?));
    }
    runs.truncate(runs.iter().rposition(|(wanted, _)| wanted.is_some()).map_or(0, |last| last + 1));

    let mut columns = Columns::new(&mut body)?;
    for (wanted, length) in &runs {
        for _ in 0..*length {
            columns.next(wanted.as_ref())?.map(&mut visit);
        }
    }
    Ok(())
}

/// A position in every column, with the values that the next record is coded against.
struct Columns<'a> {
    kinds: Reader<'a>,
    starts: Reader<'a>,
    durations: Reader<'a>,
    charges: Reader<'a>,
    idents: Vec<Reader<'a>>,
    start: Instant,
    bases: [Ident; IDENTS],
}

impl<'a> Columns<'a> {
    fn new(body: &mut Reader<'a>) -> Result<Self> {
        let mut column = || body.bytes().map(Reader);
        Ok(Self {
            kinds: column()?,
            starts: column()?,
            durations: column()?,
            charges: column()?,
            idents: (0..IDENTS).map(|_| column()).collect::<Result<_>>()?,
            start: Instant(0),
            bases: [const { Ident::EMPTY }; IDENTS],
        })
    }

    /// Steps over one record, and builds it if it is wanted.
    fn next(&mut self, wanted: Option<&(Party, Span)>) -> Result<Option<Record>> {
        let flags = self.kinds.unsigned()?;
        self.start = self.start + self.starts.signed()?;
        let duration = (flags & HAS_DURATION != 0).then(|| self.durations.unsigned()).transpose()?;
        let charge = (flags & HAS_CHARGE != 0).then(|| self.charges.signed()).transpose()?;
        let line = wanted.filter(|(_, span)| span.contains(self.start)).map(|(line, _)| line);
        let mut values = [const { None }; IDENTS];
        for (column, reader) in self.idents.iter_mut().enumerate() {
            let base = &mut self.bases[BASE_OF[column]];
            if reader.ident(base)? && line.is_some() {
                values[column] = Some(base.clone());
            }
        }
        let Some(line) = line else { return Ok(None) };

        let [other, id, imsi, device, cell, end_cell, network, voucher] = values;
        let (subscriber, other) = ((flags & NO_SUBSCRIBER == 0).then(|| line.clone()), other.map(Party));
        let direction = variant::<Direction>(flags >> 3 & 1)?;
        let (caller, callee) = if direction == Direction::Out { (subscriber, other) } else { (other, subscriber) };
        Ok(Some(Record {
            start: self.start,
            duration: duration.map(u32::try_from).transpose()?,
            service: variant::<Service>(flags & 7)?,
            direction,
            caller,
            callee,
            status: (flags >> 4 & 7).checked_sub(1).map(variant::<CallStatus>).transpose()?,
            feature: (flags >> 7 & 7).checked_sub(1).map(variant::<Feature>).transpose()?,
            id,
            imsi: imsi.map(Imsi),
            device: device.map(Device),
            cell: cell.map(CellId),
            end_cell: end_cell.map(CellId),
            network,
            charge: charge.map(Money),
            voucher,
            from_pbx: flags & FROM_PBX != 0,
        }))
    }
}

fn variant<W: Word>(position: u64) -> Result<W> {
    W::ALL.get(position as usize).copied().context("a record has an unknown kind")
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::model::any_record;

    fn block_of(records: &mut [Record]) -> Vec<u8> {
        records.sort_by(|a, b| a.line().cmp(b.line()));
        encode(&records.iter().collect::<Vec<_>>()).unwrap()
    }

    fn read(block: &[u8], wanted: impl Fn(&Party) -> bool) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        decode(block, |line| wanted(line).then_some(Span::ALL), |record| records.push(record)).map(|()| records)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn records_come_back_whole(mut records in vec(any_record(), 1..30)) {
            let block = block_of(&mut records);
            prop_assert_eq!(&read(&block, |_| true).unwrap(), &records);
            let line = records[records.len() / 2].line().clone();
            records.retain(|record| *record.line() == line);
            prop_assert_eq!(read(&block, |other| *other == line).unwrap(), records);
        }

        #[test]
        fn damage_is_an_error_and_never_a_wrong_record(mut records in vec(any_record(), 1..10), at: usize, bit in 0..8u8) {
            let mut block = block_of(&mut records);
            let at: usize = at % block.len();
            block[at] ^= 1u8 << bit;
            if let Ok(read) = read(&block, |_| true) {
                prop_assert_eq!(read, records);
            }
        }
    }
}
