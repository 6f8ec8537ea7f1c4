//! The SMS firewall's checks. A query is answered with a mask in place of the IMSI, so a delivery
//! must come through the firewall, and can be tied to whoever asked.

use crate::model::{
    Action, ActionSpec, Ident, Imsi, MINUTE, Numbering, Offence, Party, RoutingQuery, SmsMessage, SmsOperation,
    Timestamp,
};
use crate::settings::Sms;
use crate::signalling::fields::Fields;

/// The origin, and the operation.
pub fn parse(op: &str, fields: &mut Fields, numbering: &Numbering) -> Result<(Party, SmsOperation), String> {
    let address = |text: &str| numbering.address(text).ok_or("is not an address; write an international number");
    let party = |text: &str| Ok::<_, &str>(numbering.party(text));
    let imsi =
        |text: &str| Some(Imsi::new(text)).filter(Imsi::is_plausible).ok_or("is not an IMSI; write its 6 to 15 digits");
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
    Ok((fields.required("origin", address)?, operation))
}

/// A message that fails a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breach {
    pub offence: Offence,
    /// The query that the delivery refers to.
    pub asked: Option<RoutingQuery>,
}

impl Breach {
    /// A delivery needs no answer, so its addresses can be anybody's. A query's answer must get
    /// back, so where there was one, its origin is the culprit and the others are victims.
    pub fn culprit<'a>(&'a self, message: &'a SmsMessage) -> &'a Party {
        self.asked.as_ref().map_or(&message.origin, |query| &query.origin)
    }
}

pub struct Firewall<'a>(pub &'a Sms);

impl Firewall<'_> {
    pub fn life_seconds(&self) -> i64 {
        self.0.mask_minutes.0 * MINUTE
    }

    /// Whether two addresses are one node's.
    fn are_one(&self, a: &Party, b: &Party) -> bool {
        let digits = self.0.same_prefix_digits.0 as u32;
        a == b
            || (digits > 0 && a.0.leading(digits).is_some_and(|prefix| Some(prefix) == b.0.leading(digits)))
            || self.0.declared.iter().any(|(main, others)| {
                [a, b].iter().all(|address| main.has(address) || others.iter().any(|other| other.has(address)))
            })
    }

    /// The checks that need nothing but the message.
    pub fn check_addresses(&self, message: &SmsMessage) -> Option<Breach> {
        let offence = match &message.operation {
            SmsOperation::Query { smsc, .. } | SmsOperation::Delivery { smsc, .. } => {
                (!self.are_one(smsc, &message.origin)).then_some(Offence::AddressMismatch)
            }
            SmsOperation::Submission { msc, .. } => {
                msc.as_ref().filter(|msc| !self.are_one(msc, &message.origin)).map(|_| Offence::SpoofedSender)
            }
        };
        offence.map(|offence| Breach { offence, asked: None })
    }

    /// `queries` are those that gave the delivery's IMSI, newest first: one for a mask, and any
    /// number in a capture. Gives the one that it answers, if it has one.
    pub fn check_delivery<'q>(
        &self,
        message: &SmsMessage,
        smsc: &Party,
        queries: &'q [RoutingQuery],
        is_real: bool,
    ) -> Result<Option<&'q RoutingQuery>, Breach> {
        let is_live = |query: &&RoutingQuery| message.time - query.time <= self.life_seconds();
        let is_own = |query: &&RoutingQuery| self.are_one(&query.smsc, smsc);
        let breach = |offence, asked: Option<&RoutingQuery>| Err(Breach { offence, asked: asked.cloned() });
        let (own, live) = (queries.iter().filter(is_live).find(is_own), queries.iter().find(is_live));
        // Its query may have come before the capture began.
        let is_early = message.captured_since.is_some_and(|since| message.time - since <= self.life_seconds());
        match (own, live, queries.iter().find(is_own).or(queries.first())) {
            _ if !self.are_one(smsc, &message.origin) => breach(Offence::AddressMismatch, own.or(live)),
            (Some(own), ..) => Ok(Some(own)),
            (None, Some(other), _) => breach(Offence::DifferentSmsc, Some(other)),
            _ if is_early => Ok(None),
            // A real IMSI in a capture is no secret of whoever last asked for it.
            (_, _, Some(old)) if message.captured_since.is_none() || is_own(&old) => {
                breach(Offence::ExpiredMask, Some(old))
            }
            _ if is_real => breach(Offence::RealImsi, None),
            _ => breach(Offence::UnknownImsi, None),
        }
    }

    /// Fifteen digits: the home network's prefix, and the rest from `random`.
    pub fn mask(&self, real: &Imsi, random: u64) -> Imsi {
        // These countries' network codes have three digits.
        let has_long_code = matches!(
            real.0.leading(3),
            Some(302 | 310..=316 | 334 | 338 | 342..=366 | 376 | 405 | 708 | 722 | 732 | 750)
        );
        let own = if has_long_code { 6 } else { 5 };
        let (prefix, digits) =
            self.0.mask_prefix.0.or(real.0.leading(own).map(|prefix| (prefix, own))).unwrap_or((101, 5));
        let span = 10u64.pow(15 - digits);
        Imsi(Ident::Packed { prefix: [0; Ident::PREFIX], digits: 15, value: prefix * span + random % span })
    }
}

/// The block that stops a message, and the reason to give. `asker` is who obtained its mask.
pub fn block<'a>(
    blocks: &'a [Action],
    message: &SmsMessage,
    asker: Option<&Party>,
    now: Timestamp,
) -> Option<(&'a Action, &'static str)> {
    let (smsc, sender) = match &message.operation {
        SmsOperation::Query { smsc, .. } => (Some(smsc), None),
        SmsOperation::Delivery { smsc, sender, .. } => (Some(smsc), sender.as_ref()),
        SmsOperation::Submission { sender, .. } => (None, Some(sender)),
    };
    let addresses = || [Some(&message.origin), smsc, asker].into_iter().flatten();
    blocks.iter().filter(|block| block.expires.is_none_or(|end| now.max(message.time) < end)).find_map(|block| {
        let is_named = |sender: &Party| sender.to_string().to_lowercase() == block.target.to_string().to_lowercase();
        let reason = match block.spec {
            ActionSpec::BlockSmsc if addresses().any(|address| *address == block.target) => "blocked-smsc",
            ActionSpec::BlockRange if addresses().any(|address| address.starts_with(&block.target)) => "blocked-smsc",
            ActionSpec::BlockSender if sender.is_some_and(is_named) => "blocked-sender",
            _ => return None,
        };
        Some((block, reason))
    })
}
