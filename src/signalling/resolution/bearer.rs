//! An ISUP message or a stretch of audio, as something that can carry a payload.

use super::{audio, isup};
use crate::model::Carrier;
use crate::wire::envelope;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bearer {
    /// For an ISUP message, this is the field that is to be written. Both fields are read.
    pub carrier: Carrier,
    pub bytes: Vec<u8>,
}

impl Bearer {
    /// Whether it is an ISUP message, and not audio.
    pub fn is_isup(&self) -> bool {
        self.carrier != Carrier::Audio
    }

    /// Gives the name of its field in a gateway message.
    pub fn name(&self) -> &'static str {
        if self.is_isup() { "isup" } else { "audio" }
    }

    /// Gives its bytes with the payload in them, if there is room.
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
        let isup::Extracted { message, carrier, payload } = isup::extract(&self.bytes)?;
        self.bytes = message;
        Some((carrier, payload))
    }
}
