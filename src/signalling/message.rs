//! One line from the operator's signalling gateway, read field by field.

use serde_json::{Map, Value};

use super::auth::AuthRequest;
use super::resolution;
use crate::model::text::clipped;
use crate::model::{Numbering, Party, SmsOperation, Timestamp};

pub struct Message {
    pub op: &'static str,
    pub time: Timestamp,
    pub operation: Operation,
    /// The fields that may be stored and shown.
    pub shown: Map<String, Value>,
}

pub enum Operation {
    Poll,
    Auth(AuthRequest),
    Alias(super::aliases::AliasMessage),
    Resolve(resolution::ResolveMessage),
    /// With its SCCP calling address.
    Sms(Party, SmsOperation),
}

const OPS: [&str; 13] = [
    "AUTHREQ", "BSCHALL", "ASREPORT", "AFREPORT", "FEATREQ", "POLL", "SRI_SM", "MT_FSM", "MO_FSM", "USSD", "SM",
    "CALL", "HANDSET",
];

impl Message {
    /// The digits of a line that is an AUTHREQ, however wrong the rest of it is.
    pub fn dialled_in(line: &[u8]) -> Option<Party> {
        let given: Value = serde_json::from_slice(line).ok()?;
        given.get("op")?.as_str()?.eq_ignore_ascii_case("AUTHREQ").then_some(Party::new(given.get("digits")?.as_str()?))
    }

    /// `read_time` reads the message's `time`, and is given none if it has none. The error never
    /// repeats a value that could be a PIN.
    pub fn parse(
        line: &[u8],
        numbering: &Numbering,
        read_time: impl FnOnce(Option<&str>) -> Result<Timestamp, String>,
    ) -> Result<Self, String> {
        let given = serde_json::from_slice::<Value>(line)
            .map_err(|error| format!("the line is not valid JSON, at column {}", error.column()))?;
        let Value::Object(given) = given else { return Err("the line is not a JSON object".into()) };
        let mut fields = Fields { given, shown: Map::new() };
        let op = fields.take("op")?.ok_or("op is missing")?;
        let known = || OPS.into_iter().chain(resolution::OPS);
        let op = known().find(|known| known.eq_ignore_ascii_case(&op));
        let op =
            op.ok_or_else(|| format!("op is not known; it is one of {}", known().collect::<Vec<_>>().join(", ")))?;
        let time = read_time(fields.take("time")?.as_deref())?;
        let operation = match op {
            "POLL" => Operation::Poll,
            "USSD" | "SM" | "CALL" | "HANDSET" => Operation::Alias(super::aliases::parse(op, &mut fields, numbering)?),
            "SRI_SM" | "MT_FSM" | "MO_FSM" => super::sms::parse(op, &mut fields, numbering)
                .map(|(origin, operation)| Operation::Sms(origin, operation))?,
            _ if resolution::OPS.contains(&op) => Operation::Resolve(resolution::parse(op, &mut fields, numbering)?),
            _ => Operation::Auth(AuthRequest::parse(op, &mut fields)?),
        };
        Ok(Self { op, time, operation, shown: fields.shown })
    }
}

/// A message's fields. Only those that are asked for by name are ever kept.
pub struct Fields {
    given: Map<String, Value>,
    shown: Map<String, Value>,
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(line: &str) -> Result<Message, String> {
        Message::parse(line.as_bytes(), &Numbering::new(None), |_| Ok(Timestamp(0)))
    }

    #[test]
    fn what_cannot_be_understood_is_named() {
        for (line, error) in [
            ("", "the line is not valid JSON, at column 0"),
            ("[1]", "the line is not a JSON object"),
            (r#"{"min":"1"}"#, "op is missing"),
            (r#"{"op":"BSCHALL","min":"0991234567","esn":"1"}"#, "randbs is missing"),
            (
                r#"{"op":"BSCHALL","min":"0991234567","esn":"1","randbs":"123456789"}"#,
                "randbs \"123456789\" is not a hexadecimal number of 32 bits",
            ),
            (
                r#"{"op":"ASREPORT","min":"0991234567","esn":"1"}"#,
                "ASREPORT needs ssd_update, unique_challenge or count_update",
            ),
        ] {
            assert_eq!(parse(line).err().as_deref(), Some(error));
        }
    }

    #[test]
    fn neither_a_pin_nor_an_unknown_field_is_kept() {
        for line in [
            r#"{"op":"FEATREQ","min":"0991234567","esn":"1","digits":"*5604321","ssd":"4321"}"#,
            r#"{"op":"authreq","min":"0991234567","esn":"1","access":"origination","digits":"*5604321"}"#,
        ] {
            assert!(!Value::from(parse(line).unwrap().shown).to_string().contains("4321"));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn any_values_give_a_message_or_a_reason(op in prop::sample::select(&OPS[..]), values in prop::collection::vec("\\+?[0-9a-fx]{0,20}|\\PC{0,12}", 13)) {
            let names = ["min", "esn", "access", "rand", "authr", "digits", "count", "report", "msisdn", "smsc", "origin", "imsi", "sender"];
            let fields: Value = names.into_iter().zip(values).chain([("op", op.to_owned())]).collect();
            prop_assert!(parse(&fields.to_string()).map_or_else(|error| !error.is_empty(), |message| message.op == op));
        }
    }
}
