//! SCCP's connectionless messages: their addresses, and segments put together again.

use super::global_title::GlobalTitle;
use super::label::Label;
use super::waiting::Waiting;
use crate::model::Timestamp;
use crate::wire::isup::{optional, pointed};

const UDT: u8 = 0x09;
const UDTS: u8 = 0x0a;
const XUDT: u8 = 0x11;
const XUDTS: u8 = 0x12;
const LUDT: u8 = 0x13;
const LUDTS: u8 = 0x14;

/// The name of the optional parameter that marks a segment, and the fields of its first byte.
const SEGMENTATION: u8 = 0x10;
const FIRST_SEGMENT: u8 = 0x80;
const REMAINING_SEGMENTS: u8 = 0x0f;

/// This is room for sixteen segments of an XUDT, or one LUDT.
const MAX_DATA_BYTES: usize = 4096;
const MAX_REASSEMBLIES: usize = 4096;
const REASSEMBLY_TIMEOUT: i64 = 30;

pub struct Unitdata {
    pub label: Label,
    /// The digits of the global titles, which are empty for an address that is routed on its point code.
    pub calling: String,
    pub called: String,
    /// The calling title's last zero may be no digit.
    pub calling_may_have_filler: bool,
    pub data: Vec<u8>,
}

struct Parts<'a> {
    called: &'a [u8],
    calling: &'a [u8],
    data: &'a [u8],
    segmentation: Option<[u8; 4]>,
}

/// A returned message has the same layout as the one that it returns.
fn parts(message: &[u8]) -> Option<Parts<'_>> {
    let parts = match *message.first()? {
        UDT | UDTS => Parts {
            called: pointed(message, 2)?,
            calling: pointed(message, 3)?,
            data: pointed(message, 4)?,
            segmentation: None,
        },
        XUDT | XUDTS => Parts {
            called: pointed(message, 3)?,
            calling: pointed(message, 4)?,
            data: pointed(message, 5)?,
            segmentation: match *message.get(6)? {
                0 => None,
                pointer => segmentation(message, 6 + usize::from(pointer)),
            },
        },
        LUDT | LUDTS => long_parts(message)?,
        _ => return None,
    };
    let is_whole = !parts.called.is_empty() && !parts.calling.is_empty() && !parts.data.is_empty();
    is_whole.then_some(parts)
}

/// An LUDT's pointers and the length of its data take two bytes each.
fn long_parts(message: &[u8]) -> Option<Parts<'_>> {
    let le16 = |at: usize| Some(usize::from(u16::from_le_bytes(*message.get(at..)?.first_chunk()?)));
    // A two-byte pointer counts from its second byte.
    let target = |at: usize| Some(at + 1 + le16(at).filter(|pointer| *pointer > 0)?);
    let address = |at| {
        let (length, rest) = message.get(target(at)?..)?.split_first()?;
        rest.get(..usize::from(*length))
    };

    let data_at = target(7)?;
    Some(Parts {
        called: address(3)?,
        calling: address(5)?,
        data: message.get(data_at + 2..)?.get(..le16(data_at)?)?,
        segmentation: target(9).and_then(|options_at| segmentation(message, options_at)),
    })
}

fn segmentation(message: &[u8], options_at: usize) -> Option<[u8; 4]> {
    let (_, value) = optional(message.get(options_at..)?).find(|(name, _)| *name == SEGMENTATION)?;
    value.try_into().ok()
}

pub fn is_well_formed(message: &[u8]) -> bool {
    parts(message).is_some()
}

/// What the segments of one message have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SeriesKey {
    point_code: u32,
    calling: Vec<u8>,
    local_reference: [u8; 3],
}

struct Series {
    segments_to_come: u8,
    data: Vec<u8>,
}

pub enum Reassembly {
    Complete(Unitdata),
    /// The message is a segment that waits for the rest.
    Pending,
}

#[derive(Default)]
pub struct Sccp {
    segments: Waiting<SeriesKey, Series, MAX_REASSEMBLIES, REASSEMBLY_TIMEOUT>,
}

impl Sccp {
    /// `None` is a message of no use, and that includes one returned as undeliverable, which is no
    /// new message.
    pub fn unitdata(&mut self, label: Label, message: &[u8], now: Timestamp) -> Option<Reassembly> {
        let Parts { called, calling, data, segmentation } = parts(message)?;
        if !matches!(message[0], UDT | XUDT | LUDT) {
            return None;
        }
        self.segments.drop_expired(now);

        let data = match segmentation {
            None => data.to_vec(),
            Some([flags, local_reference @ ..]) => {
                let key = SeriesKey { point_code: label.from, calling: calling.to_vec(), local_reference };
                let remaining = flags & REMAINING_SEGMENTS;

                let mut so_far = Vec::new();
                if flags & FIRST_SEGMENT == 0 {
                    let series = self.segments.get_mut(&key)?;
                    // A segment that is seen twice must not end the series, so the series stays in place.
                    if series.segments_to_come != remaining + 1 {
                        return None;
                    }
                    so_far = std::mem::take(&mut series.data);
                }
                self.segments.remove(&key);
                so_far.extend_from_slice(data);

                if remaining > 0 {
                    if so_far.len() > MAX_DATA_BYTES {
                        return None;
                    }
                    self.segments.insert(key, Series { segments_to_come: remaining, data: so_far }, now);
                    return Some(Reassembly::Pending);
                }
                so_far
            }
        };
        let calling = GlobalTitle::of(calling).unwrap_or_default();
        let called = GlobalTitle::of(called).unwrap_or_default();
        Some(Reassembly::Complete(Unitdata {
            label,
            calling: calling.digits,
            called: called.digits,
            calling_may_have_filler: calling.may_have_filler,
            data,
        }))
    }
}
