//! From a link's frame to MTP3: Ethernet and its relatives, IP, SCTP, M3UA, M2PA, M2UA and MTP2.
//! Checksums are ignored, since captures often have them wrong.

use std::borrow::Cow;

use etherparse::{EtherType, IpNumber, LaxSlicedPacket};

use super::label::Label;
use super::mtp3::{SERVICE_SCCP, Unit};
use super::retransmission::{Association, Retransmissions};
use super::waiting::Waiting;
use crate::model::Timestamp;

const MAX_MESSAGE_BYTES: usize = 16 << 10;
const MAX_REASSEMBLIES: usize = 1024;
const REASSEMBLY_TIMEOUT: i64 = 30;

/// pcap's link types.
mod link_type {
    pub const NULL: u32 = 0;
    pub const ETHERNET: u32 = 1;
    pub const OLD_RAW: u32 = 12;
    pub const RAW: u32 = 101;
    pub const LOOP: u32 = 108;
    pub const LINUX_SLL: u32 = 113;
    pub const MTP2_WITH_PHDR: u32 = 139;
    pub const MTP2: u32 = 140;
    pub const MTP3: u32 = 141;
    pub const SCCP: u32 = 142;
    pub const IPV4: u32 = 228;
    pub const IPV6: u32 = 229;
    pub const SCTP: u32 = 248;
    pub const LINUX_SLL2: u32 = 276;
}

const SCTP_HEADER_BYTES: usize = 12;
const DATA_CHUNK: u8 = 0;
/// A DATA chunk's value begins with its TSN, stream, sequence number and payload protocol.
const DATA_HEADER_BYTES: usize = 12;
const FIRST_FRAGMENT: u8 = 2;
const LAST_FRAGMENT: u8 = 1;

/// The message classes that carry MTP3.
const M3UA_TRANSFER: u8 = 1;
const M2UA_MAUP: u8 = 6;
const M2PA: u8 = 11;

const M3UA_PROTOCOL_DATA: u16 = 0x0210;
const M2UA_PROTOCOL_DATA_1: u16 = 0x0300;
const M2UA_PROTOCOL_DATA_2: u16 = 0x0301;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Stream {
    association: Association,
    id: u16,
}

struct Fragments {
    first_tsn: u32,
    next_tsn: u32,
    message: Vec<u8>,
}

#[derive(Default)]
pub struct Sigtran {
    fragments: Waiting<Stream, Fragments, MAX_REASSEMBLIES, REASSEMBLY_TIMEOUT>,
    pub retransmissions: Retransmissions,
}

fn be16(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn be32(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// SCTP's chunks and the adaptation layers' parameters: two bytes of tag, a length that counts
/// the header, and padding to four.
fn padded_items(mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let tag = be16(bytes, 0)?;
        let length = usize::from(be16(bytes, 2)?);
        let value = bytes.get(4..length)?;
        bytes = bytes.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some((tag, value))
    })
}

impl Sigtran {
    /// `link` is a pcap link type.
    pub fn units(&mut self, link: u32, frame: &[u8], now: Timestamp) -> Vec<Unit> {
        let raw = |bytes: &[u8]| vec![Unit::Raw(bytes.to_vec())];
        let units = match link {
            link_type::MTP2_WITH_PHDR => frame.get(4..).and_then(mtp2).map(raw),
            link_type::MTP2 => mtp2(frame).map(raw),
            link_type::MTP3 => Some(raw(frame)),
            link_type::SCCP => {
                Some(vec![Unit::Routed { label: Label::default(), service: SERVICE_SCCP, payload: frame.to_vec() }])
            }
            link_type::SCTP => self.sctp(frame, now),
            _ => ip_payload(link, frame).and_then(|packet| self.sctp(packet, now)),
        };
        units.unwrap_or_default()
    }

    fn sctp(&mut self, packet: &[u8], now: Timestamp) -> Option<Vec<Unit>> {
        self.fragments.drop_expired(now);
        let association = *packet.first_chunk()?;

        let mut units = Vec::new();
        for (tag, chunk) in padded_items(packet.get(SCTP_HEADER_BYTES..)?) {
            let [chunk_type, flags] = tag.to_be_bytes();
            if chunk_type != DATA_CHUNK || chunk.len() <= DATA_HEADER_BYTES {
                continue;
            }
            let tsn = be32(chunk, 0)?;
            let stream = Stream { association, id: be16(chunk, 4)? };
            let data = &chunk[DATA_HEADER_BYTES..];
            let is_whole = flags & FIRST_FRAGMENT != 0 && flags & LAST_FRAGMENT != 0;
            let message = if is_whole {
                Some(Cow::Borrowed(data))
            } else {
                self.reassemble(stream, tsn, flags, data, now).map(Cow::Owned)
            };
            if let Some(message) = message
                && let Some(unit) = adaptation(&message)
                && self.retransmissions.is_new(association, tsn, &message, now)
            {
                units.push(unit);
            }
        }
        Some(units)
    }

    /// Gives the message that this fragment completes. A fragment that is seen twice leaves its series as it is.
    fn reassemble(&mut self, stream: Stream, tsn: u32, flags: u8, data: &[u8], now: Timestamp) -> Option<Vec<u8>> {
        let under_way = self.fragments.get_mut(&stream);
        let mut fragments = if flags & FIRST_FRAGMENT != 0 {
            if under_way.is_some_and(|fragments| fragments.first_tsn == tsn) {
                return None;
            }
            Fragments { first_tsn: tsn, next_tsn: tsn, message: Vec::new() }
        } else if under_way?.next_tsn == tsn {
            self.fragments.remove(&stream)?
        } else {
            return None;
        };

        if fragments.message.len() + data.len() > MAX_MESSAGE_BYTES {
            return None;
        }
        fragments.message.extend_from_slice(data);
        if flags & LAST_FRAGMENT != 0 {
            return Some(fragments.message);
        }
        fragments.next_tsn = tsn.wrapping_add(1);
        self.fragments.insert(stream, fragments, now);
        None
    }
}

/// The SCTP packet in a frame.
fn ip_payload(link: u32, frame: &[u8]) -> Option<&[u8]> {
    let after_header = |ether_type_at, header_bytes| {
        Some(LaxSlicedPacket::from_ether_type(EtherType(be16(frame, ether_type_at)?), frame.get(header_bytes..)?))
    };
    let packet = match link {
        link_type::ETHERNET => after_header(12, 14)?,
        link_type::LINUX_SLL => after_header(14, 16)?,
        link_type::LINUX_SLL2 => after_header(0, 20)?,
        link_type::NULL | link_type::LOOP => LaxSlicedPacket::from_ip(frame.get(4..)?).ok()?,
        link_type::OLD_RAW | link_type::RAW | link_type::IPV4 | link_type::IPV6 => {
            LaxSlicedPacket::from_ip(frame).ok()?
        }
        _ => return None,
    };
    let ip = packet.ip_payload()?;
    (ip.ip_number == IpNumber::SCTP && !ip.fragmented).then_some(ip.payload)
}

/// Unwraps M3UA, M2UA or M2PA. The message class tells them apart, where the payload protocol is often left at zero.
fn adaptation(message: &[u8]) -> Option<Unit> {
    const VERSION: u8 = 1;
    const DATA: u8 = 1;

    let length = (be32(message, 4)? as usize).min(message.len());
    let body = message.get(8..length)?;
    let parameter = |wanted| padded_items(body).find(|(tag, _)| *tag == wanted).map(|(_, value)| value);
    match message[..4] {
        [VERSION, _, M3UA_TRANSFER, DATA] => {
            let data = parameter(M3UA_PROTOCOL_DATA)?;
            let label = Label { from: be32(data, 0)?, to: be32(data, 4)? };
            Some(Unit::Routed { label, service: *data.get(8)?, payload: data.get(12..)?.to_vec() })
        }
        [VERSION, _, M2UA_MAUP, DATA] => {
            let data = parameter(M2UA_PROTOCOL_DATA_1).or_else(|| parameter(M2UA_PROTOCOL_DATA_2)?.get(1..))?;
            Some(Unit::Raw(data.to_vec()))
        }
        // Two sequence numbers and a priority come first. An acknowledgement has nothing more.
        [VERSION, _, M2PA, DATA] => Some(Unit::Raw(body.get(9..)?.to_vec())),
        _ => None,
    }
}

/// A signal unit's content. Its length indicator stops at 63, and a check sum may follow.
fn mtp2(frame: &[u8]) -> Option<&[u8]> {
    match usize::from(frame.get(2)? & 0x3f) {
        0..3 => None,
        63 => frame.get(3..),
        length => frame.get(3..3 + length),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An M2PA message of 20 bytes, whose last three are the unit.
    const MESSAGE: [u8; 20] = [1, 0, M2PA, 1, 0, 0, 0, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 8, 9];

    fn packet(tsn: u8, flags: u8, data: &[u8]) -> Vec<u8> {
        let chunk_header = [DATA_CHUNK, flags, 0, 16 + data.len() as u8, 0, 0, 0, tsn];
        [&[1; SCTP_HEADER_BYTES][..], &chunk_header, &[0; 8], data].concat()
    }

    #[test]
    fn a_message_in_fragments_counts_once_whichever_are_sent_again() {
        let fragments = [
            packet(1, FIRST_FRAGMENT, &MESSAGE[..8]),
            packet(2, 0, &MESSAGE[8..16]),
            packet(3, LAST_FRAGMENT, &MESSAGE[16..]),
        ];
        for order in [&[0, 1, 1, 2][..], &[0, 1, 0, 2], &[0, 1, 2, 0, 1, 2], &[1, 2, 0, 1, 2]] {
            let mut sigtran = Sigtran::default();
            let units = order.iter().flat_map(|&place| sigtran.units(link_type::SCTP, &fragments[place], Timestamp(0)));
            assert_eq!(units.count(), 1, "{order:?}");
        }
    }
}
