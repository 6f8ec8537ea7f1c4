//! Sorts legs into the calls that are whole and those that lack a row.

use super::grouping::groups;
use super::joining::{Call, calls_of};
use super::network::Network;
use super::orientation::is_outward;
use super::pairing::{Dialogue, pair, unfinished};
use crate::model::{Feature, FormerReading, Leg, LegRole, Ordered, Record};

#[derive(Default)]
pub struct Assembly {
    pub calls: Vec<Call>,
    pub incomplete: Vec<Incomplete>,
    /// The starts that have met their stops.
    pub dialogues: Vec<Dialogue>,
}

/// Legs that are better kept until another comes.
pub struct Incomplete {
    pub legs: Vec<Leg>,
    /// What they amount to so far. There are never more of these than of the legs.
    pub calls: Vec<Call>,
    pub awaited: Awaited,
}

/// The row that some legs lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Awaited {
    /// It may not be written until the call ends.
    RestOfCall,
    /// It will say whose line pays for a call that has ended already.
    Payer,
}

/// `may_wait` says whether a leg can be kept any longer. One that cannot is made the best of.
pub fn assemble(legs: Vec<Ordered<Leg>>, network: &Network, may_wait: impl Fn(&Leg) -> bool) -> Assembly {
    let (moments, mut whole): (Vec<_>, Vec<_>) = legs.into_iter().partition(|leg| leg.item.is_moment());
    let paired = pair(moments);
    let mut assembly =
        Assembly { dialogues: paired.whole.iter().filter_map(Dialogue::of).collect(), ..Assembly::default() };
    whole.extend(paired.whole);

    for Ordered { order, item: moment } in paired.unpaired {
        let so_far = (moment.role == LegRole::Start).then(|| Ordered::at(order, unfinished(&moment)));
        // Most such stops are of channels whose start was passed over.
        let is_stray = moment.role == LegRole::Stop && moment.is_echo;
        if may_wait(&moment) && !is_stray {
            let listed = so_far.filter(|_| moment.is_counted());
            let calls = listed.map(|leg| calls_of(&[leg], network)).unwrap_or_default();
            assembly.incomplete.push(Incomplete { legs: vec![moment], calls, awaited: Awaited::RestOfCall });
        } else {
            whole.extend(so_far);
        }
    }

    for group in groups(whole) {
        let mut calls = calls_of(&group, network);
        add_readings_without_own_numbers(&mut calls, &group, network);
        match awaited(&group, &calls, network).filter(|_| group.iter().all(|leg| may_wait(&leg.item))) {
            Some(awaited) => {
                let legs = group.into_iter().map(|leg| leg.item).collect();
                assembly.incomplete.push(Incomplete { legs, calls, awaited });
            }
            None => assembly.calls.append(&mut calls),
        }
    }
    assembly
}

impl Assembly {
    /// Gives the records of the whole calls, in the order of the feed.
    pub fn into_records(mut self) -> Vec<Record> {
        self.calls.sort_by_key(|call| call.order);
        self.calls.into_iter().map(|call| call.record).collect()
    }
}

/// Echoes wait for their main leg, unless they show a call that is costing a known line money.
fn awaited(group: &[Ordered<Leg>], calls: &[Call], network: &Network) -> Option<Awaited> {
    if group.iter().any(|leg| !leg.item.is_echo) {
        return None;
    }
    let Some(outward) = calls.iter().map(|call| &call.record).find(|record| is_outward(record)) else {
        return Some(Awaited::RestOfCall);
    };
    let is_from_stranger = outward.caller.as_ref().is_none_or(|caller| network.is_outside(caller));
    (is_from_stranger && outward.feature != Some(Feature::Forwarded)).then_some(Awaited::Payer)
}

/// The same rows may have been fed before the operator's numbers were loaded, and stored the other way round.
fn add_readings_without_own_numbers(calls: &mut [Call], group: &[Ordered<Leg>], network: &Network) {
    let mut parties = group.iter().flat_map(|leg| Network::parties(&leg.item));
    if !parties.any(|party| network.owns(&party)) {
        return;
    }
    let unaware = calls_of(group, &network.without_own_numbers());
    if unaware.len() != calls.len() {
        return;
    }
    for (call, other) in calls.iter_mut().zip(unaware).filter(|(call, other)| call.record != other.record) {
        call.former.push(FormerReading::of(&other.record));
    }
}
