//! The MAP messages that the firewall is asked about.

use crate::model::{Imsi, Numbering, Party, SmsOperation};
use crate::signalling::fields::Fields;

pub struct SmsRequest {
    /// The SCCP calling address.
    pub origin: Party,
    pub operation: SmsOperation,
}

impl SmsRequest {
    pub const OPS: [&str; 3] = ["SRI_SM", "MT_FSM", "MO_FSM"];

    pub fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<Self, String> {
        let address = |text: &str| numbering.address(text).ok_or("is not an address; write an international number");
        let party = |text: &str| Ok::<_, &str>(numbering.party(text));
        let imsi = |text: &str| {
            let imsi = Imsi::new(text);
            if imsi.is_plausible() { Ok(imsi) } else { Err("is not an IMSI; write its 6 to 15 digits") }
        };

        let operation = match op {
            "SRI_SM" => SmsOperation::Query {
                msisdn: fields.required("msisdn", party)?,
                smsc: fields.required("smsc", address)?,
                imsi: fields.optional("imsi", imsi)?,
                msc: fields.text("msc")?,
            },
            "MT_FSM" => SmsOperation::Delivery {
                imsi: Some(fields.required("imsi", imsi)?),
                smsc: fields.required("smsc", address)?,
                sender: fields.optional("sender", party)?,
            },
            _ => SmsOperation::Submission {
                sender: fields.required("sender", party)?,
                msc: fields.optional("msc", address)?,
            },
        };
        Ok(Self { origin: fields.required("origin", address)?, operation })
    }
}
