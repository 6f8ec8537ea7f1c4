//! What the steps of one batch share.

use crate::model::{Judgement, Ordered};
use crate::reference::ReferenceCache;
use crate::store::{Tally, WriteTx};

/// One batch's work in progress.
pub struct Work<'a> {
    pub tx: &'a WriteTx<'a>,
    pub cache: &'a ReferenceCache,
    pub tally: Tally,
    pub judgements: Vec<Ordered<Judgement>>,
}

impl<'a> Work<'a> {
    pub fn new(tx: &'a WriteTx, cache: &'a ReferenceCache) -> Self {
        Self { tx, cache, tally: Tally::default(), judgements: Vec::new() }
    }

    /// Adds judgements that follow from the batch as a whole. They are applied after those of single events.
    pub fn conclude(&mut self, judgements: impl IntoIterator<Item = Judgement>) {
        self.judgements.extend(judgements.into_iter().map(Ordered::last));
    }

    /// Takes the judgements out, in the order of the feed.
    pub fn take_judgements(&mut self) -> Vec<Judgement> {
        self.judgements.sort_by_key(|judgement| judgement.order);
        self.judgements.drain(..).map(|judgement| judgement.item).collect()
    }
}
