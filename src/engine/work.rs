//! What the steps of one batch share.

use super::reference_cache::ReferenceCache;
use crate::model::Judgement;
use crate::store::{Tally, Tx};

/// One batch's work in progress.
pub struct Work<'a> {
    pub tx: &'a Tx<'a>,
    pub cache: &'a ReferenceCache,
    pub tally: Tally,
    pub judgements: Vec<(u32, Judgement)>,
}

impl<'a> Work<'a> {
    pub fn new(tx: &'a Tx, cache: &'a ReferenceCache) -> Self {
        Self { tx, cache, tally: Tally::default(), judgements: Vec::new() }
    }

    /// The judgements are in the feed's order, so that alarms and cases form as they would one event at a time.
    pub fn finish(mut self) -> (Tally, Vec<Judgement>) {
        self.judgements.sort_by_key(|(order, _)| *order);
        (self.tally, self.judgements.into_iter().map(|(_, judgement)| judgement).collect())
    }
}
