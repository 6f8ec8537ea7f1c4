//! Makes calls of a group of legs.
//!
//! A group gives one call for each outside number that it dialled, since one channel may dial several. Its other legs
//! give one call for each caller, however many telephones rang. For example:
//!
//! | Legs | Calls |
//! |---|---|
//! | a queue rings five telephones | one, incoming |
//! | a stranger rings 1002, which rings +882 | one, from 1002 to +882, `forwarded` |
//! | 201 answers, talks, and passes the caller to 202 | two, since each held a conversation |

use std::collections::BTreeMap;

use super::grouping::MAX_GAP;
use super::network::Network;
use super::orientation::{forwarded, is_outward, oriented, tail};
use crate::model::{
    CallStatus, Claim, Counted, Direction, Feature, FeedOrder, FormerReading, Leg, Money, Ordered, Party, Record, Side,
    TimeRange, Timestamp,
};

/// A call, and what it takes to count it only once.
#[derive(Clone, Debug)]
pub struct Call {
    pub record: Record,
    /// The place of its last leg in the feed.
    pub order: FeedOrder,
    pub claims: Vec<Claim>,
    /// The time from its first start to its last end.
    pub span: TimeRange,
    talk_begins: Timestamp,
    pub former: Vec<FormerReading>,
}

impl Call {
    pub fn counted(&self) -> Counted {
        Counted { span: self.span, is_answered: self.record.is_answered() }
    }

    /// A call that was counted outside this time is another, whatever its ids.
    pub fn reach(&self) -> TimeRange {
        self.span.widened(MAX_GAP)
    }

    /// Whether this adds nothing to a call that was counted under one of its claims.
    pub fn repeats(&self, counted: Counted) -> bool {
        if !self.reach().meets(counted.span) {
            return false;
        }
        if !self.record.is_answered() {
            return true;
        }
        let is_after = self.talk_begins >= counted.span.last && self.span.first > counted.span.first;
        let is_before = self.span.last <= counted.span.first && self.span.first < counted.span.first;
        counted.is_answered && !is_after && !is_before
    }
}

/// A leg whose direction and line have been found.
struct Oriented<'a> {
    leg: &'a Leg,
    order: FeedOrder,
    record: Record,
}

impl Oriented<'_> {
    fn is_forward(&self) -> bool {
        self.record.feature == Some(Feature::Forwarded)
    }

    fn is_outward(&self) -> bool {
        is_outward(&self.record)
    }

    fn is_conversation(&self) -> bool {
        self.record.is_conversation() && !self.leg.is_to_application
    }

    /// The caller that the row gave, before any line was put in its place.
    fn origin(&self) -> String {
        self.leg.record.caller.as_ref().map(tail).unwrap_or_default()
    }
}

/// The legs of one call, in order of time.
struct Part<'a> {
    /// This tells the call from the others of its group.
    name: String,
    legs: Vec<Oriented<'a>>,
}

/// `group` is in order of time.
pub fn calls_of(group: &[Ordered<Leg>], network: &Network) -> Vec<Call> {
    let legs =
        group.iter().map(|leg| Oriented { leg: &leg.item, order: leg.order, record: oriented(&leg.item, network) });
    let (mut outward, mut inner): (Vec<_>, Vec<_>) = legs.partition(Oriented::is_outward);
    blame_forwarders(&mut outward, &inner);

    // An echo that stays inside only shows which telephones a main leg rang.
    if group.iter().any(|leg| !leg.item.is_echo) {
        inner.retain(|leg| !leg.leg.is_echo);
    }

    let mut dialled: BTreeMap<String, Vec<Oriented>> = BTreeMap::new();
    for leg in outward {
        dialled.entry(leg.record.callee.as_ref().map(tail).unwrap_or_default()).or_default().push(leg);
    }
    let mut by_caller: BTreeMap<String, Vec<Oriented>> = BTreeMap::new();
    for leg in inner {
        // When the far end of an outgoing call is transferred, the PBX logs it as a caller.
        match dialled.get_mut(&leg.origin()) {
            Some(legs) => legs.push(leg),
            None => by_caller.entry(leg.origin()).or_default().push(leg),
        }
    }

    let outward_parts = dialled.into_iter().map(|(number, legs)| Part { name: format!("to {number}"), legs });
    let inner_parts = by_caller.into_iter().flat_map(|(caller, legs)| conversations(&caller, legs));
    let parts = without_lead_ins(outward_parts.collect(), inner_parts.collect());
    parts.iter().map(merged).collect()
}

/// A line that a caller rang.
struct Rung {
    start: Timestamp,
    line: Party,
}

/// A caller who rang a line and then went outside was sent there by that line.
fn blame_forwarders(outward: &mut [Oriented], inner: &[Oriented]) {
    // An extension that goes through a menu or a PIN prompt is still making its own call.
    let reaches_line = |leg: &&Oriented| leg.record.direction == Direction::In || leg.leg.to == Side::Inside;
    let rang_inside = inner.iter().filter(reaches_line).map(|leg| (leg, &leg.record.callee));
    let rang_forwarder = outward.iter().filter(|leg| leg.is_forward()).map(|leg| (leg, &leg.record.caller));

    let mut rung: BTreeMap<String, Vec<Rung>> = BTreeMap::new();
    for (leg, line) in rang_inside.chain(rang_forwarder) {
        if let Some(line) = line.clone().filter(|line| line.0.number().is_some()) {
            rung.entry(leg.origin()).or_default().push(Rung { start: leg.record.start, line });
        }
    }
    for of_caller in rung.values_mut() {
        of_caller.sort_by_key(|rung| rung.start);
    }

    for leg in outward.iter_mut().filter(|leg| !leg.is_forward()) {
        let Some(of_caller) = rung.get(&leg.origin()) else { continue };
        let begun = of_caller.partition_point(|rung| rung.start <= leg.record.start);
        if let Some(last) = of_caller[..begun].last() {
            leg.record = forwarded(leg.record.clone(), last.line.clone());
        }
    }
}

/// Splits one caller's legs where a conversation with one line is followed by a conversation with another.
fn conversations<'a>(caller: &str, legs: Vec<Oriented<'a>>) -> Vec<Part<'a>> {
    let mut parts: Vec<Part> = Vec::new();
    let mut last_conversation: Option<&Leg> = None;
    for leg in legs {
        let follows =
            |last: &Leg| last.record.callee != leg.leg.record.callee && leg.leg.talk().first >= last.talk().last;
        let is_further = leg.is_conversation() && last_conversation.is_some_and(follows);
        if leg.is_conversation() && last_conversation.is_none_or(|last| leg.leg.talk().last > last.talk().last) {
            last_conversation = Some(leg.leg);
        }
        match parts.last_mut() {
            Some(part) if !is_further => part.legs.push(leg),
            _ => parts.push(Part { name: format!("from {caller}"), legs: vec![leg] }),
        }
    }
    parts
}

/// Drops the ringing that led to a forward, and the forwards that lost to a telephone that was answered.
fn without_lead_ins<'a>(mut outward: Vec<Part<'a>>, mut inner: Vec<Part<'a>>) -> Vec<Part<'a>> {
    let is_forward = |part: &Part| part.legs.iter().any(Oriented::is_forward);
    let is_answered = |part: &Part| lead_legs(part).any(|leg| leg.record.is_answered());

    let was_answered_inside = inner.iter().any(|part| part.legs.iter().any(Oriented::is_conversation));
    let was_answered_outside = outward.iter().any(|part| is_forward(part) && is_answered(part));
    if was_answered_inside || was_answered_outside {
        outward.retain(|part| !is_forward(part) || is_answered(part));
    }

    // For each caller who went outside, this is when they began to talk there.
    let mut gone_out = BTreeMap::new();
    for leg in outward.iter().flat_map(|part| &part.legs).filter(|leg| leg.is_outward()) {
        let begins = leg.leg.talk().first;
        gone_out.entry(leg.origin()).and_modify(|first| *first = begins.min(*first)).or_insert(begins);
    }
    inner.retain(|part| {
        let Some(&left) = part.legs.first().and_then(|leg| gone_out.get(&leg.origin())) else { return true };
        part.legs.iter().any(|leg| leg.is_conversation() && leg.leg.talk().last <= left)
    });

    outward.append(&mut inner);
    outward
}

/// The legs that give a call its time and its outcome. Echoes do so only if there is no main leg.
fn lead_legs<'a>(part: &'a Part) -> impl Iterator<Item = &'a Oriented<'a>> + Clone {
    let has_main = part.legs.iter().any(|leg| !leg.leg.is_echo);
    part.legs.iter().filter(move |leg| !has_main || !leg.leg.is_echo)
}

fn merged(part: &Part) -> Call {
    let legs = lead_legs(part);
    // The leg that names the line best gives the parties.
    let rank = |leg: &&Oriented| {
        let reaches_number = leg.record.callee.as_ref().is_some_and(|callee| callee.0.number().is_some());
        let is_from_extension = leg.record.caller.as_ref().is_some_and(Party::is_short);
        (!leg.is_forward(), !leg.is_outward(), leg.leg.is_echo, !reaches_number, !is_from_extension)
    };
    let best = part.legs.iter().min_by_key(rank).unwrap_or(&part.legs[0]);
    let span = legs.clone().map(|leg| leg.leg.span()).reduce(TimeRange::union).unwrap_or(best.leg.span());

    let mut record = best.record.clone();
    let mut talks: Vec<_> = legs.clone().filter(|leg| leg.record.is_answered()).map(|leg| leg.leg.talk()).collect();
    talks.sort_by_key(|talk| talk.first);
    if part.legs.len() > 1 {
        record.start = span.first;
        // A PBX that answers only to hang up writes an answered row, which says nothing of the call.
        let telling = legs.clone().filter(|leg| !leg.leg.is_to_application || leg.record.duration != Some(0));
        record.status =
            telling.filter_map(|leg| leg.record.status).min_by_key(|status| outcome_rank(*status)).or(record.status);
        record.duration = legs.clone().any(|leg| leg.record.duration.is_some()).then(|| seconds_covered(&talks));
        record.charge = legs.filter_map(|leg| leg.record.charge).reduce(Money::saturating_add);
    }

    let mut names = vec![part.name.clone()];
    if best.is_forward() {
        names.push(format!("from {}", best.origin()));
    }
    let ties = part.legs.iter().flat_map(|leg| &leg.leg.ties);
    let mut claims: Vec<_> = ties.flat_map(|tie| names.iter().map(|name| tie.claim(name))).collect();
    claims.sort_unstable();
    claims.dedup();

    Call {
        record,
        order: part.legs.iter().map(|leg| leg.order).max().unwrap_or(best.order),
        claims,
        span,
        talk_begins: talks.first().map_or(span.first, |talk| talk.first),
        former: part.legs.iter().filter_map(|leg| leg.leg.former.clone()).collect(),
    }
}

/// A call was answered if any leg was, and failed only if every leg did.
fn outcome_rank(status: CallStatus) -> u8 {
    match status {
        CallStatus::Answered => 0,
        CallStatus::NoAnswer => 1,
        CallStatus::Busy => 2,
        CallStatus::Failed => 3,
    }
}

/// Counts each second once, however many of the spans have it. They are in order of their beginnings.
fn seconds_covered(spans: &[TimeRange]) -> u32 {
    let mut seconds = 0;
    let mut reached = Timestamp::MIN;
    for span in spans {
        seconds += (span.last - span.first.max(reached)).max(0);
        reached = reached.max(span.last);
    }
    u32::try_from(seconds).unwrap_or(u32::MAX)
}
