//! The `[calls]` section: what an operator says of their own dial plan and trunks.

use serde::Deserialize;

use super::{Prefix, Within};

#[derive(Clone, Debug, Deserialize)]
pub struct CallSettings {
    pub dial_prefixes: Vec<DialPrefix>,
    pub own_numbers: Vec<Prefix>,
    pub trunks: Vec<String>,
    pub wait_hours: Within<0, 744>,
}

/// What is dialled before a number to choose a line or a carrier.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct DialPrefix(pub String);

impl TryFrom<String> for DialPrefix {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit() || b"*#".contains(&byte)) {
            Ok(Self(text))
        } else {
            Err(format!("{text:?} is not a dial prefix; write digits, * and #, such as \"9\""))
        }
    }
}
