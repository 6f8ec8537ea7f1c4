//! What a call with a withheld number may carry in place of it.

use super::{Party, Timestamp};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    /// The piece is hexadecimal digits, in lower case.
    pub piece: String,
    pub seed: String,
}

impl Token {
    pub fn new(piece: &str, seed: &str) -> Result<Self, &'static str> {
        let piece = piece.trim().trim_matches('"').to_ascii_lowercase();
        let is_hex = (1..=64).contains(&piece.len()) && piece.bytes().all(|byte| byte.is_ascii_hexdigit());
        if !is_hex {
            return Err("is not a token; write its hexadecimal digits");
        }
        Ok(Self { piece, seed: seed.to_owned() })
    }
}

/// Writes the token as the value of `x-qualif-id`.
impl std::fmt::Display for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\"{}\" \"{}\"", self.piece, self.seed)
    }
}

#[derive(Clone, Debug)]
pub struct HiddenCall {
    pub time: Timestamp,
    pub callee: Party,
    pub token: Token,
}
