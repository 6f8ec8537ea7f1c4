//! CMEA, the cipher for a call's signalling. It has been broken since 1997, and hides nothing from
//! a determined listener.

use super::mixer::TABLE;

#[expect(clippy::trivially_copy_pass_by_ref, reason = "a copy of the key would not be wiped")]
fn tbox(key: &[u8; 8], z: u8) -> u8 {
    key.chunks_exact(2)
        .fold(z, |value, pair| z.wrapping_add(TABLE[usize::from((value ^ pair[0]).wrapping_add(pair[1]))]))
}

/// Encrypts in place. Doing it again decrypts.
#[expect(clippy::trivially_copy_pass_by_ref, reason = "a copy of the key would not be wiped")]
pub fn apply(key: &[u8; 8], message: &mut [u8]) {
    let mut sum = 0u8;
    for (index, byte) in message.iter_mut().enumerate() {
        *byte = byte.wrapping_add(tbox(key, sum ^ index as u8));
        sum = sum.wrapping_add(*byte);
    }

    let (front, back) = message.split_at_mut(message.len() / 2);
    for (byte, mirror) in front.iter_mut().zip(back.iter().rev()) {
        *byte ^= mirror | 1;
    }

    sum = 0;
    for (index, byte) in message.iter_mut().enumerate() {
        let mask = tbox(key, sum ^ index as u8);
        sum = sum.wrapping_add(*byte);
        *byte = byte.wrapping_sub(mask);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn it_is_its_own_inverse(key: [u8; 8], plain in prop::collection::vec(any::<u8>(), 0..300)) {
            let mut message = plain.clone();
            super::apply(&key, &mut message);
            super::apply(&key, &mut message);
            prop_assert_eq!(message, plain);
        }
    }
}
