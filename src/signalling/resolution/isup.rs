//! A frame in an ISUP message, after whatever its user-to-user or access transport field already holds.

use crate::model::Carrier;
use crate::wire::envelope;
use crate::wire::isup::{ACCESS_TRANSPORT, Isup, USER_TO_USER, optional};

const MAX_DATA: usize = 128;
/// A signal unit's 272 octets, less the longer routing label.
const MAX_MESSAGE: usize = 265;
/// Q.931's protocol discriminator for data that only its users understand.
const USER_SPECIFIC: u8 = 0;
/// Access transport holds Q.931 elements, so there the frame is one of its own.
const USER_USER_ELEMENT: u8 = 0x7e;

/// Whether writing its parameters out again would lose nothing.
pub fn is_whole(bytes: &[u8], message: &Isup) -> bool {
    let length: usize = optional(message.options).map(|(_, value)| 2 + value.len()).sum();
    message.mandatory_end <= bytes.len()
        && message.options_pointer < message.mandatory_end
        && matches!(message.options[length..], [] | [0])
}

fn parameter(field: Carrier) -> u8 {
    if field == Carrier::AccessTransport { ACCESS_TRANSPORT } else { USER_TO_USER }
}

/// What must come before a frame of this length in a field that has `held`.
fn preamble(field: Carrier, held: &[u8], frame: usize) -> Vec<u8> {
    match field {
        Carrier::AccessTransport => vec![USER_USER_ELEMENT, (frame + 1) as u8, USER_SPECIFIC],
        _ if held.is_empty() => vec![USER_SPECIFIC],
        _ => Vec::new(),
    }
}

pub fn embed(bytes: &[u8], field: Carrier, frame: &[u8]) -> Option<Vec<u8>> {
    let message = Isup::parse(bytes)?;
    let held = message.option(parameter(field)).unwrap_or_default();
    let value = [held, &preamble(field, held, frame.len()), frame].concat();
    let data = value.len() - usize::from(field == Carrier::UserToUser);
    with_option(bytes, &message, parameter(field), &value)
        .filter(|message| data <= MAX_DATA && message.len() <= MAX_MESSAGE)
}

/// The message without its frame, the field that had it, and the payload.
pub fn extract(bytes: &[u8]) -> Option<(Vec<u8>, Carrier, Vec<u8>)> {
    let message = Isup::parse(bytes)?;
    let (field, payload) = message.enclosed()?;
    let value = message.option(parameter(field))?;
    let (_, frame) = envelope::find(value)?;
    let (before, after) = (&value[..frame.start], &value[frame.end..]);
    let before = match (field, before) {
        (Carrier::AccessTransport, [held @ .., USER_USER_ELEMENT, _, USER_SPECIFIC]) => held,
        (Carrier::UserToUser, [USER_SPECIFIC]) if after.is_empty() => &[],
        _ => before,
    };
    Some((with_option(bytes, &message, parameter(field), &[before, after].concat())?, field, payload.to_vec()))
}

/// An empty value removes the parameter.
fn with_option(bytes: &[u8], message: &Isup, name: u8, value: &[u8]) -> Option<Vec<u8>> {
    let mut options: Vec<_> = optional(message.options).collect();
    match options.iter().position(|(other, _)| *other == name) {
        Some(place) if value.is_empty() => drop(options.remove(place)),
        Some(place) => options[place].1 = value,
        None => options.push((name, value)),
    }
    let mut rebuilt = bytes.get(..message.mandatory_end)?.to_vec();
    let pointer = if options.is_empty() { 0 } else { rebuilt.len().checked_sub(message.options_pointer)? };
    *rebuilt.get_mut(message.options_pointer)? = pointer.try_into().ok()?;
    for (name, value) in &options {
        rebuilt.extend([*name, value.len().try_into().ok()?]);
        rebuilt.extend(*value);
    }
    rebuilt.extend((pointer > 0).then_some(0));
    Some(rebuilt)
}
