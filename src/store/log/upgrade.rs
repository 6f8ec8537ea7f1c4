//! Rewriting the log and the profiles of a store of format 1, whose blocks were one zstd frame of
//! variable-length columns.

use anyhow::Result;

use super::block::{DIRECTION_SHIFT, ENUM_MASK, FEATURE_SHIFT, STATUS_SHIFT, variant};
use super::column::{MAX_VARINT_BYTES, VARINT_BITS, VARINT_MORE, unzigzag};
use super::view::{Label, NewBlock, cut};
use super::{Bucket, Head, runs};
use crate::model::{
    Ambiguity, CellId, Device, DialledPrefix, Direction, Ident, Imsi, Money, Party, Profile, Record, TimeRange,
    Timestamp,
};
use crate::store::{Pages, WriteTx};

const FORMAT: u8 = 1;
const MAX_BODY_BYTES: u64 = 64 << 20;

// The four enums lie in a record's flags as they do in the present format.
const INCOMING: i64 = 1 << DIRECTION_SHIFT;
const FROM_PBX: i64 = 1 << 10;
const HAS_DURATION: i64 = 1 << 11;
const HAS_CHARGE: i64 = 1 << 12;
const NO_SUBSCRIBER: i64 = 1 << 13;

// An identifier begins with one of these tags.
const ABSENT: u64 = 0;
const REPEATED: u64 = 1;
const PACKED: u64 = 2;
const TEXT: u64 = 3;
/// A tag from this one up holds the difference from the last identifier's number.
const FIRST_DIFFERENCE: u64 = 4;

/// A packed identifier's prefix and count of digits take this many bytes.
const SHAPE_BYTES: usize = 7;

pub fn from_format_1(tx: &WriteTx) -> Result<()> {
    for bucket in Bucket::all() {
        rewrite(tx, bucket)?;
    }
    tx.sql.execute_batch("DROP TABLE old_blocks; DROP TABLE profiles")?;
    Ok(())
}

fn rewrite(tx: &WriteTx, bucket: Bucket) -> Result<()> {
    let sql = "SELECT through_block, data FROM profiles WHERE bucket = ?";
    let saved = tx.first(sql, [bucket.0], |row| Ok((row.get("through_block")?, row.get("data")?)))?;
    let (saved_through, saved_profiles): (i64, Vec<u8>) = saved.unwrap_or_default();

    let mut head = Head::default();
    let ids: Vec<i64> = tx.values("SELECT id FROM old_blocks WHERE bucket = ? ORDER BY id", [bucket.0])?;
    for id in ids {
        let records = rewrite_block(tx, bucket, id, &mut head)?;
        if id <= saved_through {
            head.saved_through = head.serial;
            head.unsaved = 0;
        } else {
            head.unsaved += records;
        }
    }
    head.settled = head.serial;

    if let Ok(profiles) = postcard::from_bytes::<Vec<(Party, Profile)>>(&saved_profiles) {
        head.saved_lines = profiles.len() as u32;
        let pages = Pages::of(profiles.iter().map(|(line, profile)| (line, profile)).collect())?;
        tx.profiles().save_pages(bucket, pages)?;
    } else {
        head.saved_through = 0;
    }
    tx.heads().set(bucket, &head)
}

/// Moves one old block to the end of its bucket's log, and gives how many records it held.
fn rewrite_block(tx: &WriteTx, bucket: Bucket, id: i64, head: &mut Head) -> Result<u32> {
    // The old block goes before the new ones are written, so that its pages are used again.
    let sql = "DELETE FROM old_blocks WHERE id = ? RETURNING first_start, last_start, records, data";
    let (first, last, count, data): (_, _, u32, Vec<u8>) = tx.one(sql, [id], |row| row.try_into())?;
    let span = TimeRange { first, last };
    let serial = head.serial + 1;

    let blocks = if let Some(records) = decode(&data) {
        let records: Vec<_> = records.iter().collect();
        cut(&runs(&records), serial)?
    } else {
        // A damaged block stays, for `doctor` to report.
        let label = Label { serial, span, first_line: i64::MIN, last_line: i64::MAX };
        vec![NewBlock { label, records: count, data }]
    };
    head.serial += blocks.len() as i64;
    for block in blocks {
        tx.log().insert_block(bucket, block)?;
    }

    head.newest = head.newest.max(Some(last));
    if last <= Timestamp::now() {
        head.widen(span);
    }
    Ok(count)
}

/// The unread bytes of a column. `None` from any of its methods means damage.
struct Column<'a>(&'a [u8]);

impl Column<'_> {
    fn unsigned(&mut self) -> Option<u64> {
        let length = 1 + self.0.iter().take(MAX_VARINT_BYTES).position(|byte| byte & VARINT_MORE == 0)?;
        let bytes = self.0.split_off(..length)?;
        Some(bytes.iter().rev().fold(0, |number, byte| number << VARINT_BITS | u64::from(byte & !VARINT_MORE)))
    }

    fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(unzigzag)
    }

    /// Reads a length, and then that many bytes.
    fn part(&mut self) -> Option<Self> {
        let length: usize = self.unsigned()?.try_into().ok()?;
        self.0.split_off(..length).map(Self)
    }

    /// `base` is the column's last identifier, which this one was written against.
    #[expect(clippy::option_option, reason = "the outer `None` is damage, as elsewhere, and the inner is no value")]
    fn ident(&mut self, base: &mut Ident) -> Option<Option<Ident>> {
        match self.unsigned()? {
            ABSENT => return Some(None),
            REPEATED => {}
            PACKED => {
                let [prefix @ .., digits] = <[u8; SHAPE_BYTES]>::try_from(self.0.split_off(..SHAPE_BYTES)?).ok()?;
                *base = Ident::Packed { prefix, digits, value: self.unsigned()? };
            }
            TEXT => *base = Ident::new(str::from_utf8(self.part()?.0).ok()?),
            tag => {
                let Ident::Packed { value, .. } = base else { return None };
                *value = value.wrapping_add_signed(unzigzag(tag - FIRST_DIFFERENCE));
            }
        }
        Some(Some(base.clone()))
    }
}

/// A block's columns, in the order they are stored.
struct Columns<'a> {
    lines: Column<'a>,
    flags: Column<'a>,
    starts: Column<'a>,
    durations: Column<'a>,
    charges: Column<'a>,
    others: Column<'a>,
    ids: Column<'a>,
    imsis: Column<'a>,
    devices: Column<'a>,
    cells: Column<'a>,
    end_cells: Column<'a>,
    networks: Column<'a>,
    vouchers: Column<'a>,
}

/// The last values that were read, which the next record's were written against.
struct Bases {
    start: Timestamp,
    other: Ident,
    id: Ident,
    imsi: Ident,
    device: Ident,
    /// The cell and the end cell share this one.
    cell: Ident,
    network: Ident,
    voucher: Ident,
}

impl Bases {
    const FIRST: Self = Self {
        start: Timestamp(0),
        other: Ident::EMPTY,
        id: Ident::EMPTY,
        imsi: Ident::EMPTY,
        device: Ident::EMPTY,
        cell: Ident::EMPTY,
        network: Ident::EMPTY,
        voucher: Ident::EMPTY,
    };
}

impl<'a> Columns<'a> {
    fn split(mut body: Column<'a>) -> Option<Self> {
        Some(Self {
            lines: body.part()?,
            flags: body.part()?,
            starts: body.part()?,
            durations: body.part()?,
            charges: body.part()?,
            others: body.part()?,
            ids: body.part()?,
            imsis: body.part()?,
            devices: body.part()?,
            cells: body.part()?,
            end_cells: body.part()?,
            networks: body.part()?,
            vouchers: body.part()?,
        })
    }

    fn next_record(&mut self, line: &Ident, bases: &mut Bases) -> Option<Record> {
        let flags = self.flags.unsigned()?.cast_signed();
        let has = |flag: i64| flags & flag != 0;

        let subscriber = if has(NO_SUBSCRIBER) { None } else { Some(Party(line.clone())) };
        let other = self.others.ident(&mut bases.other)?.map(Party);
        let (caller, callee) = if has(INCOMING) { (other, subscriber) } else { (subscriber, other) };
        bases.start = bases.start + self.starts.signed()?;

        Some(Record {
            start: bases.start,
            duration: if has(HAS_DURATION) { Some(self.durations.unsigned()? as u32) } else { None },
            service: variant(flags & ENUM_MASK)?,
            direction: if has(INCOMING) { Direction::In } else { Direction::Out },
            caller,
            callee,
            status: variant((flags >> STATUS_SHIFT & ENUM_MASK) - 1),
            feature: variant((flags >> FEATURE_SHIFT & ENUM_MASK) - 1),
            id: self.ids.ident(&mut bases.id)?,
            imsi: self.imsis.ident(&mut bases.imsi)?.map(Imsi),
            device: self.devices.ident(&mut bases.device)?.map(Device),
            cell: self.cells.ident(&mut bases.cell)?.map(CellId),
            end_cell: self.end_cells.ident(&mut bases.cell)?.map(CellId),
            network: self.networks.ident(&mut bases.network)?,
            charge: if has(HAS_CHARGE) { Some(Money(self.charges.signed()?)) } else { None },
            voucher: self.vouchers.ident(&mut bases.voucher)?,
            from_pbx: has(FROM_PBX),
            start_ambiguity: Ambiguity::None,
            dialled_prefix: DialledPrefix::default(),
        })
    }
}

/// Gives `None` if the block is damaged.
fn decode(block: &[u8]) -> Option<Vec<Record>> {
    let frame = block.strip_prefix(&[FORMAT])?;
    let size = zstd::zstd_safe::get_frame_content_size(frame).ok()??.min(MAX_BODY_BYTES);
    let body = zstd::bulk::decompress(frame, size as usize).ok()?;
    let mut columns = Columns::split(Column(&body))?;

    let mut records = Vec::new();
    let mut line = Ident::EMPTY;
    let mut bases = Bases::FIRST;
    while !columns.lines.0.is_empty() {
        columns.lines.ident(&mut line)?;
        let count = columns.lines.unsigned()?;
        for _ in 0..count {
            records.push(columns.next_record(&line, &mut bases)?);
        }
    }
    Some(records)
}
