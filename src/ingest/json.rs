//! One JSON object on a line, as names and texts.

use std::borrow::Cow;
use std::fmt;
use std::sync::LazyLock;

use regex::Regex;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::values::Fault;

pub struct Member<'a> {
    pub key: Cow<'a, str>,
    pub value: Cow<'a, str>,
}

pub type Members<'a> = Vec<Member<'a>>;

/// Numbers keep their digits as written, since an IMSI is often sent as one. Null is empty.
pub fn members(line: &str) -> Result<Members<'_>, Fault> {
    let mut deserializer = serde_json::Deserializer::from_str(line);
    let members = deserializer.deserialize_map(Object).map_err(|error| fault(&error))?;
    deserializer.end().map_err(|error| fault(&error))?;
    Ok(members)
}

fn fault(error: &serde_json::Error) -> Fault {
    if error.is_eof() {
        "the JSON is cut short; write one whole object on each line".into()
    } else {
        format!("the JSON is not valid at column {}; write one whole object on each line", error.column())
    }
}

struct Object;

impl<'a> Visitor<'a> for Object {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut members = Vec::with_capacity(16);
        while let Some((name, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            let key = text(name).map_err(M::Error::custom)?;
            let value = text(value).map_err(M::Error::custom)?;
            let value = party_number(&key, &value).map_or(value, Cow::Owned);
            members.push(Member { key, value });
        }
        Ok(members)
    }
}

fn text(value: &RawValue) -> serde_json::Result<Cow<'_, str>> {
    match value.get() {
        "null" => Ok(Cow::Borrowed("")),
        json if !json.starts_with('"') => Ok(Cow::Borrowed(json)),
        json if json.contains('\\') => serde_json::from_str(json).map(Cow::Owned),
        json => Ok(Cow::Borrowed(json.trim_matches('"'))),
    }
}

/// The number of a party that is an object, as in `"from": {"name": "Eva", "phoneNumber": "+15550100"}`.
fn party_number(key: &str, value: &str) -> Option<String> {
    const PARTIES: [&str; 4] = ["from", "to", "caller", "callee"];
    const NUMBERS: [&str; 5] = ["phoneNumber", "phone_number", "number", "extensionNumber", "extension"];

    if !value.starts_with('{') || !PARTIES.contains(&key) {
        return None;
    }
    let party: serde_json::Value = value.parse().ok()?;
    let number = NUMBERS.iter().find_map(|name| match &party[name] {
        serde_json::Value::String(number) => Some(number.clone()),
        serde_json::Value::Number(number) => Some(number.to_string()),
        _ => None,
    });
    // A withheld caller has only a name.
    Some(number.unwrap_or_default())
}

/// Puts `null` for the bare `nan` and `inf` that JSON does not allow.
pub fn without_nan(line: &str) -> Cow<'_, str> {
    static BARE: LazyLock<Result<Regex, regex::Error>> =
        LazyLock::new(|| Regex::new(r#"(?i)("\s*:\s*)-?(?:nan|inf|infinity)\b"#));
    BARE.as_ref().map_or(line.into(), |pattern| pattern.replace_all(line, "${1}null"))
}

/// Whether a text begins as an array of objects does.
pub fn begins_array(text: &[u8]) -> bool {
    let rest = text.trim_ascii_start().strip_prefix(b"[");
    rest.is_some_and(|rest| rest.trim_ascii_start().first().is_none_or(|next| b"{]".contains(next)))
}
