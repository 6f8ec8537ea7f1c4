//! Finds which way one leg went, and whose line pays for it.

use super::network::Network;
use crate::model::{DialledPrefix, Direction, Feature, Leg, Party, Record, Side, is_allocated};

/// Two forms of one number end in this many like digits, whatever prefixes they have.
const TAIL_DIGITS: u32 = 7;

/// Gives the last digits of a line, by which its forms are told from other numbers. Other parties are given whole.
pub fn tail(party: &Party) -> String {
    match party.0.number().filter(|_| party.is_line()) {
        Some((value, _)) => format!("~{}", value % 10u64.pow(TAIL_DIGITS)),
        None => party.to_string(),
    }
}

/// Gives the leg's record, with its direction and its line.
pub(super) fn oriented(leg: &Leg, network: &Network) -> Record {
    let mut record = leg.record.clone();
    if let Some(forward) = forward(leg, network) {
        let dialled_prefix = DialledPrefix::default();
        return forwarded(Record { callee: Some(forward.to), dialled_prefix, ..record }, forward.by);
    }

    if let Some(routed) = leg.routed_to.as_ref().filter(|routed| is_better_form(routed, record.callee.as_ref())) {
        record.callee = Some(routed.clone());
        record.dialled_prefix = DialledPrefix::default();
    }

    record.direction = direction(leg, &record, network);
    match record.direction {
        Direction::In => record.callee = record.callee.map(Party::in_one_spelling),
        Direction::Out => {
            let shows_extension = record.caller.as_ref().is_some_and(Party::is_short);
            let has_caller_id = record.caller.as_ref().is_some_and(Party::is_line);
            if leg.extension.is_some() && !shows_extension && has_caller_id {
                record.caller.clone_from(&leg.extension);
            }
        }
    }
    record
}

/// Whether the switch made more of the digits than the dial plan did, as it does of a speed dial or a local number.
fn is_better_form(routed: &Party, dialled: Option<&Party>) -> bool {
    match dialled {
        Some(dialled) if dialled == routed => false,
        Some(dialled) if dialled.0.has_plus() => {
            let is_only_prefixed = routed.to_string().ends_with(dialled.to_string().trim_start_matches('+'));
            !is_only_prefixed && !is_allocated(dialled) && is_allocated(routed)
        }
        Some(dialled) if dialled.is_line() => routed.0.has_plus(),
        _ => routed.is_line_or_longer(),
    }
}

/// Whether the call left for the public network.
pub(super) fn is_outward(record: &Record) -> bool {
    record.direction == Direction::Out && record.callee.as_ref().is_some_and(Party::is_line_or_longer)
}

/// Makes the record that a forwarding line pays for.
pub(super) fn forwarded(record: Record, line: Party) -> Record {
    let caller = Some(line.in_one_spelling());
    Record { direction: Direction::Out, caller, feature: Some(Feature::Forwarded), ..record }
}

struct Forward {
    by: Party,
    to: Party,
}

/// Finds a forward that the leg shows by itself. One that stays inside a PBX costs nothing, and is left as the call to
/// the number that was dialled.
fn forward(leg: &Leg, network: &Network) -> Option<Forward> {
    let Record { caller, callee, .. } = &leg.record;
    let to = leg.routed_to.as_ref().or(callee.as_ref())?;
    if !to.is_line_or_longer() || leg.to == Side::Inside {
        return None;
    }

    let is_other_number = |party: &&Party| party.0.number().is_some() && tail(party) != tail(to);
    // A switch may name the caller as the last to have handled a call that nobody forwarded.
    let named = leg
        .forwarded_by
        .as_ref()
        .filter(|line| Some(*line) != caller.as_ref() && Some(*line) != leg.extension.as_ref());
    let by = named.filter(is_other_number).or(callee.as_ref().filter(is_other_number))?;

    // A call that was forwarded from another network to one of the operator's lines is that line's incoming call.
    let comes_in = leg.from == Side::Outside || leg.stated_direction == Some(Direction::In);
    let stays_in = leg.to != Side::Outside && !network.is_abroad(to) && callee.as_ref().map(tail) == Some(tail(to));
    let is_from_elsewhere = network.is_outside(by) && (network.owns(to) || (comes_in && stays_in));
    (!is_from_elsewhere).then(|| Forward { by: by.clone(), to: to.clone() })
}

fn direction(leg: &Leg, record: &Record, network: &Network) -> Direction {
    let caller = record.caller.as_ref();
    let callee = record.callee.as_ref();
    let is_from_extension = caller.is_some_and(Party::is_short);
    let is_to_outside = callee.is_some_and(|callee| callee.is_line_or_longer() && !network.owns(callee));
    let is_to_abroad = is_to_outside && callee.is_some_and(|callee| network.is_abroad(callee));

    match leg.stated_direction {
        // A PBX may call a leg inbound because it came into the switch, wherever the call was going.
        Some(Direction::In) if record.from_pbx && is_from_extension && leg.from != Side::Outside => {
            return Direction::Out;
        }
        Some(direction) => return direction,
        None => {}
    }

    let is_own = |party: Option<&Party>| party.is_some_and(|party| network.owns(party));
    let is_from_stranger = caller.is_none_or(|caller| network.is_outside(caller) || is_withheld(caller));
    // A customer's own PBX is reached by a trunk too.
    let is_to_customer = is_from_stranger && is_own(callee) && leg.from != Side::Inside;
    // A town's local numbers may be as short as extensions.
    let is_local_caller = leg.from == Side::Outside && callee.is_some_and(|callee| is_within_pbx(callee, network));
    if (record.from_pbx && is_from_extension && !is_local_caller) || (leg.to == Side::Outside && !is_to_customer) {
        Direction::Out
    } else if leg.to == Side::Inside && (leg.from == Side::Outside || is_from_stranger) {
        Direction::In
    } else if leg.from == Side::Inside || is_own(caller) {
        Direction::Out
    } else if is_own(callee) {
        Direction::In
    } else if leg.from == Side::Outside {
        // A stranger who dials abroad through the switch is using it, and not ringing it.
        if is_to_abroad { Direction::Out } else { Direction::In }
    } else if leg.is_echo && is_to_outside {
        Direction::Out
    } else {
        by_dial_plan(record, network)
    }
}

/// With nothing else to go by, a call comes in if it is from a line to an extension, or from abroad to the country.
fn by_dial_plan(record: &Record, network: &Network) -> Direction {
    let Some(caller) = &record.caller else { return Direction::Out };
    let Some(callee) = &record.callee else { return Direction::Out };
    let is_to_extension = record.from_pbx && is_within_pbx(callee, network);
    let is_from_abroad = network.is_abroad(caller) && network.is_home(callee);
    if ((caller.is_line() || is_withheld(caller)) && is_to_extension) || is_from_abroad {
        Direction::In
    } else {
        Direction::Out
    }
}

/// Whether the party is an extension, or a name in the PBX's dial plan such as `s` or `vm310`.
fn is_within_pbx(party: &Party, network: &Network) -> bool {
    let is_name = |text: String| text.starts_with(char::is_alphabetic) && !text.contains('@');
    (party.is_short() || is_name(party.to_string())) && !network.is_service_code(party)
}

/// Whether a switch wrote this for a caller who did not show their number.
fn is_withheld(caller: &Party) -> bool {
    const WORDS: [&str; 6] = ["anonymous", "unknown", "restricted", "private", "unavailable", "withheld"];
    caller.0.number().is_none() && WORDS.contains(&caller.to_string().to_lowercase().as_str())
}
