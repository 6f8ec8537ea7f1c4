//! CAVE's uses: check digits, shared secret data, signatures, and the keys of a call.
//!
//! CAVE is weak by today's standards. It is here because these networks and their handsets use it.

use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::mixer::Mixer;
use crate::model::{AKey, Esn, Min};

/// The authentication algorithm version that every handset uses unless it was told otherwise.
pub const USUAL_AAV: u8 = 0xc7;

/// Shared secret data: half A signs, and half B makes the keys of a call.
#[derive(Clone, Default, PartialEq, Eq, ZeroizeOnDrop)]
pub struct Ssd {
    pub a: u64,
    pub b: u64,
}

#[derive(ZeroizeOnDrop)]
pub struct CallKeys {
    pub cmea: [u8; 8],
    /// It has 260 bits for the reverse channel, then 260 for the forward.
    pub voice_privacy_mask: [u8; 65],
}

/// CAVE as one handset runs it.
#[derive(Clone, Copy)]
pub struct Cave {
    pub esn: Esn,
    pub aav: u8,
}

fn fold(key: u64) -> u32 {
    (key >> 32) as u32 ^ key as u32
}

/// A shift register of zeros would stay so, and is given another seed.
fn unless_zero(seed: u32, fallback: u32) -> u32 {
    if seed == 0 { fallback } else { seed }
}

/// Reads the 18 bits of an AUTHR, AUTHU, AUTHBS or check sum out of the registers.
fn signature(mixer: &Mixer) -> u32 {
    let r = &mixer.registers;
    u32::from_be_bytes([0, (r[0] ^ r[13]) & 3, r[1] ^ r[14], r[2] ^ r[15]])
}

/// Gives what an access signs: MIN1, with up to the last six dialled digits written over its low end.
pub fn access_data(min: Min, dialled: &str) -> u32 {
    let code = |digit: u8| match digit {
        b'1'..=b'9' => Some(u32::from(digit - b'0')),
        b'0' => Some(0xa),
        b'*' => Some(0xb),
        b'#' => Some(0xc),
        _ => None,
    };
    let last_six = dialled.bytes().rev().filter_map(code).zip((0..24).step_by(4));
    last_six.fold(min.min1(), |data, (code, shift)| data & !(0xf << shift) | code << shift)
}

impl Cave {
    fn run(self, lfsr: u32, key: u64, data: u32, offsets: [u8; 2]) -> Mixer {
        let low_half = u64::from(self.aav) << 56 | u64::from(data & 0xff_ffff) << 32 | u64::from(self.esn.0);
        let mut mixer =
            Mixer { lfsr, registers: (u128::from(key) << 64 | u128::from(low_half)).to_be_bytes(), offsets };
        mixer.run(8);
        mixer
    }

    fn challenged(self, rand: u32, key: u64, data: u32) -> Mixer {
        self.run(unless_zero(rand ^ fold(key), rand), key, data, Mixer::FIRST_OFFSETS)
    }

    fn check_sum(self, key: &AKey) -> u32 {
        let lfsr = unless_zero((key.0 >> 32) as u32, self.esn.0);
        signature(&self.run(lfsr, key.0, key.0 as u32, Mixer::FIRST_OFFSETS))
    }

    /// Gives the 26 digits that are typed into a handset: 20 of key and 6 of check.
    pub fn key_digits(self, key: &AKey) -> Zeroizing<String> {
        Zeroizing::new(format!("{:020}{:06}", key.0, self.check_sum(key)))
    }

    /// Reads a key, if its check digits are right for this ESN. The error never repeats the digits.
    pub fn key_from_digits(self, typed: &str) -> Result<AKey, &'static str> {
        let digits =
            Zeroizing::new(typed.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | ',')).collect::<String>());
        // A handset takes leading zeros as read.
        if !(6..=26).contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err("the A-key is not 26 decimal digits; give its 20 digits and then the 6 check digits, as text");
        }
        let value = |digits: &str| {
            digits.bytes().fold(0u64, |value, digit| value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0')))
        };
        let (key, check) = digits.split_at(digits.len() - 6);
        let key = AKey(value(key));
        if u64::from(self.check_sum(&key)) == value(check) {
            Ok(key)
        } else {
            Err("the A-key's check digits are wrong for this ESN; check both for a typing mistake")
        }
    }

    /// Makes the SSD that follows from a key and a RANDSSD, which has 56 bits.
    pub fn ssd(self, key: &AKey, randssd: u64) -> Ssd {
        let both = u128::from_be_bytes(self.challenged(randssd as u32, key.0, (randssd >> 32) as u32).registers);
        Ssd { a: (both >> 64) as u64, b: both as u64 }
    }

    /// Signs an access, whose `data` is from [`access_data`].
    pub fn authr(self, ssd: &Ssd, rand: u32, data: u32) -> u32 {
        signature(&self.challenged(rand, ssd.a, data))
    }

    /// Answers a unique challenge, whose `randu` has 24 bits.
    pub fn authu(self, ssd: &Ssd, min: Min, randu: u32) -> u32 {
        self.authr(ssd, randu << 8 | min.min2() & 0xff, min.min1())
    }

    /// Answers a base station challenge, by which the network proves to a handset that it holds the same new SSD.
    pub fn authbs(self, new_ssd: &Ssd, min: Min, randbs: u32) -> u32 {
        self.authr(new_ssd, randbs, min.min1())
    }

    /// Makes the keys that follow from the access that [`Cave::authr`] signed.
    pub fn call_keys(self, ssd: &Ssd, rand: u32, data: u32) -> CallKeys {
        let signed = self.challenged(rand, ssd.a, data);
        let mut mixer = self.run(unless_zero(signed.lfsr ^ fold(ssd.b), rand), ssd.b, data, signed.offsets);

        // Each draw runs four more rounds, and reads the registers from `from` against those from 8.
        let mut draw = |bytes: &mut [u8], from: usize| {
            let r = &mixer.registers;
            mixer.lfsr = unless_zero(u32::from_be_bytes([r[0], r[1], r[14], r[15]]), rand);
            mixer.run(4);
            for (index, byte) in bytes.iter_mut().enumerate() {
                *byte = mixer.registers[from + index] ^ mixer.registers[8 + index];
            }
        };
        let mut keys = CallKeys { cmea: [0; 8], voice_privacy_mask: [0; 65] };
        for bytes in keys.cmea.chunks_mut(4) {
            draw(bytes, 4);
        }
        for bytes in keys.voice_privacy_mask.chunks_mut(6) {
            draw(bytes, 2);
        }
        keys
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn dialled_digits_overwrite_min1_from_its_low_end() {
        let min: Min = "7645950470".parse().unwrap();
        assert_eq!(access_data(min, ""), 0x79_2971);
        assert_eq!(access_data(min, "*0#"), 0x79_2bac);
        assert_eq!(access_data(min, "+1 202 555-0123"), 0x55_a123);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn a_key_is_read_back_from_its_digits_and_a_slip_is_caught(key in prop_oneof![any::<u64>(), 0..1000u64], esn: u32, at in 0..26usize) {
            let cave = Cave { esn: Esn(esn), aav: USUAL_AAV };
            let mut digits = cave.key_digits(&AKey(key)).to_string().into_bytes();
            prop_assert_eq!(cave.key_from_digits(str::from_utf8(&digits).unwrap()).map(|read| read.0), Ok(key));
            digits[at] = b'0' + (digits[at] + 1) % 10;
            prop_assert!(cave.key_from_digits(str::from_utf8(&digits).unwrap()).is_err());
        }
    }
}
