//! The order in which a batch's events came.
//!
//! A batch is judged line by line, on several threads. Its judgements are then applied in the order of their events,
//! so that alarms and cases form just as they would one event at a time.

/// An event's place in its batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FeedOrder(pub u32);

impl FeedOrder {
    pub const FIRST: Self = Self(0);
    /// This is the place of whatever follows from the batch as a whole, and from no one event in it.
    pub const LAST: Self = Self(u32::MAX);
}

/// An event with its place, or a judgement with the place of the event that made it possible.
#[derive(Clone, Debug)]
pub struct Ordered<T> {
    pub order: FeedOrder,
    pub item: T,
}

impl<T> Ordered<T> {
    pub fn at(order: FeedOrder, item: T) -> Self {
        Self { order, item }
    }

    pub fn last(item: T) -> Self {
        Self::at(FeedOrder::LAST, item)
    }
}
