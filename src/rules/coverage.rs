//! Which kinds of detail a feed's records have, and so which rules can fire on it.

use super::dispatch::definition;
use super::learning::{is_dialled, seconds};
use crate::model::word::words;
use crate::model::{Direction, Party, Record, Rule, Service, Word};

words! {
    /// Something that a rule must find in at least some records.
    Detail {
        Subscribers = "subscribers",
        SubscriberNumbers = "subscriber-numbers",
        OutgoingCalls = "outgoing-calls",
        IncomingCalls = "incoming-calls",
        Callees = "callees",
        Durations = "durations",
        UnansweredCalls = "unanswered-calls",
        OutgoingSms = "outgoing-sms",
        IncomingSms = "incoming-sms",
        Cells = "cells",
        Handsets = "handsets",
        Sims = "sims",
        Charges = "charges",
        Vouchers = "vouchers",
    }
}

impl Detail {
    fn is_in(self, record: &Record) -> bool {
        let is = |service, direction| record.service == service && record.direction == direction;
        let is_call = record.service == Service::Voice;
        match self {
            Self::Subscribers => record.subscriber().is_some(),
            Self::SubscriberNumbers => record.subscriber().is_some_and(Party::is_line),
            Self::OutgoingCalls => is_dialled(record),
            Self::IncomingCalls => is(Service::Voice, Direction::In),
            Self::Callees => record.callee.is_some(),
            Self::Durations => is_call && seconds(record) > 0,
            // With neither a status nor a duration, nothing is known of how a call ended.
            Self::UnansweredCalls => {
                is_call && !record.is_answered() && (record.status.is_some() || record.duration.is_some())
            }
            Self::OutgoingSms => is(Service::Sms, Direction::Out),
            Self::IncomingSms => is(Service::Sms, Direction::In),
            Self::Cells => record.cell.is_some(),
            Self::Handsets => record.device.is_some(),
            Self::Sims => record.imsi.is_some(),
            Self::Charges => record.charge.is_some(),
            Self::Vouchers => record.service == Service::Topup && record.voucher.is_some(),
        }
    }

    /// Says that a feed lacks it.
    pub fn absence(self) -> &'static str {
        match self {
            Self::Subscribers => "no subscriber's side of a call",
            Self::SubscriberNumbers => "no subscribers with full numbers",
            Self::OutgoingCalls => "no outgoing calls",
            Self::IncomingCalls => "no incoming calls",
            Self::Callees => "no callees",
            Self::Durations => "no durations",
            Self::UnansweredCalls => "no unanswered calls",
            Self::OutgoingSms => "no outgoing SMS",
            Self::IncomingSms => "no incoming SMS",
            Self::Cells => "no cell ids",
            Self::Handsets => "no handsets",
            Self::Sims => "no IMSIs",
            Self::Charges => "no charges",
            Self::Vouchers => "no top-up serials",
        }
    }
}

/// How many of a feed's records have each detail.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    records: u64,
    counts: [u64; Detail::ALL.len()],
}

/// A rule that cannot fire on a feed.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct BlindRule {
    pub rule: Rule,
    /// What it needs and the feed lacks. There is at least one.
    pub lacks: Vec<Detail>,
}

impl Coverage {
    pub fn add(&mut self, record: &Record) {
        self.records += 1;
        for &detail in Detail::ALL {
            self.counts[detail as usize] += u64::from(detail.is_in(record));
        }
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    pub fn calls(&self) -> u64 {
        self.count(Detail::OutgoingCalls) + self.count(Detail::IncomingCalls)
    }

    pub fn count(&self, detail: Detail) -> u64 {
        self.counts[detail as usize]
    }

    /// An input of reports or signalling has no records, and so none that lack anything.
    fn is_without(&self, detail: Detail) -> bool {
        self.records > 0 && self.count(detail) == 0
    }

    pub fn lacks(&self) -> Vec<Detail> {
        Detail::ALL.iter().copied().filter(|detail| self.is_without(*detail)).collect()
    }

    pub fn blind_rules(&self) -> Vec<BlindRule> {
        let blind = |&rule| {
            let reads = definition(rule).reads.iter().copied();
            let lacks: Vec<_> = reads.filter(|detail| self.is_without(*detail)).collect();
            (!lacks.is_empty()).then_some(BlindRule { rule, lacks })
        };
        Rule::ALL.iter().filter_map(blind).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::call;

    #[test]
    fn one_record_with_a_detail_lets_its_rules_fire() {
        let mut coverage = Coverage::default();
        let is_blind = |coverage: &Coverage, rule| coverage.blind_rules().iter().any(|blind| blind.rule == rule);

        coverage.add(&Record { duration: None, ..call("+593990000001", "+593980000001", 0, 0) });
        assert!(is_blind(&coverage, Rule::Irsf) && is_blind(&coverage, Rule::Wangiri));
        assert!(!is_blind(&coverage, Rule::Usage));

        coverage.add(&Record { direction: Direction::In, ..call("+593980000001", "+593990000001", 0, 60) });
        assert!(!is_blind(&coverage, Rule::Irsf) && !is_blind(&coverage, Rule::Wangiri));
    }
}
