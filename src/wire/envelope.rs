//! The frame in which domains speak over a call: a marker, a length, the payload and a checksum.
//! It can be found among other people's bytes, so both the gateway and captures look for it.

use std::ops::Range;

const MARKER: [u8; 2] = [0xc3, 0x9e];
const CHECKSUM: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
pub const OVERHEAD: usize = MARKER.len() + 3;
pub const LONGEST: usize = OVERHEAD + u8::MAX as usize;

/// `None` if the payload is too long.
pub fn wrap(payload: &[u8]) -> Option<Vec<u8>> {
    let checked = [&[u8::try_from(payload.len()).ok()?], payload].concat();
    Some([&MARKER[..], &checked, &CHECKSUM.checksum(&checked).to_be_bytes()].concat())
}

/// The first whole frame's payload, and where the frame is.
pub fn find(bytes: &[u8]) -> Option<(&[u8], Range<usize>)> {
    (0..bytes.len()).find_map(|start| {
        let rest = bytes[start..].strip_prefix(&MARKER)?;
        let (checked, after) = rest.split_at_checked(1 + usize::from(*rest.first()?))?;
        let payload = &checked[1..];
        after
            .starts_with(&CHECKSUM.checksum(checked).to_be_bytes())
            .then_some((payload, start..start + OVERHEAD + payload.len()))
    })
}

/// The payload of a frame that was sent again and again. Where no copy is whole, the start of one is
/// joined to the end of the one before.
pub fn find_in_loop(bytes: &[u8]) -> Option<Vec<u8>> {
    let joined = |start: usize| {
        let length = OVERHEAD + usize::from(*bytes[start..].strip_prefix(&MARKER)?.first()?);
        let frame = [&bytes[start..], bytes.get(bytes.len().checked_sub(length)?..start)?].concat();
        find(&frame).map(|(payload, _)| payload.to_vec())
    };
    find(bytes).map(|(payload, _)| payload.to_vec()).or_else(|| (0..bytes.len()).find_map(joined))
}
