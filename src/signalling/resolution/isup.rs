//! A frame in an ISUP message, after whatever its user-to-user or access transport field already holds.

use crate::model::Carrier;
use crate::wire::envelope;
use crate::wire::isup::{ACCESS_TRANSPORT, Isup, USER_TO_USER, optional};

/// Each of the two fields holds this many octets of data.
const MAX_DATA: usize = 128;
/// A message may have a signal unit's 272 octets, less the longer routing label.
const MAX_MESSAGE: usize = 265;
/// Q.931's protocol discriminator for data that only its users understand.
const USER_SPECIFIC: u8 = 0;
/// Access transport holds Q.931 elements, so there the frame is one of its own.
const USER_USER_ELEMENT: u8 = 0x7e;
const END_OF_OPTIONS: u8 = 0;

/// Whether writing its parameters out again would lose nothing.
pub fn is_whole(bytes: &[u8], message: &Isup) -> bool {
    let length: usize = optional(message.options).map(|(_, value)| 2 + value.len()).sum();
    message.mandatory_end <= bytes.len()
        && message.options_pointer < message.mandatory_end
        && matches!(message.options[length..], [] | [END_OF_OPTIONS])
}

fn parameter(field: Carrier) -> u8 {
    if field == Carrier::AccessTransport { ACCESS_TRANSPORT } else { USER_TO_USER }
}

/// Gives what must come before a frame of this length, in a field that holds `held` already.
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

    // The protocol discriminator of user-to-user information is not counted as data.
    let data_length = value.len() - usize::from(field == Carrier::UserToUser);
    let rebuilt = with_option(bytes, &message, parameter(field), &value)?;
    (data_length <= MAX_DATA && rebuilt.len() <= MAX_MESSAGE).then_some(rebuilt)
}

pub struct Extracted {
    /// The message, as it was before its frame was put in.
    pub message: Vec<u8>,
    pub carrier: Carrier,
    pub payload: Vec<u8>,
}

pub fn extract(bytes: &[u8]) -> Option<Extracted> {
    let message = Isup::parse(bytes)?;
    let (field, payload) = message.enclosed()?;
    let value = message.option(parameter(field))?;
    let (_, frame) = envelope::find(value)?;
    let before = &value[..frame.start];
    let after = &value[frame.end..];

    // The preamble goes with the frame.
    let before = match (field, before) {
        (Carrier::AccessTransport, [held @ .., USER_USER_ELEMENT, _, USER_SPECIFIC]) => held,
        (Carrier::UserToUser, [USER_SPECIFIC]) if after.is_empty() => &[],
        _ => before,
    };
    let message = with_option(bytes, &message, parameter(field), &[before, after].concat())?;
    Some(Extracted { message, carrier: field, payload: payload.to_vec() })
}

/// Rebuilds the message with one optional parameter set. An empty value removes the parameter.
fn with_option(bytes: &[u8], message: &Isup, name: u8, value: &[u8]) -> Option<Vec<u8>> {
    let mut options: Vec<_> = optional(message.options).collect();
    match options.iter().position(|(other, _)| *other == name) {
        Some(place) if value.is_empty() => {
            options.remove(place);
        }
        Some(place) => options[place] = (name, value),
        None => options.push((name, value)),
    }

    let mut rebuilt = bytes.get(..message.mandatory_end)?.to_vec();
    let pointer = if options.is_empty() { 0 } else { rebuilt.len().checked_sub(message.options_pointer)? };
    *rebuilt.get_mut(message.options_pointer)? = pointer.try_into().ok()?;
    for (name, value) in &options {
        rebuilt.extend([*name, value.len().try_into().ok()?]);
        rebuilt.extend(*value);
    }
    if pointer > 0 {
        rebuilt.push(END_OF_OPTIONS);
    }
    Some(rebuilt)
}
