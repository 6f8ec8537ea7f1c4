//! ISUP calls, from IAM to REL, as call records, and what the called domain said on them.

use super::bcd::bcd_with_parity;
use super::harvest::{Harvest, Stamp};
use super::label::Label;
use super::waiting::Waiting;
use crate::calls::Dialler;
use crate::ingest::former;
use crate::model::{CallStatus, DAY, Event, Feature, HeardAnswer, Ident, Leg, Record, Timestamp};
use crate::wire::isup::{ACM, ANM, CON, CPG, IAM, Isup, REL, RLC, RSC, SAM, optional};

const CALLING_NUMBER: u8 = 0x0a;
const REDIRECTING_NUMBER: u8 = 0x0b;
const ORIGINAL_CALLED_NUMBER: u8 = 0x28;

/// The top bit of a number's first byte says that it has an odd count of digits, and the rest give its nature.
const ODD_DIGITS: u8 = 0x80;
const INTERNATIONAL: u8 = 4;

/// Q.850's causes of release. Zero is none of them.
const NO_CAUSE: u8 = 0;
const NORMAL_CLEARING: u8 = 16;
const USER_BUSY: u8 = 17;
const NO_USER_RESPONDING: u8 = 18;
const NO_ANSWER: u8 = 19;
const NORMAL_UNSPECIFIED: u8 = 31;

const MAX_OPEN_CALLS: usize = 200_000;
/// A called number of this length takes no further digits.
const MAX_CALLED_DIGITS: usize = 64;
/// An IAM with the same parties within this many seconds repeats the first.
const REPEAT_SECONDS: i64 = 2;
const MICROS_PER_SECOND: i64 = 1_000_000;

/// This is strict enough to tell the right routing label from the wrong one: a short message has nothing
/// after it but perhaps a check sum.
pub fn is_well_formed(bytes: &[u8]) -> bool {
    Isup::parse(bytes).is_some_and(|message| match message.kind {
        IAM => message.mandatory.len() > 2 && bytes.get(8).is_some_and(|pointer| (2..16).contains(pointer)),
        REL => bytes.get(3) == Some(&2) && message.mandatory.len() >= 2,
        ANM | RLC | RSC if message.options.is_empty() => bytes.len() <= 6,
        ANM | RLC => bytes.get(3) == Some(&1),
        _ => bytes.len() <= 8 || optional(message.options).count() > 0,
    })
}

/// The digits of a number parameter, after a plus if it is international.
fn number(parameter: &[u8]) -> Option<String> {
    let [nature, _, digits @ ..] = parameter else { return None };
    let digits = bcd_with_parity(digits, nature & ODD_DIGITS != 0);
    if digits.is_empty() {
        return None;
    }
    let is_international = nature & !ODD_DIGITS == INTERNATIONAL;
    Some(if is_international { format!("+{}", digits.trim_start_matches('0')) } else { digits })
}

fn release_cause(indicators: &[u8]) -> u8 {
    // A first byte without its top bit is followed by a recommendation.
    let cause_at = if indicators[0] & 0x80 == 0 { 2 } else { 1 };
    indicators.get(cause_at).map_or(NO_CAUSE, |cause| cause & 0x7f)
}

/// A circuit between two exchanges, which is the same whichever of them sends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Circuit {
    lower_point_code: u32,
    higher_point_code: u32,
    code: u16,
}

struct Call {
    record: Record,
    began: Stamp,
    calling: Option<String>,
    called: String,
    /// The line that last forwarded the call.
    redirecting: Option<String>,
    answered: Option<Stamp>,
}

#[derive(Default)]
pub struct Calls {
    open: Waiting<Circuit, Call, MAX_OPEN_CALLS, DAY>,
}

impl Calls {
    /// `None` means that the message belongs to no call that was seen to begin.
    pub fn take(&mut self, label: Label, bytes: &[u8], harvest: &mut Harvest) -> Option<()> {
        let message = Isup::parse(bytes)?;
        let now = harvest.now;
        let circuit = Circuit {
            lower_point_code: label.from.min(label.to),
            higher_point_code: label.from.max(label.to),
            code: message.circuit,
        };

        if let Some((carrier, payload)) = message.enclosed()
            && matches!(message.kind, ACM | CON | CPG | ANM | REL)
            && let Some(call) = self.open.get_mut(&circuit)
        {
            let callee = harvest.context.numbering().party(&call.called);
            let answer = HeardAnswer { time: now.time, callee, carrier, payload: payload.to_vec() };
            harvest.events.push(Event::Answer(answer));
        }

        match message.kind {
            IAM => {
                let calling = message.option(CALLING_NUMBER).and_then(number);
                let record = Record {
                    id: Some(Ident::new(&format!("{}-{}/{}", label.from, label.to, message.circuit))),
                    caller: calling.as_ref().map(|text| harvest.context.numbering().party(text)),
                    feature: message.option(REDIRECTING_NUMBER).map(|_| Feature::Forwarded),
                    from_pbx: true,
                    ..Record::at(now.time)
                };
                let called = number(message.mandatory)?;
                let redirecting = [REDIRECTING_NUMBER, ORIGINAL_CALLED_NUMBER]
                    .into_iter()
                    .find_map(|parameter| number(message.option(parameter)?));
                let call = Call { record, began: now, calling, called, redirecting, answered: None };
                self.begin(circuit, call, harvest);
            }
            SAM => {
                let call = self.open.get_mut(&circuit).filter(|call| call.called.len() < MAX_CALLED_DIGITS)?;
                call.called += &bcd_with_parity(&message.mandatory[1..], message.mandatory[0] & ODD_DIGITS != 0);
            }
            ANM | CON => {
                self.open.get_mut(&circuit)?.answered.get_or_insert(now);
            }
            REL => {
                let cause = release_cause(message.mandatory);
                finish(self.open.remove(&circuit)?, Some(cause), harvest);
            }
            RSC => finish(self.open.remove(&circuit)?, Some(NO_CAUSE), harvest),
            // This is the usual end of a call that has been recorded already.
            RLC => {}
            // Any other message changes nothing, but must belong to an open call.
            _ => {
                self.open.get_mut(&circuit)?;
            }
        }
        Some(())
    }

    fn begin(&mut self, circuit: Circuit, call: Call, harvest: &mut Harvest) {
        let now = call.began.time;
        let is_repeat = self.open.get_mut(&circuit).is_some_and(|open| {
            open.called == call.called
                && open.record.caller == call.record.caller
                && now - open.began.time <= REPEAT_SECONDS
        });
        if is_repeat {
            return;
        }
        if let Some(displaced) = self.open.insert(circuit, call, now) {
            finish(displaced, None, harvest);
        }
    }

    pub fn expire(&mut self, now: Timestamp, harvest: &mut Harvest) {
        while let Some(call) = self.open.pop_expired(now) {
            finish(call, None, harvest);
        }
    }
}

/// Without a `cause` its release was not seen, and it is marked as partial, with its length so far.
fn finish(call: Call, cause: Option<u8>, harvest: &mut Harvest) {
    let Call { record, calling, called, redirecting, answered, .. } = call;
    let seconds = answered.map_or(0, |answered| rounded_seconds(answered, harvest.now).clamp(0, DAY));
    let status = match (answered, cause) {
        (Some(_), _) => Some(CallStatus::Answered),
        (_, None) => None,
        (_, Some(USER_BUSY)) => Some(CallStatus::Busy),
        (_, Some(NORMAL_CLEARING | NO_USER_RESPONDING | NO_ANSWER | NORMAL_UNSPECIFIED)) => Some(CallStatus::NoAnswer),
        _ => Some(CallStatus::Failed),
    };
    let callee = Some(harvest.context.dial_plan.dialled(&called, Dialler::Line));
    let feature = record.feature.or(cause.is_none().then_some(Feature::Partial));
    let parties = calling.iter().chain([&called]).map(String::as_str);
    let leg = Leg {
        forwarded_by: redirecting.map(|line| harvest.context.numbering().party(&line)),
        former: former::of_parties(parties, &[record.start], harvest.context),
        ..Leg::new(Record { callee, duration: Some(seconds as u32), status, feature, ..record })
    };
    harvest.events.push(Event::Leg(Box::new(leg)));
}

fn rounded_seconds(from: Stamp, to: Stamp) -> i64 {
    let micros = |stamp: Stamp| stamp.time.0 * MICROS_PER_SECOND + i64::from(stamp.micros);
    (micros(to) - micros(from) + MICROS_PER_SECOND / 2) / MICROS_PER_SECOND
}
