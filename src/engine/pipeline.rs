//! The steps that a batch goes through, in their order.

use anyhow::{Result, bail};

use super::batch::Batch;
use super::casework::{Casework, Raised};
use super::coordinator::{self, UnheardLines};
use super::correlation::{self, SightingChanges};
use super::retention::Retention;
use super::shards::Shards;
use super::work::Work;
use super::{aliases, captured_sms, dealers, external_alarms, failures, hidden_callers, legs, policy_actions};
use crate::model::{Record, Timestamp};
use crate::reference::{ReferenceCache, Watched};
use crate::store::{ReadTx, Store, Tally, WriteTx};

/// After a failed commit a pipeline is ahead of the store, and must be dropped.
#[derive(Default)]
pub struct Pipeline {
    /// This is taken out while a batch runs, so that a batch that fails leaves none.
    pub(super) cache: Option<ReferenceCache>,
    pub(super) shards: Shards,
    pub(super) watched: Watched,
    pub(super) retention: Retention,
    unheard: Option<UnheardLines>,
}

impl Pipeline {
    /// Empties `batch` into the store.
    pub fn run(&mut self, tx: &WriteTx, batch: &mut Batch, raised: &mut Raised) -> Result<Tally> {
        let cache = self.take_fresh_cache(tx)?;
        let mut work = Work::new(tx, &cache);
        let leg_counts = legs::take_in(&mut work, batch)?;
        work.tally.ahead = batch.count_after(Timestamp::latest_credible());

        self.retention.apply(&mut work, batch)?;
        aliases::resolve(&work, batch)?;
        hidden_callers::try_tokens(&mut work, &std::mem::take(&mut batch.hidden))?;
        self.take_in_records(&mut work, batch)?;
        leg_counts.correct(&mut work.tally);
        failures::take_in(&mut work, batch)?;
        external_alarms::take_in(&mut work, batch)?;
        work.conclude(batch.judgements.drain(..));
        captured_sms::take_in(&mut work, &self.watched, batch)?;
        batch.len = 0;

        let mut casework = Casework::new(tx, &cache.settings.global.cases, raised);
        for judgement in work.take_judgements() {
            casework.apply(&judgement)?;
        }
        let case_changes = casework.finish(&cache.prices())?;

        if let Some(cluster) = &cache.cluster {
            coordinator::keep_histories(&work, cluster, batch)?;
            coordinator::watch_new_members(tx, cluster)?;
        }
        policy_actions::follow_cases(tx, &cache, &case_changes)?;

        let tally = work.tally;
        self.cache = Some(cache);
        Ok(tally)
    }

    /// Stores and judges the batch's call records. A coordinator sends them to its workers instead.
    fn take_in_records(&mut self, work: &mut Work, batch: &mut Batch) -> Result<()> {
        let Work { tx, cache, .. } = *work;
        if cache.cluster.as_ref().is_some_and(|cluster| !cluster.is_coordinator) {
            bail!("this is a worker's store, which is fed by its desk; give --db the desk's");
        }
        if !batch.has_records() {
            batch.return_bins(self.shards.lines());
            return Ok(());
        }

        let newest_before = tx.meta().newest_record()?;
        let sightings = if let Some(cluster) = &cache.cluster {
            coordinator::dispatch(work, cluster, batch, &mut self.unheard)?;
            SightingChanges::default()
        } else {
            let accrue = |records: Vec<Record>, _| cache.prices().accrue(tx, records[0].line(), records.iter());
            self.shards.take_in(work, &self.watched, batch, accrue)?
        };
        batch.return_bins(self.shards.lines());

        correlation::judge_sightings(work, sightings)?;
        if cache.has_dealers {
            dealers::review(work, &self.shards, newest_before)?;
        }
        Ok(())
    }

    /// Drops whatever others' commits have outdated, and gives what is then known.
    pub fn catch_up(&mut self, tx: &ReadTx) -> Result<(&ReferenceCache, &Watched)> {
        let cache = self.take_fresh_cache(tx)?;
        Ok((self.cache.insert(cache), &self.watched))
    }

    /// Catches up outside a turn to write, so that others can write while a large list is being read.
    pub fn catch_up_before_writing(&mut self, store: &Store) -> Result<()> {
        store.read(|tx| {
            self.catch_up(tx)?;
            Ok(())
        })
    }

    pub(super) fn take_fresh_cache(&mut self, tx: &ReadTx) -> Result<ReferenceCache> {
        let revision = tx.meta().revisions()?.reference;
        self.watched.catch_up(tx)?;
        let outdated = match self.cache.take() {
            Some(cache) if cache.revisions.reference == revision => return Ok(cache),
            outdated => outdated,
        };

        let cells_before = outdated.as_ref().map(|outdated| outdated.reference.cells.len());
        let cache = ReferenceCache::read(tx, outdated)?;
        // Which records a history keeps depends on which cells are known.
        if cells_before != Some(cache.reference.cells.len()) {
            self.shards.forget_lines();
        }
        self.shards.forget_accounts();
        self.unheard = None;
        Ok(cache)
    }

    /// Frees the lines on another thread. A million of them take a second, which nobody need wait for.
    pub fn discard(self) {
        self.shards.discard();
    }

    /// Whether its commits only send records on, and so are brief however large.
    pub fn is_dispatching(&self) -> bool {
        self.cache.as_ref().is_some_and(|cache| cache.cluster.is_some())
    }
}
