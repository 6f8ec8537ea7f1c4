//! Events in; records, alarms and cases out, all inside the caller's transaction.
//!
//! What a [`Pipeline`] holds in memory is only a cache of the store. It is checked against the
//! store's revisions before each batch, so that other processes can write in between.

mod casework;
mod failures;
mod lines;

use anyhow::Result;
use foldhash::HashSet;

pub use casework::Raised;
pub(super) use casework::reassess;

use super::exposure::Prices;
use crate::detect::{Arrival, Reference, external};
use crate::model::settings::Settings;
use crate::model::{Country, Event, ExternalAlarm, FailureReport, Instant, Judgement, Party};
use crate::store::{BUCKETS, Bucket, Revisions, Tally, Tx};
use casework::Casework;
use lines::Lines;

/// Events waiting for a commit, each with its place in the feed.
pub struct Batch {
    records: [Vec<Arrival>; BUCKETS],
    failures: Vec<(u32, FailureReport)>,
    alarms: Vec<(u32, ExternalAlarm)>,
    len: u32,
}

impl Default for Batch {
    fn default() -> Self {
        Self { records: [const { Vec::new() }; BUCKETS], failures: Vec::new(), alarms: Vec::new(), len: 0 }
    }
}

impl Batch {
    pub fn push(&mut self, event: Event) {
        let order = self.len;
        self.len += 1;
        match event {
            Event::Record(record) => {
                self.records[usize::from(Bucket::of(record.line()).0)].push(Arrival { record, order })
            }
            Event::Failure(report) => self.failures.push((order, report)),
            Event::External(alarm) => self.alarms.push((order, alarm)),
        }
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }
}

/// The settings and reference data in force.
struct Knowledge {
    settings: Settings,
    reference: Reference,
    country: Option<Country>,
}

impl Knowledge {
    fn read(tx: &Tx) -> Result<Self> {
        let mut reference = Reference { home: tx.home_network()?, ..Reference::default() };
        tx.each_cell(|cell| drop(reference.cells.insert(cell.id.clone(), cell)))?;
        for summary in tx.list_summaries(Instant::MIN)? {
            tx.each_list_entry(&summary.list.name, |entry| {
                reference.lists.insert(&summary.list, &entry);
                Ok(())
            })?;
        }
        Ok(Self { settings: tx.settings()?.into_settings(), reference, country: tx.locale()?.country })
    }

    fn prices(&self) -> Prices<'_> {
        Prices { tariff: &self.settings.desk.money, country: self.country }
    }
}

/// One batch's work in progress.
struct Work<'a> {
    tx: &'a Tx<'a>,
    knowledge: &'a Knowledge,
    tally: Tally,
    judgements: Vec<(u32, Judgement)>,
}

/// After a failed commit a pipeline is ahead of the store, and must be dropped.
#[derive(Default)]
pub struct Pipeline {
    known: Option<(Revisions, Knowledge)>,
    lines: Lines,
    watched: Watched,
}

impl Pipeline {
    /// Empties `batch` into the store.
    pub fn run(&mut self, tx: &Tx, batch: &mut Batch, raised: &mut Raised) -> Result<Tally> {
        let revisions = tx.revisions()?;
        if self.known.as_ref().is_some_and(|(known, _)| *known != revisions) {
            self.lines = Lines::default();
        }
        let knowledge = match self.known.take() {
            Some((known, knowledge)) if known.reference == revisions.reference => knowledge,
            _ => Knowledge::read(tx)?,
        };
        self.watched.catch_up(tx)?;

        let mut work = Work { tx, knowledge: &knowledge, tally: Tally::default(), judgements: Vec::new() };
        for (bucket, arrivals) in
            (0..=u8::MAX).map(Bucket).zip(&mut batch.records).filter(|(_, arrivals)| !arrivals.is_empty())
        {
            self.lines.take_in(&mut work, bucket, arrivals)?;
            for run in lines::by_line(arrivals).filter(|run| self.watched.lines.contains(run[0].record.line())) {
                knowledge.prices().accrue(tx, run[0].record.line(), run.iter().map(|arrival| &arrival.record))?;
            }
            arrivals.clear();
            arrivals.shrink_to(2048);
        }
        if work.tally.stored > 0 {
            tx.log_changed()?;
        }
        failures::take_in(&mut work, std::mem::take(&mut batch.failures))?;
        for (order, alarm) in batch.alarms.drain(..) {
            take_in_external(&mut work, order, &alarm)?;
        }
        batch.len = 0;

        // In the feed's order, so that alarms and cases form as they would one event at a time.
        let Work { tally, mut judgements, .. } = work;
        judgements.sort_by_key(|(order, _)| *order);
        let mut casework = Casework::new(tx, &knowledge.settings.desk.cases, raised);
        judgements.iter().try_for_each(|(_, judgement)| casework.apply(judgement))?;
        casework.finish(&knowledge.prices())?;
        self.known = Some((tx.revisions()?, knowledge));
        Ok(tally)
    }
}

fn take_in_external(work: &mut Work, order: u32, alarm: &ExternalAlarm) -> Result<()> {
    let id = work.tx.add_external_alarm(alarm)?;
    work.tally.count(id.is_some());
    let group = work.tx.subscriber(&alarm.subject)?.and_then(|subscriber| subscriber.group);
    let settings = &work.knowledge.settings.rules(group.as_deref()).external;
    work.judgements.extend(
        id.and_then(|id| external::judge(settings, id, alarm)).map(|finding| (order, Judgement::Found(finding))),
    );
    Ok(())
}

/// The lines that may be in an open case, so that the rest need no look-up.
#[derive(Default)]
struct Watched {
    lines: HashSet<Party>,
    seen: i64,
    /// The size at which it is read afresh, to shed the lines of closed cases.
    refresh_at: usize,
}

impl Watched {
    fn catch_up(&mut self, tx: &Tx) -> Result<()> {
        let refresh = self.lines.len() >= self.refresh_at;
        if refresh {
            *self = Self::default();
        }
        self.seen = tx.each_new_member(self.seen, |line| self.lines.extend([line]))?;
        if refresh {
            self.refresh_at = 2 * self.lines.len() + 10_000;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
