//! Finds the legs that belong together.

use foldhash::HashMap;

use crate::model::{Leg, MINUTE, Ordered, Tie};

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
    // The whole record settles the order of legs that start together, so that the order of the rows changes nothing.
    rooted.sort_by(|(root, leg), (other_root, other)| {
        root.cmp(other_root)
            .then_with(|| leg.item.record.cmp(&other.item.record))
            .then_with(|| leg.item.ties.cmp(&other.item.ties))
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
    groups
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
