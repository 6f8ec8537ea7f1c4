//! Rows that tell of one moment of a call: a SIP proxy's transactions, and Asterisk's channel events (CEL).

use super::columns::Column::{CallId, CelEvent, FromChannel, LinkedId, Method, Start, UniqueId};
use super::row::Row;
use super::values::{Context, Fault};
use super::{former, timing};
use crate::calls::channels::Channel;
use crate::model::{CallStatus, Leg, LegRole, Record, Tie};

pub fn is_transaction(row: &Row) -> bool {
    row.columns.has(CallId) && row.get(Method).is_some()
}

/// `read` makes a leg of the whole row.
pub fn of_transaction(
    row: &Row,
    context: &Context,
    read: impl FnOnce() -> Result<Leg, Fault>,
) -> Result<Option<Leg>, Fault> {
    let is_method = |name: &str| row.get(Method).is_some_and(|method| method.eq_ignore_ascii_case(name));
    let ties: Vec<_> = row.get(CallId).map(Tie::of).into_iter().collect();

    if is_method("BYE") && !ties.is_empty() {
        // Its parties are left out, since either end may send it.
        let time = timing::start(row);
        let mut timed = Row::new();
        timed.set(Start, &time);
        let time = timed.required(Start, |text| context.dates_in(row.zone).instant(text))?;
        let former = former::of_row(&Row::new(), &[time], context);
        return Ok(Some(Leg { role: LegRole::Stop, ties, former, ..Leg::new(Record::at(time)) }));
    }
    if !is_method("INVITE") {
        return Ok(None);
    }

    let mut leg = Leg { ties, ..read()? };
    // OpenSIPS writes a duration of 0 unless it was asked to follow the call to its end.
    if !leg.ties.is_empty() && leg.record.is_answered() && leg.record.duration.is_none_or(|seconds| seconds == 0) {
        leg.role = LegRole::Start;
        leg.record.duration = None;
    }
    Ok(Some(leg))
}

/// Only the channels that dial are followed. Those that are dialled repeat them from the other end.
pub fn of_channel_event(row: &Row, read: impl FnOnce() -> Result<Leg, Fault>) -> Result<Option<Leg>, Fault> {
    let role = match row.get(CelEvent) {
        Some("CHAN_START") => LegRole::Start,
        Some("ANSWER") => LegRole::Answer,
        Some("HANGUP") => LegRole::Stop,
        _ => return Ok(None),
    };
    let is_first = row.get(LinkedId).is_none_or(|linked| Some(linked) == row.get(UniqueId));
    let local_half = row.get(FromChannel).and_then(|channel| Channel(channel).local_half());
    let is_second_half = local_half.is_some_and(|half| half.is_second);
    // A transfer may give a channel another linked id, so any stop may be one that is waited for.
    if role != LegRole::Stop && !is_first && !is_second_half {
        return Ok(None);
    }

    let leg = read()?;
    if leg.ties.is_empty() {
        return Err("the event has no uniqueid, by which a call's events are joined; log that column".into());
    }
    let status = (role == LegRole::Stop).then_some(CallStatus::NoAnswer);
    let record = Record { status, duration: None, ..leg.record };
    Ok(Some(Leg { role, record, is_echo: leg.is_echo || !is_first, is_to_application: false, ..leg }))
}
