//! The kinds of detail that a record may have, and that a rule may need.

use super::learning::{is_dialled, seconds};
use crate::model::word::words;
use crate::model::{Direction, Party, Record, Service};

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
    pub(super) fn is_in(self, record: &Record) -> bool {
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
