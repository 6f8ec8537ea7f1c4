//! Reads numbers and amounts of money.

use std::borrow::Cow;

use super::amounts;
use crate::model::Money;

/// A number with a decimal point or comma.
pub fn decimal(text: &str) -> Option<f64> {
    let text = if text.contains(',') { Cow::Owned(text.replace(',', ".")) } else { Cow::Borrowed(text) };
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A measurement, which may have a decimal comma but not before three digits, so that `1,800` is refused and not
/// misread.
pub fn measurement(text: &str) -> Result<f64, &'static str> {
    decimal(unambiguous(text)?).ok_or("is not a number; write digits")
}

pub fn amount(text: &str) -> Result<Money, &'static str> {
    match unambiguous(text).map(Money::parse) {
        Ok(Some(amount)) => Ok(amount),
        _ => amounts::decorated(text),
    }
}

fn unambiguous(text: &str) -> Result<&str, &'static str> {
    match text.as_bytes() {
        [b'1'..=b'9', .., b',', _, _, _] => {
            Err("could have a thousands mark or a decimal comma; write it with a decimal point")
        }
        _ => Ok(text),
    }
}

/// The same as [`measurement`], for a quantity that nobody gives to three decimals, where `1.800` is in doubt too.
pub fn whole_measurement(text: &str) -> Result<f64, &'static str> {
    match text.as_bytes() {
        [b'1'..=b'9', .., b'.', _, _, _] => Err("could have a thousands mark or decimals; write it without either"),
        _ => measurement(text),
    }
}

/// Whether the text is like `1.800`.
pub fn could_mark_thousands(text: &str) -> bool {
    let Some((before, after)) = text.split_once('.') else { return false };
    matches!(before.parse::<u16>(), Ok(1..=999)) && after.len() == 3 && after.bytes().all(|byte| byte.is_ascii_digit())
}
