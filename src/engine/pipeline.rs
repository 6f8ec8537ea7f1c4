//! The steps that a batch goes through, in their order.

use std::sync::atomic::AtomicI64;

use anyhow::{Result, bail};

use super::batch::Batch;
use super::casework::{Casework, Raised};
use super::correlation::{self, SightingChanges};
use super::reference_cache::ReferenceCache;
use super::screening::Screening;
use super::shard::{self, BatchContext, Shard};
use super::thread_pool::ThreadPool;
use super::watched::Watched;
use super::work::Work;
use super::{aliases, coordinator, dealers, failures, hidden_callers, policy_actions};
use crate::model::{DAY, ExternalAlarm, HOUR, Judgement, Profile, Record, Timestamp};
use crate::rules::external;
use crate::store::{BUCKETS, Tally, Tx};

/// After a failed commit a pipeline is ahead of the store, and must be dropped.
#[derive(Default)]
pub struct Pipeline {
    pub(super) known: Option<ReferenceCache>,
    /// By bucket, once there has been a record.
    lines: Vec<Shard>,
    thread_pool: ThreadPool,
    credit: AtomicI64,
    pub(super) watched: Watched,
    unheard: coordinator::Unheard,
    /// When old records were last removed.
    pruned: Option<Timestamp>,
}

impl Pipeline {
    /// Drops whatever others' commits have outdated, and gives what is then known.
    pub fn catch_up(&mut self, tx: &Tx) -> Result<(&ReferenceCache, &Watched)> {
        let known = self.refreshed(tx)?;
        Ok((self.known.insert(known), &self.watched))
    }

    pub(super) fn refreshed(&mut self, tx: &Tx) -> Result<ReferenceCache> {
        let revision = tx.revisions()?.reference;
        self.watched.catch_up(tx)?;
        let outdated = match self.known.take() {
            Some(known) if known.revisions.reference == revision => return Ok(known),
            outdated => outdated,
        };
        let cells = outdated.as_ref().map(|outdated| outdated.reference.cells.len());
        let cache = ReferenceCache::read(tx, outdated)?;
        // Which records a history keeps depends on which cells are known.
        if cells != Some(cache.reference.cells.len()) {
            self.lines.clear();
        }
        self.lines.iter_mut().for_each(Shard::forget_accounts);
        self.unheard = None;
        Ok(cache)
    }

    /// Freeing a million lines takes a second, which nobody need wait for.
    pub fn discard(self) {
        let lines = self.lines;
        let _ = std::thread::Builder::new().spawn(move || drop(lines));
    }

    /// Whether its commits only send records on, and so are brief however large.
    pub fn is_dispatching(&self) -> bool {
        self.known.as_ref().is_some_and(|cache| cache.cluster.is_some())
    }

    /// Gives what was filed for the rules across lines. `watch` hears each watched line's new records.
    pub(super) fn take_in_records(
        &mut self,
        work: &mut Work,
        batch: &mut Batch,
        mut watch: impl FnMut(Vec<Record>, Profile) -> Result<()>,
    ) -> Result<SightingChanges> {
        let mut sightings = SightingChanges::default();
        let tx = work.tx;
        let cache = work.cache;
        let mut judgements = Vec::new();
        self.lines.resize_with(BUCKETS, Shard::default);
        *self.credit.get_mut() += batch.len() as i64;
        let in_use = self.lines.iter().zip(&batch.bins.records).filter(|(lines, bin)| lines.len() + bin.len() > 0);
        let batch_context = BatchContext {
            most_lines: shard::MAX_LINES / in_use.count().max(1),
            criteria: cache.criteria(),
            watched: &self.watched,
            has_sequel: batch.has_sequel,
            credit: &self.credit,
        };
        self.thread_pool.judge(tx, &batch_context, &mut self.lines, &mut batch.bins.records, |bucket, outcome| {
            work.tally += outcome.tally;
            let Some((appendix, head)) = outcome.log else { return Ok(()) };
            tx.append(bucket, appendix, &head)?;
            outcome.pages.into_iter().try_for_each(|pages| tx.save_profiles(bucket, pages))?;
            outcome
                .changed
                .iter()
                .try_for_each(|(line, profile)| tx.save_changed_profile(line, profile, head.serial))?;
            for relearnt in &outcome.relearnt {
                tx.save_profile_checkpoint(&relearnt.line, &relearnt.checkpoint)?;
                if let Some(since) = relearnt.moves_since {
                    tx.remove_group_moves_since(&relearnt.line, since)?;
                }
            }
            let conclusions = outcome.conclusions;
            conclusions.moves.into_iter().try_for_each(|(line, change)| tx.add_group_move(&line, change))?;
            outcome.watched.into_iter().try_for_each(|(records, profile)| watch(records, profile))?;
            sightings.filed.extend(conclusions.filed);
            sightings.unfiled.extend(conclusions.unfiled);
            judgements.push((bucket.0, conclusions.judgements));
            Ok(())
        })?;
        // Which thread finished first must not show.
        judgements.sort_by_key(|(bucket, _)| *bucket);
        work.judgements.extend(judgements.into_iter().flat_map(|(_, own)| own));
        if work.tally.stored > 0 {
            tx.log_changed()?;
        }
        Ok(sightings)
    }

    /// By the clock, so that a record dated far ahead expires nothing.
    pub(super) fn retain(&mut self, work: &mut Work, batch: &mut Batch) -> Result<()> {
        let days = work.cache.settings.global.store.retention_days.0;
        let now = Timestamp::now();
        if days == 0 {
            return Ok(());
        }
        let cutoff = now - days * DAY;
        for arrivals in &mut batch.bins.records {
            work.tally.past_retention +=
                arrivals.extract_if(.., |arrival| arrival.record.start < cutoff).count() as u64;
        }
        // Scripts rely on the stored, the duplicates and the rejected adding up to the rows read.
        work.tally.duplicates += work.tally.past_retention;
        if self.pruned.is_none_or(|last| now - last >= HOUR) {
            self.pruned = Some(now);
            work.tx.forget_before(cutoff)?;
        }
        Ok(())
    }

    /// Empties `batch` into the store.
    pub fn run(&mut self, tx: &Tx, batch: &mut Batch, raised: &mut Raised) -> Result<Tally> {
        let cache = self.refreshed(tx)?;
        let mut work = Work::new(tx, &cache);
        work.tally.ahead = batch.count_after(Timestamp::latest_credible());
        self.retain(&mut work, batch)?;
        aliases::resolve_aliases(&work, batch)?;
        hidden_callers::presume_callers(&mut work, std::mem::take(&mut batch.hidden))?;
        let newest_before = batch.has_records().then(|| tx.newest_record()).transpose()?;
        let accrue = |records: Vec<Record>, _| cache.prices().accrue(tx, records[0].line(), records.iter());
        let sightings = match &cache.cluster {
            Some(cluster) if !cluster.is_coordinator => {
                bail!("this is a worker's store, which is fed by its desk; give --db the desk's")
            }
            _ if !batch.has_records() => SightingChanges::default(),
            Some(cluster) => {
                coordinator::deal(&mut work, cluster, batch, &mut self.unheard)?;
                SightingChanges::default()
            }
            None => self.take_in_records(&mut work, batch, accrue)?,
        };
        batch.return_bins(self.lines.iter().map(Shard::len).sum());
        correlation::judge_sightings(&mut work, sightings)?;
        if let Some(before) = newest_before.filter(|_| cache.has_dealers) {
            dealers::review_dealers(&mut work, &self.lines, before)?;
        }
        failures::take_in(&mut work, batch)?;
        for (order, alarm) in batch.alarms.drain(..) {
            take_in_external(&mut work, order, &alarm)?;
        }
        let mut screening = Screening::new(tx, &cache, &self.watched);
        for message in batch.sms.drain(..) {
            let is_new = tx.add_captured_sms(&message)?;
            work.tally.count(is_new);
            if is_new {
                screening.screen(&message, &mut || Ok(0))?;
            }
        }
        work.judgements
            .extend(batch.judgements.drain(..).chain(screening.finish()?).map(|judgement| (u32::MAX, judgement)));
        batch.len = 0;

        let (tally, judgements) = work.finish();
        let mut casework = Casework::new(tx, &cache.settings.global.cases, raised);
        judgements.iter().try_for_each(|judgement| casework.apply(judgement))?;
        let case_changes = casework.finish(&cache.prices())?;
        if let Some(cluster) = &cache.cluster {
            let (records, profiles) = (std::mem::take(&mut batch.histories), std::mem::take(&mut batch.profiles));
            coordinator::keep_histories(&Work::new(tx, &cache), cluster, records, &profiles)?;
            coordinator::watch_new_members(tx, cluster)?;
        }
        policy_actions::follow_cases(tx, &cache, &case_changes)?;
        self.known = Some(cache);
        Ok(tally)
    }
}

fn take_in_external(work: &mut Work, order: u32, alarm: &ExternalAlarm) -> Result<()> {
    let id = work.tx.add_external_alarm(alarm)?;
    work.tally.count(id.is_some());
    let group = work.tx.subscriber(&alarm.subject)?.and_then(|subscriber| subscriber.group);
    let settings = &work.cache.settings.rules(group.as_deref()).external;
    work.judgements.extend(
        id.and_then(|id| external::judge(settings, id, alarm)).map(|finding| (order, Judgement::Found(finding))),
    );
    Ok(())
}
