//! Number resolution: on a call over the circuit network, the called domain tells the calling one where
//! to reach that number over IP. `docs/resolution.md` gives the messages and their bytes.

mod answer;
mod audio;
mod bearer;
pub mod dns;
mod isup;
mod keys;
mod learning;
mod payload;
mod routes;
#[cfg(test)]
mod tests;

pub use bearer::Bearer;
pub use keys::{DomainKey, is_usable};
pub use learning::{Identity, Learning, Lesson};
pub use payload::{Answer, Handle, Introduction, Payload};
pub use routes::look_up_in;

use crate::model::{Carrier, Domain, Numbering, Party, Word, resolvable_number};
use crate::signalling::fields::Fields;
use crate::wire::isup::{ACM, ANM, CON, CPG, IAM, Isup, REL, RLC};

pub const OPS: [&str; 5] = ["INTRODUCE", "DISCLOSE", "LEARN", "ROUTE", "TICKET"];

pub enum ResolveMessage {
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

pub(super) fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<ResolveMessage, String> {
    if op == "INTRODUCE" {
        return bearer(fields, true).map(ResolveMessage::Introduce);
    }
    let callee = fields.required("callee", |text| resolvable_number(text, numbering))?;
    Ok(match op {
        "DISCLOSE" => {
            let reply = bearer(fields, false)?;
            let heard = fields.octets("heard")?.map(|bytes| checked("heard", reply.carrier, bytes, true));
            ResolveMessage::Disclose { callee, heard: heard.transpose()?, reply }
        }
        "LEARN" => ResolveMessage::Learn { callee, heard: bearer(fields, false)? },
        "ROUTE" => ResolveMessage::Route(callee),
        _ => ResolveMessage::Ticket {
            origin: fields.optional("domain", str::parse)?,
            callee,
            ticket: fields.take("ticket")?.ok_or("ticket is missing")?,
        },
    })
}

fn bearer(fields: &mut Fields, is_forward: bool) -> Result<Bearer, String> {
    let field = fields.optional("field", |text| {
        Carrier::from_word(text)
            .filter(|carrier| *carrier != Carrier::Audio)
            .ok_or("is not known; write user-to-user or access-transport")
    })?;
    match (fields.octets("isup")?, fields.octets("audio")?) {
        (Some(message), None) => checked("isup", field.unwrap_or(Carrier::UserToUser), message, is_forward),
        (None, Some(bytes)) => Ok(Bearer { carrier: Carrier::Audio, bytes }),
        _ => Err("it needs either isup or audio".into()),
    }
}

fn checked(name: &str, carrier: Carrier, bytes: Vec<u8>, is_forward: bool) -> Result<Bearer, String> {
    let (kinds, names): (&[u8], _) =
        if is_forward { (&[IAM], "IAM") } else { (&[ACM, CON, CPG, ANM, REL, RLC], "ACM, CON, CPG, ANM, REL or RLC") };
    let is_fit = |message: Isup| kinds.contains(&message.kind) && isup::is_whole(&bytes, &message);
    if carrier == Carrier::Audio || Isup::parse(&bytes).is_some_and(is_fit) {
        Ok(Bearer { carrier, bytes })
    } else {
        Err(format!("{name} is not a whole ISUP {names}; give the message from its circuit code on"))
    }
}
