//! A frame in G.711 audio, one bit in the lowest of every sixteenth sample. A-law and µ-law are alike here.

use crate::wire::envelope;

/// One sample in this many carries a bit.
const STRIDE: usize = 16;
const SAMPLES_A_BYTE: usize = 8 * STRIDE;

/// The frame is repeated for as long as the audio lasts, so that a listener may join at any point.
pub fn embed(samples: &[u8], frame: &[u8]) -> Option<Vec<u8>> {
    if samples.len() < frame.len() * SAMPLES_A_BYTE {
        return None;
    }
    let bits = frame.iter().cycle().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));

    let mut samples = samples.to_vec();
    for (sample, bit) in samples.iter_mut().step_by(STRIDE).zip(bits) {
        *sample = *sample & !1 | bit;
    }
    Some(samples)
}

/// Nothing says which sample or which bit is a byte's first, so each is tried.
pub fn recover(samples: &[u8]) -> Option<Vec<u8>> {
    (0..SAMPLES_A_BYTE.min(samples.len())).find_map(|offset| {
        let whole_bytes = samples[offset..].chunks(SAMPLES_A_BYTE).filter(|chunk| chunk.len() > 7 * STRIDE);
        let byte = |chunk: &[u8]| chunk.iter().step_by(STRIDE).fold(0, |byte, sample| byte << 1 | sample & 1);
        envelope::find_in_loop(&whole_bytes.map(byte).collect::<Vec<_>>())
    })
}
