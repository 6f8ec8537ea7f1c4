//! The messages of number resolution.

use super::bearer::Bearer;
use super::isup;
use crate::model::{Carrier, Domain, Numbering, Party, Word, resolvable_number};
use crate::signalling::fields::Fields;
use crate::wire::isup::{ACM, ANM, CON, CPG, IAM, Isup, REL, RLC};

pub enum ResolveRequest {
    /// The origin is placing a call.
    Introduce(Bearer),
    /// The destination is answering one, in `reply`.
    Disclose { callee: Party, heard: Option<Bearer>, reply: Bearer },
    /// The origin has that reply.
    Learn { callee: Party, heard: Bearer },
    /// The origin would call over IP.
    Route(Party),
    /// The destination has such a call.
    Ticket { origin: Option<Domain>, callee: Party, ticket: String },
}

/// The ISUP messages that go one way in a call.
pub(super) struct Leg {
    kinds: &'static [u8],
    names: &'static str,
}

pub(super) const FORWARD: Leg = Leg { kinds: &[IAM], names: "IAM" };
pub(super) const BACKWARD: Leg =
    Leg { kinds: &[ACM, CON, CPG, ANM, REL, RLC], names: "ACM, CON, CPG, ANM, REL or RLC" };

impl ResolveRequest {
    pub const OPS: [&str; 5] = ["INTRODUCE", "DISCLOSE", "LEARN", "ROUTE", "TICKET"];

    pub fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<Self, String> {
        if op == "INTRODUCE" {
            return read_bearer(fields, &FORWARD).map(Self::Introduce);
        }

        let callee = fields.required("callee", |text| resolvable_number(text, numbering))?;
        Ok(match op {
            "DISCLOSE" => {
                let reply = read_bearer(fields, &BACKWARD)?;
                let heard = fields.octets("heard")?.map(|bytes| checked("heard", reply.carrier, bytes, &FORWARD));
                Self::Disclose { callee, heard: heard.transpose()?, reply }
            }
            "LEARN" => Self::Learn { callee, heard: read_bearer(fields, &BACKWARD)? },
            "ROUTE" => Self::Route(callee),
            _ => Self::Ticket {
                origin: fields.optional("domain", str::parse)?,
                callee,
                ticket: fields.take("ticket")?.ok_or("ticket is missing")?,
            },
        })
    }
}

fn read_bearer(fields: &mut Fields, leg: &Leg) -> Result<Bearer, String> {
    let isup_field = fields.optional("field", |text| match Carrier::from_word(text) {
        Some(Carrier::Audio) | None => Err("is not known; write user-to-user or access-transport"),
        Some(field) => Ok(field),
    })?;

    match (fields.octets("isup")?, fields.octets("audio")?) {
        (Some(message), None) => checked("isup", isup_field.unwrap_or(Carrier::UserToUser), message, leg),
        (None, Some(bytes)) => Ok(Bearer { carrier: Carrier::Audio, bytes }),
        _ => Err("it needs either isup or audio".into()),
    }
}

pub(super) fn checked(name: &str, carrier: Carrier, bytes: Vec<u8>, leg: &Leg) -> Result<Bearer, String> {
    let is_fit = |message: Isup| leg.kinds.contains(&message.kind) && isup::is_whole(&bytes, &message);
    if carrier == Carrier::Audio || Isup::parse(&bytes).is_some_and(is_fit) {
        Ok(Bearer { carrier, bytes })
    } else {
        Err(format!("{name} is not a whole ISUP {}; give the message from its circuit code on", leg.names))
    }
}
