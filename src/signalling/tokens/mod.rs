//! The hidden-caller token: a piece of the digest of a seed and a number. Whoever already knows the
//! number can recognise it, and nobody else can tell it from the many numbers that give the same piece.

pub mod sip;

use hmac::{Hmac, KeyInit, Mac};
use sha1::{Digest as _, Sha1};
use sha2::Sha256;

use crate::model::Token;
use crate::settings::{TokenDigest, Tokens};

#[derive(Clone)]
pub enum Digest {
    /// Anybody can work these out from the seed and the number.
    Public(TokenDigest),
    /// This is HMAC-SHA-256, under a key that both ends keep secret.
    Secret(zeroize::Zeroizing<Vec<u8>>),
}

/// What both ends must agree on.
#[derive(Clone)]
pub struct Recipe {
    pub digest: Digest,
    /// How many of the number's last digits are left out.
    pub dropped: usize,
}

impl From<&Tokens> for Recipe {
    fn from(settings: &Tokens) -> Self {
        Self { digest: Digest::Public(settings.digest), dropped: settings.drop.0 as usize }
    }
}

pub fn keyed(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    mac::<Hmac<Sha256>>(key, parts)
}

fn mac<M: Mac + KeyInit>(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    // An HMAC takes a key of any length, so this cannot fail.
    let Ok(mut mac) = M::new_from_slice(key) else { return Vec::new() };
    for part in parts {
        mac.update(part);
    }
    mac.finalize().into_bytes().to_vec()
}

impl Recipe {
    pub const USUAL_LENGTH: usize = 5;

    fn digest(&self, seed: &str, number: &str) -> String {
        let seed = seed.as_bytes();
        let number = &number.as_bytes()[..number.len().saturating_sub(self.dropped)];
        match &self.digest {
            Digest::Public(TokenDigest::Sha1) => hex::encode(Sha1::digest([seed, number].concat())),
            Digest::Public(TokenDigest::Sha256) => hex::encode(Sha256::digest([seed, number].concat())),
            Digest::Public(TokenDigest::HmacSha1) => hex::encode(mac::<Hmac<Sha1>>(seed, &[number])),
            Digest::Public(TokenDigest::HmacSha256) => hex::encode(keyed(seed, &[number])),
            Digest::Secret(key) => hex::encode(keyed(key, &[seed, number])),
        }
    }

    /// Gives the digest's length in hexadecimal digits.
    fn width(&self) -> usize {
        if matches!(self.digest, Digest::Public(TokenDigest::Sha1 | TokenDigest::HmacSha1)) { 40 } else { 64 }
    }

    /// Makes a token. `place` wraps round the places that there are, so any random number will do.
    pub fn make(&self, seed: &str, number: &str, length: usize, place: usize) -> Token {
        let length = length.clamp(1, self.width());
        let piece = self.digest(seed, number).chars().skip(place % (self.width() - length + 1)).take(length).collect();
        Token { piece, seed: seed.to_owned() }
    }

    pub fn fits(&self, token: &Token, number: &str) -> bool {
        self.digest(&token.seed, number).contains(&token.piece)
    }

    /// Gives the chance that at least one of `tried` numbers fits, though none of them called.
    pub fn coincidence(&self, token: &Token, tried: usize) -> f64 {
        let places = (self.width() + 1).saturating_sub(token.piece.len());
        let expected_fits = (places * tried) as f64 / 16f64.powi(token.piece.len() as i32);
        // This is 1 - e^-x, in the form that stays exact for a small x.
        -(-expected_fits).exp_m1()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recipe(digest: TokenDigest) -> Recipe {
        Recipe { digest: Digest::Public(digest), dropped: 0 }
    }

    /// The second test case of RFC 2202 and of RFC 4231.
    #[test]
    fn the_seed_is_the_key_of_an_hmac_and_the_number_is_its_message() {
        let digest = |digest| recipe(digest).digest("Jefe", "what do ya want for nothing?");
        assert_eq!(digest(TokenDigest::HmacSha1), "effcdf6ae5eb2fa2d27416d5f184df9c259a7c79");
        assert_eq!(digest(TokenDigest::HmacSha256), "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
    }

    /// The example of patent EP 2 785 029.
    #[test]
    fn the_published_digests_and_token() {
        let recipe = recipe(TokenDigest::Sha1);
        let seed = "12 Octobre 2013 16:55:28";
        let directory = [
            ("+33145295750", "80939d5b3115c68b6442d8f7acc75638628cf727"),
            ("+33169284275", "0bae4d53ddc85f615f8488ef1579a7cef8f1614d"),
            ("+33296106155", "68e2d03501daba37a25720e9cb77e84af05a0a96"),
            ("+33296106153", "540be3f89456278aad8b5a2adb78cadf56f4f892"),
            ("+33169284274", "f41219e7c1faf157b21ff2347362c9524bef6c31"),
        ];
        let token = recipe.make(seed, "+33296106155", 7, 17);
        assert_eq!(token.piece, "25720e9");
        for (number, digest) in directory {
            assert_eq!(recipe.digest(seed, number), digest);
            assert_eq!(recipe.fits(&token, number), number == "+33296106155");
        }
        let blurred = Recipe { dropped: 1, ..recipe };
        assert!(blurred.fits(&blurred.make(seed, "+33296106155", 7, 0), "+33296106153"));
    }
}
