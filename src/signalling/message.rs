//! One line from the operator's signalling gateway, read field by field.

use serde_json::{Map, Value};

use super::auth::AuthRequest;
use super::fields::Fields;
use super::resolution;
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
