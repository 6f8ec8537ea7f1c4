//! The published test vectors of CAVE and CMEA, which an operator can run on the installed binary.

use super::cave::{Cave, USUAL_AAV, access_data};
use super::cmea;
use crate::model::{Esn, Min};

struct Termination {
    rand: u32,
    authr: u32,
    cmea_key: &'static str,
    ciphertext: &'static str,
    mask: &'static str,
}

const PLAINTEXT: [u8; 6] = [0xb6, 0x2d, 0xa2, 0x44, 0xfe, 0x9b];
const TERMINATIONS: [Termination; 2] = [
    Termination {
        rand: 0x34a2_b05f,
        authr: 0x3_66f6,
        cmea_key: "A07B1CD102756914",
        ciphertext: "E56B5F0165C6",
        mask: "189394824A1A2F99A539F95B4D22D57CEE32AC216B260D36A7C96388578CB957\
               E2D6CA1D77B61FD5C71A73A417B2121E953470E39BCA3FD050BE4FD64780CCB8DF",
    },
    Termination {
        rand: 0x5375_df99,
        authr: 0x0_255a,
        cmea_key: "F006A85A05CDB32A",
        ciphertext: "2BAD16A98F32",
        mask: "2038016B893CF8A028489875AB18655A496E0BBBD2CBA82846E6D5B412B38C9E\
               766C9ED498C8A14AD2DC94B0F6D43EE0D16C7E9EAC6BCA4302C923636F6168E88F",
    },
];

/// Each vector's name, and whether it came out.
pub fn self_test() -> Vec<(String, bool)> {
    let cave = Cave { esn: Esn(0xd75a_96ec), aav: USUAL_AAV };
    let (Ok(key), Ok(min)) = (cave.key_from_digits("14 1421 3562 3730 9504 8808 6500"), "7645950470".parse::<Min>())
    else {
        return vec![("A-key check digits".into(), false)];
    };
    let ssd = cave.ssd(&key, 0x4d_18ee_aa05_895c);
    let mut results = vec![
        ("A-key check digits".into(), key.0 == 0xc442_f56b_e9e1_7158),
        ("MIN1 and MIN2".into(), (min.min1(), min.min2()) == (0x79_2971, 0x28d)),
        ("SSD".into(), (ssd.a, ssd.b) == (0xcc38_1294_9f4d_cd0d, 0x3105_0234_580e_63b4)),
    ];
    for (vector, number) in TERMINATIONS.iter().zip(1..) {
        let keys = cave.call_keys(&ssd, vector.rand, access_data(min, ""));
        let mut message = PLAINTEXT;
        cmea::apply(&keys.cmea, &mut message);
        results.extend([
            (format!("AUTHR {number}"), cave.authr(&ssd, vector.rand, access_data(min, "")) == vector.authr),
            (format!("CMEA key {number}"), hex::encode_upper(keys.cmea) == vector.cmea_key),
            (format!("CMEA output {number}"), hex::encode_upper(message) == vector.ciphertext),
            (format!("voice privacy mask {number}"), hex::encode_upper(keys.voice_privacy_mask) == vector.mask),
        ]);
    }
    results
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_published_vector_comes_out() {
        let results = super::self_test();
        assert_eq!(results.iter().filter(|(_, passed)| *passed).count(), 11, "{results:?}");
    }
}
