//! One line from the operator's signalling node.

use serde_json::{Map, Value};

use super::aliases::AliasRequest;
use super::auth::AuthRequest;
use super::fields::Fields;
use super::resolution::ResolveRequest;
use super::sms::SmsRequest;
use crate::model::{Numbering, Party, Signalling, Timestamp};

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
    Sms(SmsRequest),
    Alias(AliasRequest),
    Resolve(ResolveRequest),
}

const POLL: &str = "POLL";

fn known_ops() -> impl Iterator<Item = &'static str> {
    AuthRequest::OPS
        .into_iter()
        .chain([POLL])
        .chain(SmsRequest::OPS)
        .chain(AliasRequest::OPS)
        .chain(ResolveRequest::OPS)
}

impl Message {
    /// Gives the digits of a line that is an AUTHREQ, however wrong the rest of it is.
    pub fn dialled_in(line: &[u8]) -> Option<Party> {
        let given: Value = serde_json::from_slice(line).ok()?;
        if !given.get("op")?.as_str()?.eq_ignore_ascii_case("AUTHREQ") {
            return None;
        }
        Some(Party::new(given.get("digits")?.as_str()?))
    }

    /// Gives the signalling that the message shows its gateway to carry, if actions go out by it.
    pub fn signalling(&self) -> Option<Signalling> {
        match self.operation {
            Operation::Auth(_) | Operation::Poll => Some(Signalling::Authentication),
            Operation::Sms(_) => Some(Signalling::Sms),
            Operation::Alias(_) | Operation::Resolve(_) => None,
        }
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
        let mut fields = Fields::new(given);

        let given_op = fields.take("op")?.ok_or("op is missing")?;
        let Some(op) = known_ops().find(|op| op.eq_ignore_ascii_case(&given_op)) else {
            return Err(format!("op is not known; it is one of {}", known_ops().collect::<Vec<_>>().join(", ")));
        };
        let time = read_time(fields.take("time")?.as_deref())?;

        let operation = if op == POLL {
            Operation::Poll
        } else if SmsRequest::OPS.contains(&op) {
            Operation::Sms(SmsRequest::parse(op, &mut fields, numbering)?)
        } else if AliasRequest::OPS.contains(&op) {
            Operation::Alias(AliasRequest::parse(op, &mut fields, numbering)?)
        } else if ResolveRequest::OPS.contains(&op) {
            Operation::Resolve(ResolveRequest::parse(op, &mut fields, numbering)?)
        } else {
            Operation::Auth(AuthRequest::parse(op, &mut fields)?)
        };
        Ok(Self { op, time, operation, shown: fields.into_shown() })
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
        fn any_values_give_a_message_or_a_reason(op in prop::sample::select(known_ops().collect::<Vec<_>>()), values in prop::collection::vec("\\+?[0-9a-fx]{0,20}|\\PC{0,12}", 13)) {
            let names = ["min", "esn", "access", "rand", "authr", "digits", "count", "report", "msisdn", "smsc", "origin", "imsi", "sender"];
            let fields: Value = names.into_iter().zip(values).chain([("op", op.to_owned())]).collect();
            prop_assert!(parse(&fields.to_string()).map_or_else(|error| !error.is_empty(), |message| message.op == op));
        }
    }
}
