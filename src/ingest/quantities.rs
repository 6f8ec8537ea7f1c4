//! Reads numbers, amounts of money and durations.

use std::borrow::Cow;

use super::aside::MAX_CALL_SECONDS;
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
    Money::parse(unambiguous(text)?).ok_or("is not an amount; write it like 0.35, with no currency sign")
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

/// A duration in seconds, from seconds or from `H:MM:SS` or `M:SS`.
pub fn duration(text: &str) -> Result<u32, &'static str> {
    const MAX_SECONDS: f64 = MAX_CALL_SECONDS as f64;

    let seconds = match text.parse::<u32>() {
        Ok(seconds) if i64::from(seconds) <= MAX_CALL_SECONDS => return Ok(seconds),
        Ok(seconds) => f64::from(seconds),
        Err(_) if text.contains(':') => sexagesimal(text).ok_or("is not a duration; write seconds, or H:MM:SS")?,
        Err(_) => measurement(text)?,
    };
    match seconds {
        0.0..=MAX_SECONDS => Ok(seconds.round() as u32),
        _ => Err("is impossible; write the connected seconds, from 0 to 31 days"),
    }
}

fn sexagesimal(text: &str) -> Option<f64> {
    let mut total = 0.0;
    for part in text.splitn(3, ':') {
        if part.starts_with('-') {
            return None;
        }
        total = total * 60.0 + decimal(part)?;
    }
    Some(total)
}
