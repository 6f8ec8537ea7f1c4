//! SMS signalling, as the firewall sees it. A message's text is never among it.

use super::word::words;
use super::{Imsi, Party, Timestamp};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SmsMessage {
    pub time: Timestamp,
    /// The serial tells it from every other message.
    pub serial: i64,
    /// The SCCP calling address.
    pub origin: Party,
    pub operation: SmsOperation,
    /// When the capture began, if the message is from one.
    pub captured_since: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SmsOperation {
    /// SRI-SM, with the HLR's answer if it gave one.
    Query { msisdn: Party, smsc: Party, imsi: Option<Imsi>, msc: Option<String> },
    /// MT-ForwardSM. A capture may not show whom it is for.
    Delivery { imsi: Option<Imsi>, smsc: Party, sender: Option<Party> },
    /// MO-ForwardSM, with where the HLR has the sender.
    Submission { sender: Party, msc: Option<Party> },
}

impl SmsOperation {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Query { .. } => "SRI_SM",
            Self::Delivery { .. } => "MT_FSM",
            Self::Submission { .. } => "MO_FSM",
        }
    }
}

impl SmsMessage {
    /// Whether it came through the gateway, and so can be answered.
    pub fn is_live(&self) -> bool {
        self.captured_since.is_none()
    }

    /// Gives the message's fields, under the names that the gateway has for them.
    pub fn fields(&self) -> serde_json::Map<String, serde_json::Value> {
        let mut fields = serde_json::Map::new();
        let mut put = |name: &str, value: Option<String>| {
            if let Some(value) = value {
                fields.insert(name.to_owned(), value.into());
            }
        };

        put("origin", Some(self.origin.to_string()));
        match &self.operation {
            SmsOperation::Query { msisdn, smsc, imsi, msc } => {
                put("smsc", Some(smsc.to_string()));
                put("msisdn", Some(msisdn.to_string()));
                put("imsi", imsi.as_ref().map(Imsi::to_string));
                put("msc", msc.clone());
            }
            SmsOperation::Delivery { imsi, smsc, sender } => {
                put("smsc", Some(smsc.to_string()));
                put("imsi", imsi.as_ref().map(Imsi::to_string));
                put("sender", sender.as_ref().map(Party::to_string));
            }
            SmsOperation::Submission { sender, msc } => {
                put("sender", Some(sender.to_string()));
                put("msc", msc.as_ref().map(Party::to_string));
            }
        }
        fields
    }
}

/// An answered query, which a delivery must refer to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutingQuery {
    pub time: Timestamp,
    pub origin: Party,
    pub smsc: Party,
    pub imsi: Imsi,
    pub msc: Option<String>,
}

words! {
    /// Why the firewall rejects a message.
    Offence {
        DifferentSmsc = "different-smsc",
        AddressMismatch = "address-mismatch",
        UnknownImsi = "unknown-imsi",
        RealImsi = "real-imsi",
        ExpiredMask = "expired-mask",
        SpoofedSender = "spoofed-sender",
    }
}

/// What one address did in one period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QueryCounts {
    pub queries: u32,
    pub deliveries: u32,
    /// Queries for which the HLR had no subscriber.
    pub unknown: u32,
    /// Queries for a number next to the one before.
    pub consecutive: u32,
    pub last_number: i64,
}
