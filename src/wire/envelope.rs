//! The frame in which domains speak over a call: a marker, a length, the payload and a checksum.
//! It can be found among other people's bytes, so both the gateway and captures look for it.

use std::ops::Range;

const MARKER: [u8; 2] = [0xc3, 0x9e];
const CHECKSUM: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
/// The marker, one byte of length and two of checksum.
pub const OVERHEAD: usize = MARKER.len() + 1 + 2;
pub const MAX_LENGTH: usize = OVERHEAD + u8::MAX as usize;

/// Frames a payload, unless it is too long.
pub fn wrap(payload: &[u8]) -> Option<Vec<u8>> {
    let length = u8::try_from(payload.len()).ok()?;
    let checked = [&[length], payload].concat();
    let checksum = CHECKSUM.checksum(&checked).to_be_bytes();
    Some([&MARKER[..], &checked, &checksum].concat())
}

/// Finds the first whole frame, and gives its payload and its place.
pub fn find(bytes: &[u8]) -> Option<(&[u8], Range<usize>)> {
    (0..bytes.len()).find_map(|start| {
        let payload = payload_at(&bytes[start..])?;
        Some((payload, start..start + OVERHEAD + payload.len()))
    })
}

/// Gives the payload of the frame that `bytes` begin with, if its checksum is right.
fn payload_at(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.strip_prefix(&MARKER)?;
    let length = usize::from(*rest.first()?);
    let (checked, after) = rest.split_at_checked(1 + length)?;
    let is_intact = after.starts_with(&CHECKSUM.checksum(checked).to_be_bytes());
    is_intact.then_some(&checked[1..])
}

/// Finds the payload of a frame that was sent again and again. Where no copy is whole, the start of the last one is
/// joined to the end of the one before.
pub fn find_in_loop(bytes: &[u8]) -> Option<Vec<u8>> {
    if let Some((payload, _)) = find(bytes) {
        return Some(payload.to_vec());
    }

    (0..bytes.len()).find_map(|start| {
        let head = &bytes[start..];
        let frame_length = OVERHEAD + usize::from(*head.strip_prefix(&MARKER)?.first()?);
        let tail = bytes.get(bytes.len().checked_sub(frame_length)?..start)?;
        let frame = [head, tail].concat();
        let (payload, _) = find(&frame)?;
        Some(payload.to_vec())
    })
}
