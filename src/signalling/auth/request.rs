//! The ANSI-41 messages that concern one mobile.

use zeroize::Zeroizing;

use crate::model::{Access, CellId, Device, Esn, FailureKind, Min, Synonyms, TaskReport};
use crate::signalling::Reply;
use crate::signalling::fields::{Fields, hexadecimal};

/// The call history count has six bits.
pub const COUNT_MODULUS: u8 = 64;

pub struct AuthRequest {
    pub min: Min,
    pub esn: Esn,
    pub access: Access,
    /// This is empty if nothing was dialled. It is wiped, since a feature code carries a PIN.
    pub digits: Zeroizing<String>,
    pub cell: Option<CellId>,
    pub msc: Option<String>,
    pub body: Body,
}

pub enum Body {
    Access(AccessRequest),
    BaseStationChallenge { randbs: u32 },
    Status { ssd_update: Option<TaskReport>, unique_challenge: Option<TaskReport>, count_update: Option<TaskReport> },
    Failure(FailureKind),
    Feature,
}

#[derive(Clone, Copy, Default)]
pub struct AccessRequest {
    pub signature: Option<Signature>,
    pub count: Option<u8>,
    /// Whether the switch wants the call's CMEA key and voice privacy mask.
    pub wants_call_keys: bool,
}

/// The global challenge that the handset heard, and its answer.
#[derive(Clone, Copy)]
pub struct Signature {
    pub rand: u32,
    pub authr: u32,
}

impl AuthRequest {
    pub const OPS: [&str; 5] = ["AUTHREQ", "BSCHALL", "ASREPORT", "AFREPORT", "FEATREQ"];

    pub fn parse(op: &str, fields: &mut Fields) -> Result<Self, String> {
        let min = fields.required("min", str::parse)?;
        let esn = fields.required("esn", Esn::from_hex)?;
        let access = fields.optional("access", Access::from_synonym)?;

        let digits = Zeroizing::new(fields.take("digits")?.unwrap_or_default());
        if !digits.is_empty() {
            let may_hold_a_pin = op == "FEATREQ" || digits.contains(['*', '#']);
            fields.show("digits", if may_hold_a_pin { Reply::WITHHELD } else { digits.as_str() });
        }

        let body = match op {
            "AUTHREQ" if access.is_none() => return Err("access is missing".into()),
            "AUTHREQ" => Body::Access(read_access(fields)?),
            "BSCHALL" => Body::BaseStationChallenge { randbs: fields.required("randbs", hexadecimal(32))? },
            "ASREPORT" => read_status(fields)?,
            "AFREPORT" => Body::Failure(fields.required("report", FailureKind::from_synonym)?),
            _ if digits.is_empty() => return Err("digits is missing".into()),
            _ => Body::Feature,
        };
        let cell = fields.text("cell")?.as_deref().map(CellId::new);
        let msc = fields.text("msc")?;
        Ok(Self { min, esn, access: access.unwrap_or(Access::Unspecified), digits, cell, msc, body })
    }

    /// Gives the handset that sent the message, as lists and reports name it.
    pub fn device(&self) -> Device {
        Device::new(&self.esn.to_string())
    }
}

fn read_access(fields: &mut Fields) -> Result<AccessRequest, String> {
    let rand = fields.optional("rand", hexadecimal(32))?;
    // An AUTHR that is too wide to be right is a mismatch, and not a malformed message.
    let authr = fields.optional("authr", hexadecimal(32))?;
    let count = fields.optional("count", |text| {
        text.parse().ok().filter(|count| *count < COUNT_MODULUS).ok_or("is not from 0 to 63")
    })?;
    let privacy = fields.optional("privacy", |text| text.parse().map_err(|_| "is not true or false"))?;

    let signature = rand.zip(authr).map(|(rand, authr)| Signature { rand, authr });
    Ok(AccessRequest { signature, count, wants_call_keys: privacy.unwrap_or(false) })
}

fn read_status(fields: &mut Fields) -> Result<Body, String> {
    let ssd_update = fields.optional("ssd_update", TaskReport::from_synonym)?;
    let unique_challenge = fields.optional("unique_challenge", TaskReport::from_synonym)?;
    let count_update = fields.optional("count_update", TaskReport::from_synonym)?;
    if ssd_update.is_none() && unique_challenge.is_none() && count_update.is_none() {
        return Err("ASREPORT needs ssd_update, unique_challenge or count_update".into());
    }
    Ok(Body::Status { ssd_update, unique_challenge, count_update })
}
