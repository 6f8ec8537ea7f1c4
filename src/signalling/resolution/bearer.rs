//! An ISUP message or a stretch of audio, as something that can carry a payload.

use super::{audio, isup};
use crate::model::Carrier;
use crate::wire::envelope;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bearer {
    /// For an ISUP message, the field that is to be written. Both are read.
    pub carrier: Carrier,
    pub bytes: Vec<u8>,
}

impl Bearer {
    /// Its field in a gateway message.
    pub fn name(&self) -> &'static str {
        if self.carrier == Carrier::Audio { "audio" } else { "isup" }
    }

    /// The same with the payload in it, if there is room.
    pub fn carrying(&self, payload: &[u8]) -> Option<Vec<u8>> {
        let frame = envelope::wrap(payload)?;
        match self.carrier {
            Carrier::Audio => audio::embed(&self.bytes, &frame),
            field => isup::embed(&self.bytes, field, &frame),
        }
    }

    /// Takes out what it carries, and leaves an ISUP message as it was before.
    pub fn unload(&mut self) -> Option<(Carrier, Vec<u8>)> {
        if self.carrier == Carrier::Audio {
            return audio::recover(&self.bytes).map(|payload| (Carrier::Audio, payload));
        }
        let (carrier, payload);
        (self.bytes, carrier, payload) = isup::extract(&self.bytes)?;
        Some((carrier, payload))
    }
}
