//! A gateway message's fields, read one by one.

use serde_json::{Map, Value};

use crate::model::text::clipped;

/// A message's fields. Only those that are asked for by name are ever kept.
pub struct Fields {
    pub(super) given: Map<String, Value>,
    pub(super) shown: Map<String, Value>,
}

impl Fields {
    const MAX_LENGTH: usize = 1024;

    /// Takes a field as text, without keeping it.
    pub fn take(&mut self, name: &str) -> Result<Option<String>, String> {
        match self.given.get_mut(name).map(Value::take) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) if text.len() > Self::MAX_LENGTH => {
                Err(format!("{name} is longer than {} bytes", Self::MAX_LENGTH))
            }
            Some(Value::String(text)) if text.trim().len() == text.len() => {
                Ok(Some(text).filter(|text| !text.is_empty()))
            }
            Some(Value::String(text)) => Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty())),
            Some(scalar @ (Value::Number(_) | Value::Bool(_))) => Ok(Some(scalar.to_string())),
            Some(_) => Err(format!("{name} must be a string")),
        }
    }

    /// Takes a field of any length as bytes, without keeping it.
    pub fn octets(&mut self, name: &str) -> Result<Option<Vec<u8>>, String> {
        let decode = |value: Value| hex::decode(value.as_str()?.trim()).ok();
        let given = self.given.get_mut(name).map(Value::take).filter(|value| !value.is_null());
        given
            .map(|value| decode(value).ok_or_else(|| format!("{name} is not two hexadecimal digits for each octet")))
            .transpose()
    }

    pub fn show(&mut self, name: &str, value: impl Into<Value>) {
        self.shown.insert(name.to_owned(), value.into());
    }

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
