//! The view that a rule of single records has of a line's past.

use crate::model::{FeedOrder, Record, Timestamp};

/// A record in a line's timeline, with its place in the feed if it is new.
pub(super) type Entry<'a> = (&'a Record, Option<FeedOrder>);

/// The records before one that is being judged.
#[derive(Clone, Copy)]
pub(super) struct Earlier<'a> {
    pub timeline: &'a [Entry<'a>],
    pub since: Timestamp,
    /// How many records back the rules look.
    pub depth: usize,
    /// Whether the records of the batch in hand are among them.
    pub with_new: bool,
    /// None of them ends later than this.
    pub busy_until: Timestamp,
}

impl<'a> Earlier<'a> {
    /// The same records as they were before the batch in hand.
    pub fn without_new(self) -> Self {
        Self { with_new: false, ..self }
    }

    /// Newest first.
    pub fn iter(self) -> impl Iterator<Item = &'a Record> {
        let visible = self.timeline.iter().rev().filter(move |(_, order)| self.with_new || order.is_none());
        let in_reach = visible.map(|&(record, _)| record).take_while(move |record| record.start >= self.since);
        // A record that names no subscriber is kept under its other party, who did not make it.
        in_reach.take(self.depth).filter(|record| record.subscriber().is_some())
    }
}
