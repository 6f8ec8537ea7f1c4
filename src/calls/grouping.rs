//! Finds the legs that belong together.

use std::cmp::Ordering;

use foldhash::HashMap;

use crate::model::{Leg, MINUTE, Ordered, Side, Tie, TimeRange};

/// Switches use their ids again after a restart, so legs with a gap of more than this between them are not tied.
pub(super) const MAX_GAP: i64 = 10 * MINUTE;

/// Gives the groups of legs that are tied to each other, directly or through others. Each is in order of time.
pub fn groups(legs: Vec<Ordered<Leg>>) -> Vec<Vec<Ordered<Leg>>> {
    let mut sets = DisjointSets::new(legs.len());
    let mut first_with: HashMap<Tie, usize> = HashMap::default();
    for (index, leg) in legs.iter().enumerate() {
        for tie in &leg.item.ties {
            sets.join(*first_with.entry(*tie).or_insert(index), index);
        }
    }

    let mut rooted: Vec<_> = legs.into_iter().enumerate().map(|(index, leg)| (sets.root(index), leg)).collect();
    rooted.sort_by(|(root, leg), (other_root, other)| {
        root.cmp(other_root).then_with(|| in_order(&leg.item, &other.item))
    });
    rooted.dedup_by(|(root, leg), (other_root, other)| root == other_root && leg.item.is_same_row(&other.item));

    let mut groups: Vec<Vec<Ordered<Leg>>> = Vec::new();
    let mut open = None;
    for (root, leg) in rooted {
        let span = leg.item.span();
        match (open, groups.last_mut()) {
            (Some((open_root, end)), Some(group)) if open_root == root && span.first - end <= MAX_GAP => {
                open = Some((root, span.last.max(end)));
                group.push(leg);
            }
            _ => {
                open = Some((root, span.last));
                groups.push(vec![leg]);
            }
        }
    }
    with_echoes_adopted(groups)
}

/// Without a `linkedid`, a main leg names only one of the Local channels that it rang. The others are known by having
/// its caller and beginning while it is up.
fn with_echoes_adopted(mut groups: Vec<Vec<Ordered<Leg>>>) -> Vec<Vec<Ordered<Leg>>> {
    let is_orphaned = |group: &[Ordered<Leg>]| group.iter().all(|leg| leg.item.is_echo);
    let orphans: Vec<_> = (0..groups.len()).filter(|index| is_orphaned(&groups[*index])).collect();
    if orphans.is_empty() {
        return groups;
    }

    let mut hosts: HashMap<Tie, Vec<Host>> = HashMap::default();
    for (group, legs) in groups.iter().enumerate() {
        for leg in legs.iter().map(|leg| &leg.item).filter(|leg| !leg.is_echo && leg.to != Side::Outside) {
            if let Some(caller) = leg.caller_tie() {
                hosts.entry(caller).or_default().push(Host { span: leg.span(), group });
            }
        }
    }
    for of_caller in hosts.values_mut() {
        of_caller.sort_by_key(|host| (host.span.first, host.span.last, &groups[host.group][0].item.ties));
    }

    let mut grown = Vec::new();
    for orphan in orphans {
        let echo = &groups[orphan][0].item;
        let Some(of_caller) = echo.caller_tie().and_then(|caller| hosts.get(&caller)) else { continue };
        let begun = of_caller.partition_point(|host| host.span.first <= echo.record.start);
        if let Some(host) = of_caller[..begun].last().filter(|host| host.span.contains(echo.record.start)) {
            let echoes = std::mem::take(&mut groups[orphan]);
            groups[host.group].extend(echoes);
            grown.push(host.group);
        }
    }
    grown.sort_unstable();
    grown.dedup();
    for group in grown {
        groups[group].sort_by(|one, other| in_order(&one.item, &other.item));
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// A main leg that echoes may belong to.
struct Host {
    span: TimeRange,
    group: usize,
}

/// The whole record settles the order of legs that start together, so that the order of the rows changes nothing.
fn in_order(one: &Leg, other: &Leg) -> Ordering {
    one.record.cmp(&other.record).then_with(|| one.ties.cmp(&other.ties))
}

/// A union-find structure, in which each item points towards the first item of its set.
struct DisjointSets {
    parents: Vec<usize>,
}

impl DisjointSets {
    fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.root(one);
        let other = self.root(other);
        self.parents[one.max(other)] = one.min(other);
    }
}
