//! Reads what another system's row shows of the call that it is part of: its ids, its two ends, and its route.

use super::columns::Column::{
    Account, Answer, Callee, Caller, CelEvent, DialContext, DialString, DidNumber, ForwardedBy, FromChannel, FromTrunk,
    Id, LastApplication, LegKind, LinkedId, PeerId, RingTime, RoutedTo, RoutingReason, SwitchNode, ToChannel, ToTrunk,
    UniqueId,
};
use super::durations::duration;
use super::foreign::{self, Stated};
use super::row::Row;
use super::values::{Context, Fault};
use super::{former, moments, timing, unique_id};
use crate::calls::channels::{Channel, context_side, device_side, dialled_in};
use crate::calls::{Dialler, tail};
use crate::model::{DAY, Direction, Event, Ident, Leg, Party, Record, Service, Side, Tie, Timestamp};

/// Asterisk's applications that join a caller to somebody else.
const CONNECTING_APPLICATIONS: [&str; 7] = ["Dial", "Queue", "AppDial", "AppQueue", "ConfBridge", "MeetMe", "FollowMe"];

/// Gives `None` for a row that tells nothing of a call, such as a SIP ACK.
pub fn event(row: &Row, context: &Context) -> Result<Option<Event>, Fault> {
    let leg = || leg(row, context);
    let leg = if moments::is_transaction(row) {
        moments::of_transaction(row, context, leg)?
    } else if row.columns.has(CelEvent) {
        moments::of_channel_event(row, leg)?
    } else {
        Some(leg()?)
    };
    Ok(leg.map(|leg| if is_whole_call(&leg) { Event::Record(leg.record) } else { Event::Leg(Box::new(leg)) }))
}

/// Whether the row says all that there is to say, as a mobile operator's does.
fn is_whole_call(leg: &Leg) -> bool {
    !leg.record.from_pbx
        && leg.stated_direction.is_some()
        && leg.ties.is_empty()
        && leg.routed_to.is_none()
        && leg.forwarded_by.is_none()
        && leg.former.is_none()
}

fn leg(row: &Row, context: &Context) -> Result<Leg, Fault> {
    let Stated { mut record, direction } = foreign::record(row, context)?;
    let start_as_written = record.start;
    unique_id::correct_zone(&mut record, row, context);

    // What follows the point in a channel's id is a counter, whatever a spreadsheet took it for.
    if let Some(id) = row.get(UniqueId).filter(|id| Some(*id) == row.get(Id) && unique_id::creation_time(id).is_some())
    {
        record.id = Some(Ident::new(&id.replace(',', ".")));
    }

    // A row that names a handset, a SIM or a cell is of the caller's, unless it says otherwise.
    let is_of_caller = record.imsi.is_some() || record.device.is_some() || record.cell.is_some();
    let is_one_sided = matches!(record.service, Service::Data | Service::Topup);
    let stated_direction = direction.or((is_of_caller || is_one_sided).then_some(record.direction));

    let mut leg = Leg {
        stated_direction,
        ring_seconds: ring_seconds(row, &record, start_as_written, context),
        former: former::of_row(row, &[start_as_written, record.start], context),
        ..Leg::new(record)
    };
    if leg.record.from_pbx {
        find_sides(&mut leg, row, context)?;
    }
    find_route(&mut leg, row, context)?;
    find_ties(&mut leg, row, context);
    Ok(leg)
}

fn ring_seconds(row: &Row, record: &Record, start: Timestamp, context: &Context) -> u32 {
    let to_answer = timing::moment(row, Answer, start, context).and_then(|answer| u32::try_from(answer - start).ok());
    let stated = || duration(row.get(RingTime)?).ok();
    let seconds = to_answer.or_else(stated).filter(|_| record.is_answered());
    seconds.filter(|seconds| i64::from(*seconds) <= DAY).unwrap_or(0)
}

fn find_sides(leg: &mut Leg, row: &Row, context: &Context) -> Result<(), Fault> {
    let trunks = &context.trunks;
    let by_channel = |column| row.get(column).map_or(Side::Unknown, |channel| device_side(channel, trunks));
    let outside_if_filled = |column| if row.get(column).is_some() { Side::Outside } else { Side::Unknown };
    let by_context = row.get(DialContext).map_or(Side::Unknown, |name| context_side(name, trunks));

    let named_after = row.get(FromChannel).and_then(|channel| Channel(channel).extension());
    leg.from = if named_after.is_some() && named_after == leg.record.caller {
        Side::Inside
    } else if named_after.is_some() && named_after == leg.record.callee {
        // A trunk may be named after the number that it brings calls for.
        Side::Outside
    } else {
        surest([by_channel(FromChannel), by_context, outside_if_filled(FromTrunk), outside_if_filled(DidNumber)])
    };
    leg.to = surest([by_channel(ToChannel), outside_if_filled(ToTrunk)]);
    leg.is_to_application = row.get(ToChannel).is_none()
        && row.get(LastApplication).is_some_and(|name| !CONNECTING_APPLICATIONS.contains(&name));

    let is_from_outside = leg.from == Side::Outside || leg.stated_direction == Some(Direction::In);
    leg.extension = foreign::extension(row).map(Party::new).or(named_after).filter(|_| !is_from_outside);

    if leg.extension.is_some() {
        // With no caller id, the channel has stood in for the caller.
        if row.get(Caller).or(row.get(Account)).is_none() {
            leg.record.caller.clone_from(&leg.extension);
        }
        if row.get(Callee).is_some() {
            leg.record.callee = row.dialled(Callee, leg.extension.as_ref(), context)?;
        }
    }
    Ok(())
}

/// A trunk may be named like an extension, but no extension is named like a trunk.
fn surest<const N: usize>(signs: [Side; N]) -> Side {
    [Side::Outside, Side::Inside].into_iter().find(|side| signs.contains(side)).unwrap_or(Side::Unknown)
}

fn find_route(leg: &mut Leg, row: &Row, context: &Context) -> Result<(), Fault> {
    // A PBX's own forwards are dialled as its extensions would dial them.
    let dialler = if leg.record.from_pbx && !leg.record.callee.as_ref().is_some_and(Party::is_line) {
        Dialler::Extension
    } else {
        Dialler::of(leg.extension.as_ref().or(leg.record.caller.as_ref()))
    };
    let read = |text: &str| Ok::<_, &str>(context.dial_plan.dialled(text, dialler));

    // 3CX gives the party who took the caller's place in the same column as the one who took the callee's.
    if row.get(RoutingReason) != Some("ReplacedSrc") {
        leg.routed_to = row.optional(RoutedTo, read)?;
    }
    leg.forwarded_by = row.party(ForwardedBy, context)?;

    if leg.routed_to.is_some() {
        return Ok(());
    }

    let through_local = row.get(ToChannel).and_then(|channel| Some(Channel(channel).local_half()?.target));
    let to_trunk = || dialled_in(row.get(DialString)?).map(|digits| context.dial_plan.dialled(digits, Dialler::Line));
    let sent_to = through_local.map(|digits| context.dial_plan.dialled(digits, dialler)).or_else(to_trunk);
    // An extension's call may go out with quite other digits than were dialled, such as a carrier's access number.
    let is_destination = |number: &Party| match &leg.record.callee {
        Some(callee) if callee.is_line() && leg.from != Side::Outside => tail(callee) == tail(number),
        _ => true,
    };
    leg.routed_to = sent_to.filter(Party::is_line_or_longer).filter(is_destination);
    Ok(())
}

/// A leg's own id comes first.
fn find_ties(leg: &mut Leg, row: &Row, context: &Context) {
    // Other ids only count rows, and two files may both have a row 1.
    let id_is_shared = row.columns.has_any(&[LinkedId, PeerId]) && leg.record.from_pbx && !row.columns.has(SwitchNode);
    let unique_id = row.get(UniqueId).filter(|id| unique_id::creation_time(id).is_some());
    let own = unique_id.or(row.get(Id).filter(|id| id_is_shared && is_distinctive(id)));

    // Each node of a cluster numbers its own calls.
    let on_node = |id| row.get(SwitchNode).map_or_else(|| String::from(id), |node| format!("{node}/{id}"));
    let linked = row.get(LinkedId).filter(|id| *id != "0").map(on_node);
    let from_local = row.get(FromChannel).and_then(|channel| Channel(channel).local_half());
    let to_local = row.get(ToChannel).and_then(|channel| Channel(channel).local_half());
    let locals = [&from_local, &to_local].into_iter().flatten().map(|half| half.name);

    for name in own.into_iter().chain(linked.as_deref()).chain(row.get(PeerId)).chain(locals) {
        let tie = Tie::of(name);
        if !leg.ties.contains(&tie) {
            leg.ties.push(tie);
        }
    }
    let is_b_leg = row.get(LegKind).is_some_and(|kind| kind.eq_ignore_ascii_case("b"));
    leg.is_echo = !leg.ties.is_empty() && (is_b_leg || from_local.is_some_and(|half| half.is_second));

    if let Some(column) = row.known.and_then(|table| table.leg_lacks) {
        let mut aside = context.aside.borrow_mut();
        if row.get(column).is_some() {
            aside.last_call = Some(Tie(leg.record.fingerprint()));
        }
        leg.is_echo = row.get(column).is_none() && aside.last_call.is_some();
        leg.ties.extend(aside.last_call);
    }
}

fn is_distinctive(id: &str) -> bool {
    !id.bytes().all(|byte| byte.is_ascii_digit())
}
