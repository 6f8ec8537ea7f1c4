//! A gateway message's fields, read one by one.

use serde_json::{Map, Value};

use crate::model::text::clipped;

/// A message's fields. Only those that are asked for by name are ever kept.
pub struct Fields {
    given: Map<String, Value>,
    shown: Map<String, Value>,
}

impl Fields {
    const MAX_LENGTH: usize = 1024;

    pub fn new(given: Map<String, Value>) -> Self {
        Self { given, shown: Map::new() }
    }

    /// Gives the fields that may be stored and shown.
    pub fn into_shown(self) -> Map<String, Value> {
        self.shown
    }

    /// Takes a field as text, without keeping it. A blank one counts as absent.
    pub fn take(&mut self, name: &str) -> Result<Option<String>, String> {
        match self.given.get_mut(name).map(Value::take) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) if text.len() > Self::MAX_LENGTH => {
                Err(format!("{name} is longer than {} bytes", Self::MAX_LENGTH))
            }
            Some(Value::String(text)) if text.trim().is_empty() => Ok(None),
            // A text that needs no trimming is not copied, since it may hold a PIN that its taker will wipe.
            Some(Value::String(text)) if text.trim().len() == text.len() => Ok(Some(text)),
            Some(Value::String(text)) => Ok(Some(text.trim().to_owned())),
            Some(scalar @ (Value::Number(_) | Value::Bool(_))) => Ok(Some(scalar.to_string())),
            Some(_) => Err(format!("{name} must be a string")),
        }
    }

    /// Takes a field of any length as bytes, without keeping it.
    pub fn octets(&mut self, name: &str) -> Result<Option<Vec<u8>>, String> {
        let Some(value) = self.given.get_mut(name).map(Value::take).filter(|value| !value.is_null()) else {
            return Ok(None);
        };
        match value.as_str().map(|text| hex::decode(text.trim())) {
            Some(Ok(octets)) => Ok(Some(octets)),
            _ => Err(format!("{name} is not two hexadecimal digits for each octet")),
        }
    }

    pub fn show(&mut self, name: &str, value: impl Into<Value>) {
        self.shown.insert(name.to_owned(), value.into());
    }

    /// Reads a field with `parse`, and keeps its text for showing.
    pub fn optional<T, E: AsRef<str>>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, String> {
        let Some(text) = self.take(name)? else { return Ok(None) };
        let value = parse(&text).map_err(|cause| format!("{name} \"{}\" {}", clipped(&text, 40), cause.as_ref()))?;
        self.show(name, text);
        Ok(Some(value))
    }

    pub fn required<T, E: AsRef<str>>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, String> {
        self.optional(name, parse)?.ok_or_else(|| format!("{name} is missing"))
    }

    pub fn text(&mut self, name: &str) -> Result<Option<String>, String> {
        self.optional(name, |text| Ok::<_, &str>(text.to_owned()))
    }
}

/// Reads a hexadecimal number, in either case and of any length, that fits in `bits`.
pub fn hexadecimal(bits: u32) -> impl FnOnce(&str) -> Result<u32, String> {
    move |text| {
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let value = u32::from_str_radix(digits, 16).ok().filter(|value| u64::from(*value) >> bits == 0);
        value.ok_or_else(|| format!("is not a hexadecimal number of {bits} bits"))
    }
}
