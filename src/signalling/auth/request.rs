//! The ANSI-41 messages that concern one mobile.

use zeroize::Zeroizing;

use crate::model::{Access, CellId, Esn, FailureKind, Min, Synonyms, TaskReport};
use crate::signalling::Reply;
use crate::signalling::fields::{Fields, hexadecimal};

pub struct AuthRequest {
    pub min: Min,
    pub esn: Esn,
    pub access: Access,
    /// Empty if nothing was dialled. A feature code carries a PIN.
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
    /// RAND and AUTHR.
    pub signed: Option<(u32, u32)>,
    pub count: Option<u8>,
    /// The switch wants the call's CMEA key and voice privacy mask.
    pub wants_call_keys: bool,
}

impl AuthRequest {
    pub(in crate::signalling) fn parse(op: &str, fields: &mut Fields) -> Result<Self, String> {
        let (min, esn) = (fields.required("min", str::parse)?, fields.required("esn", Esn::from_hex)?);
        let access = fields.optional("access", Access::from_synonym)?;
        let digits = Zeroizing::new(fields.take("digits")?.unwrap_or_default());
        match digits.as_str() {
            "" => {}
            dialled if op == "FEATREQ" || dialled.contains(['*', '#']) => fields.show("digits", Reply::WITHHELD),
            dialled => fields.show("digits", dialled),
        }
        let body = match op {
            "AUTHREQ" if access.is_none() => return Err("access is missing".into()),
            "AUTHREQ" => Body::Access(AccessRequest {
                // An AUTHR too wide to be right is a mismatch, not a malformed message.
                signed: fields.optional("rand", hexadecimal(32))?.zip(fields.optional("authr", hexadecimal(32))?),
                count: fields.optional("count", |text| {
                    text.parse().ok().filter(|count| *count < 64).ok_or("is not from 0 to 63")
                })?,
                wants_call_keys: fields
                    .optional("privacy", |text| text.parse().map_err(|_| "is not true or false"))?
                    .unwrap_or(false),
            }),
            "BSCHALL" => Body::BaseStationChallenge { randbs: fields.required("randbs", hexadecimal(32))? },
            "ASREPORT" => {
                let mut report = |name| fields.optional(name, TaskReport::from_synonym);
                match (report("ssd_update")?, report("unique_challenge")?, report("count_update")?) {
                    (None, None, None) => {
                        return Err("ASREPORT needs ssd_update, unique_challenge or count_update".into());
                    }
                    (ssd_update, unique_challenge, count_update) => {
                        Body::Status { ssd_update, unique_challenge, count_update }
                    }
                }
            }
            "AFREPORT" => Body::Failure(fields.required("report", FailureKind::from_synonym)?),
            _ if digits.is_empty() => return Err("digits is missing".into()),
            _ => Body::Feature,
        };
        let (cell, msc) = (fields.text("cell")?.as_deref().map(CellId::new), fields.text("msc")?);
        Ok(Self { min, esn, access: access.unwrap_or(Access::Unspecified), digits, cell, msc, body })
    }
}
