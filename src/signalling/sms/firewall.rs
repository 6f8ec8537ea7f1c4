//! The SMS firewall's checks.

use crate::model::{
    Action, ActionSpec, Ident, Imsi, MINUTE, Offence, Party, RoutingQuery, SmsMessage, SmsOperation, Timestamp,
};
use crate::settings::Sms;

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
        let share_prefix =
            || digits > 0 && a.0.leading(digits).is_some_and(|prefix| Some(prefix) == b.0.leading(digits));
        let are_declared_together = || {
            self.0.declared.iter().any(|(main, others)| {
                let is_declared = |address| main.has(address) || others.iter().any(|other| other.has(address));
                is_declared(a) && is_declared(b)
            })
        };
        a == b || share_prefix() || are_declared_together()
    }

    /// Makes the checks that need nothing but the message.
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

        let live = queries.iter().find(is_live);
        let own_and_live = queries.iter().filter(is_live).find(is_own);
        if !self.are_one(smsc, &message.origin) {
            return breach(Offence::AddressMismatch, own_and_live.or(live));
        }
        if own_and_live.is_some() {
            return Ok(own_and_live);
        }
        if live.is_some() {
            return breach(Offence::DifferentSmsc, live);
        }

        // Its query may have come before the capture began.
        if message.captured_since.is_some_and(|since| message.time - since <= self.life_seconds()) {
            return Ok(None);
        }
        // A mask is known only to whoever asked for it. A real IMSI in a capture is no such secret.
        let own = queries.iter().find(is_own);
        let expired = if message.is_live() { own.or(queries.first()) } else { own };
        if expired.is_some() {
            return breach(Offence::ExpiredMask, expired);
        }
        breach(if is_real { Offence::RealImsi } else { Offence::UnknownImsi }, None)
    }

    /// Makes a mask of fifteen digits: the home network's prefix, and the rest from `random`.
    pub fn mask(&self, real: &Imsi, random: u64) -> Imsi {
        const IMSI_DIGITS: u8 = 15;
        /// The test network 001 01, for an IMSI that shows no network of its own.
        const TEST_NETWORK: (u64, u32) = (101, 5);

        // These countries' network codes have three digits.
        let has_long_code = matches!(
            real.0.leading(3),
            Some(302 | 310..=316 | 334 | 338 | 342..=366 | 376 | 405 | 708 | 722 | 732 | 750)
        );
        let network_digits = if has_long_code { 6 } else { 5 };
        let own_network = real.0.leading(network_digits).map(|prefix| (prefix, network_digits));
        let (prefix, prefix_digits) = self.0.mask_prefix.0.or(own_network).unwrap_or(TEST_NETWORK);

        let masks = 10u64.pow(u32::from(IMSI_DIGITS) - prefix_digits);
        Imsi(Ident::Packed { prefix: [0; Ident::PREFIX], digits: IMSI_DIGITS, value: prefix * masks + random % masks })
    }
}

/// Finds the block that stops a message, and gives it with the reason to send. `asker` is who obtained its mask.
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
