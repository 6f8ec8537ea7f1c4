//! ISUP calls, from IAM to REL, as call records.

use super::mtp3::Label;
use super::sccp::{optional, pointed};
use super::waiting::Waiting;
use super::{Harvest, Stamp, bcd_with_parity};
use crate::model::{CallStatus, DAY, Event, Feature, Ident, Instant, Record};

const IAM: u8 = 1;
const SAM: u8 = 2;
const ACM: u8 = 6;
const CON: u8 = 7;
const ANM: u8 = 9;
const REL: u8 = 12;
const RLC: u8 = 16;
const RSC: u8 = 18;
const CPG: u8 = 44;

const CALLING_NUMBER: u8 = 0x0a;
const REDIRECTING_NUMBER: u8 = 0x0b;

struct Message<'a> {
    circuit: u16,
    kind: u8,
    /// The called number, the further digits or the cause.
    mandatory: &'a [u8],
    options: &'a [u8],
}

/// An ANSI IAM has a pointer where an ITU one has its last fixed byte, and the two that follow are
/// in the same places.
fn parse(bytes: &[u8]) -> Option<Message<'_>> {
    let [low, high, kind, body @ ..] = bytes else { return None };
    let (fixed, has_mandatory) = match *kind {
        IAM => (5, true),
        SAM | REL => (0, true),
        ACM | CON => (2, false),
        CPG => (1, false),
        ANM | RLC | RSC => (0, false),
        _ => return None,
    };
    let mandatory = if has_mandatory { pointed(body, fixed).filter(|value| !value.is_empty())? } else { &[] };
    let at = fixed + usize::from(has_mandatory);
    let options = match body.get(at) {
        Some(pointer @ 1..) if *kind != RSC => body.get(at + usize::from(*pointer)..)?,
        None if ![RLC, RSC].contains(kind) => return None,
        _ => &[],
    };
    Some(Message { circuit: u16::from_le_bytes([*low, *high]) & 0x3fff, kind: *kind, mandatory, options })
}

/// Strict enough to tell the right routing label from the wrong one: a short message has nothing
/// after it but perhaps a check sum.
pub fn is_well_formed(bytes: &[u8]) -> bool {
    parse(bytes).is_some_and(|message| match message.kind {
        IAM => message.mandatory.len() > 2 && bytes.get(8).is_some_and(|pointer| (2..16).contains(pointer)),
        REL => bytes.get(3) == Some(&2) && message.mandatory.len() >= 2,
        ANM | RLC | RSC if message.options.is_empty() => bytes.len() <= 6,
        ANM | RLC => bytes.get(3) == Some(&1),
        _ => bytes.len() <= 8 || optional(message.options).count() > 0,
    })
}

/// Whether it is international, and its digits.
fn number(parameter: &[u8]) -> Option<String> {
    let [nature, _, digits @ ..] = parameter else { return None };
    let digits = Some(bcd_with_parity(digits, nature & 0x80 != 0)).filter(|digits| !digits.is_empty())?;
    Some(if nature & 0x7f == 4 { format!("+{}", digits.trim_start_matches('0')) } else { digits })
}

struct Call {
    record: Record,
    began: Stamp,
    called: String,
    answered: Option<Stamp>,
}

#[derive(Default)]
pub struct Calls {
    /// By the two exchanges, the lower first, and the circuit between them.
    open: Waiting<(u32, u32, u16), Call, 200_000, DAY>,
}

impl Calls {
    /// `None` means that the message belongs to no call that was seen to begin.
    pub fn take(&mut self, label: Label, bytes: &[u8], harvest: &mut Harvest) -> Option<()> {
        let (message, now) = (parse(bytes)?, harvest.now);
        let key = (label.from.min(label.to), label.from.max(label.to), message.circuit);
        match message.kind {
            IAM => {
                let option =
                    |wanted| optional(message.options).find(|(name, _)| *name == wanted).map(|(_, value)| value);
                let record = Record {
                    id: Some(Ident::new(&format!("{}-{}/{}", label.from, label.to, message.circuit))),
                    caller: option(CALLING_NUMBER).and_then(number).map(|text| harvest.numbering.party(&text)),
                    feature: option(REDIRECTING_NUMBER).map(|_| Feature::Forwarded),
                    from_pbx: true,
                    ..Record::at(now.time)
                };
                let call = Call { record, began: now, called: number(message.mandatory)?, answered: None };
                let is_repeat = |open: &mut Call| {
                    open.called == call.called
                        && open.record.caller == call.record.caller
                        && now.time - open.began.time <= 2
                };
                if !self.open.get_mut(&key).is_some_and(is_repeat) {
                    self.open.insert(key, call, now.time).into_iter().for_each(|lost| finish(lost, None, harvest));
                }
            }
            SAM => {
                let call = self.open.get_mut(&key).filter(|call| call.called.len() < 64)?;
                call.called += &bcd_with_parity(&message.mandatory[1..], message.mandatory[0] & 0x80 != 0);
            }
            ANM | CON => drop(self.open.get_mut(&key)?.answered.get_or_insert(now).time),
            REL => {
                // A first byte without its top bit is followed by a recommendation.
                let cause = message
                    .mandatory
                    .get(if message.mandatory[0] & 0x80 == 0 { 2 } else { 1 })
                    .map_or(0, |cause| cause & 0x7f);
                finish(self.open.remove(&key)?, Some(cause), harvest);
            }
            RSC => finish(self.open.remove(&key)?, Some(0), harvest),
            // The usual end of a call that has been recorded already.
            RLC => {}
            _ => drop(self.open.get_mut(&key)?.began),
        }
        Some(())
    }

    pub fn expire(&mut self, now: Instant, harvest: &mut Harvest) {
        while let Some(call) = self.open.pop_expired(now) {
            finish(call, None, harvest);
        }
    }
}

/// Without a `cause` its release was not seen, and it is marked as partial, with its length so far.
fn finish(Call { record, called, answered, .. }: Call, cause: Option<u8>, harvest: &mut Harvest) {
    let micros = |stamp: Stamp| stamp.time.0 * 1_000_000 + i64::from(stamp.micros);
    let seconds =
        answered.map_or(0, |answered| ((micros(harvest.now) - micros(answered) + 500_000) / 1_000_000).clamp(0, DAY));
    let status = match (answered, cause) {
        (Some(_), _) => Some(CallStatus::Answered),
        (_, None) => None,
        (_, Some(17)) => Some(CallStatus::Busy),
        (_, Some(16 | 18 | 19 | 31)) => Some(CallStatus::NoAnswer),
        _ => Some(CallStatus::Failed),
    };
    let (callee, feature) =
        (Some(harvest.numbering.party(&called)), record.feature.or(cause.is_none().then_some(Feature::Partial)));
    harvest.events.push(Event::Record(Record { callee, duration: Some(seconds as u32), status, feature, ..record }));
}
