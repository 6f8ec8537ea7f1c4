//! Events in; records, alarms and cases out, all inside the caller's transaction.
//!
//! What a [`Pipeline`] holds in memory is only a cache of the store. It is checked against the
//! store's revisions before each batch, so that other processes can write in between.

mod across;
mod behaviour;
mod casework;
mod failures;
mod hiding;
mod knowledge;
mod lines;
mod screening;
mod shelf;
mod sorting;

use anyhow::Result;
use foldhash::HashSet;

pub use casework::Raised;
pub(super) use casework::reassess;
pub(super) use knowledge::Knowledge;
pub(super) use screening::Screening;
pub(super) use shelf::Shelf;

use super::acting::Actor;
use crate::cases::automatic;
use crate::detect::across::Filed;
use crate::detect::{Arrival, external};
use crate::model::{CaseId, DAY, Event, ExternalAlarm, FailureReport, HOUR, Instant, Judgement, Party, SmsMessage};
use crate::store::{BUCKETS, Bucket, Revisions, Tally, Tx};
use behaviour::Behaviour;
use casework::Casework;
use lines::Lines;
use sorting::Sorted;

/// Events waiting for a commit, each with its place in the feed.
pub struct Batch {
    records: [Vec<Arrival>; BUCKETS],
    failures: Vec<(u32, FailureReport)>,
    alarms: Vec<(u32, ExternalAlarm)>,
    len: u32,
    sms: Vec<SmsMessage>,
    /// The caller hears them, since that takes the key file.
    pub answers: Vec<crate::model::HeardAnswer>,
    pub hidden: Vec<crate::model::HiddenCall>,
    /// What the gateway has judged itself.
    judgements: Vec<Judgement>,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            records: [const { Vec::new() }; BUCKETS],
            failures: Vec::new(),
            alarms: Vec::new(),
            len: 0,
            sms: Vec::new(),
            answers: Vec::new(),
            hidden: Vec::new(),
            judgements: Vec::new(),
        }
    }
}

impl Batch {
    pub fn judge(&mut self, judgement: Judgement) {
        self.judgements.push(judgement);
        self.len += 1;
    }

    pub fn push(&mut self, event: Event) {
        let order = self.len;
        self.len += 1;
        match event {
            Event::Record(record) => {
                self.records[usize::from(Bucket::of(record.line()).0)].push(Arrival { record, order })
            }
            Event::Failure(report) => self.failures.push((order, report)),
            Event::Sms(message) => self.sms.push(*message),
            Event::Answer(answer) => self.answers.push(answer),
            Event::External(alarm) => self.alarms.push((order, alarm)),
        }
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }
}

/// One batch's work in progress.
struct Work<'a> {
    tx: &'a Tx<'a>,
    knowledge: &'a Knowledge,
    tally: Tally,
    judgements: Vec<(u32, Judgement)>,
    filed: Vec<Filed>,
}

/// After a failed commit a pipeline is ahead of the store, and must be dropped.
#[derive(Default)]
pub struct Pipeline {
    known: Option<(Revisions, Knowledge)>,
    lines: Lines,
    /// By bucket, once there has been a record.
    behaviour: Vec<Behaviour>,
    watched: Watched,
    /// When old records were last removed.
    pruned: Option<Instant>,
}

impl Pipeline {
    /// Drops whatever others' commits have outdated, and gives what is then known.
    pub(super) fn catch_up(&mut self, tx: &Tx) -> Result<(&Knowledge, &Watched)> {
        let known = self.refreshed(tx)?;
        Ok((&self.known.insert(known).1, &self.watched))
    }

    fn refreshed(&mut self, tx: &Tx) -> Result<(Revisions, Knowledge)> {
        let revisions = tx.revisions()?;
        if self.known.as_ref().is_some_and(|(known, _)| *known != revisions) {
            self.lines = Lines::default();
            self.behaviour.iter_mut().for_each(Behaviour::forget_recent);
        }
        self.watched.catch_up(tx)?;
        match self.known.take() {
            Some((known, knowledge)) if known.reference == revisions.reference => Ok((revisions, knowledge)),
            _ => Ok((revisions, Knowledge::read(tx)?)),
        }
    }

    /// By the clock, so that a record dated far ahead expires nothing.
    fn retain(&mut self, work: &mut Work, batch: &mut Batch) -> Result<()> {
        let (days, now) = (work.knowledge.settings.desk.store.retention_days.0, Instant::now());
        if days == 0 {
            return Ok(());
        }
        let cutoff = now - days * DAY;
        for arrivals in &mut batch.records {
            work.tally.duplicates += arrivals.extract_if(.., |arrival| arrival.record.start < cutoff).count() as u64;
        }
        if self.pruned.is_none_or(|last| now - last >= HOUR) {
            self.pruned = Some(now);
            work.tx.forget_before(cutoff)?;
        }
        Ok(())
    }

    /// Empties `batch` into the store.
    pub fn run(&mut self, tx: &Tx, batch: &mut Batch, raised: &mut Raised) -> Result<Tally> {
        let (revisions, knowledge) = self.refreshed(tx)?;
        let mut work =
            Work { tx, knowledge: &knowledge, tally: Tally::default(), judgements: Vec::new(), filed: Vec::new() };
        self.retain(&mut work, batch)?;
        hiding::resolve_aliases(&work, batch)?;
        hiding::presume_callers(&mut work, std::mem::take(&mut batch.hidden))?;
        let reviews_dealers = knowledge.has_dealers && batch.records.iter().any(|arrivals| !arrivals.is_empty());
        let newest_before = if reviews_dealers { tx.newest_record()? } else { None };
        sorting::each_sorted(
            &mut batch.records,
            &knowledge.settings.desk.restrictions,
            |Sorted { bucket, arrivals, repeats, blocks }| {
                work.tally.duplicates += repeats;
                self.behaviour.resize_with(BUCKETS, Behaviour::default);
                let (behaviour, first_judgement) = (&mut self.behaviour[usize::from(bucket.0)], work.judgements.len());
                behaviour.shelf.catch_up(tx, bucket, &knowledge.learner())?;
                behaviour.shelf.must_be_saved |= self.lines.take_in(&mut work, bucket, arrivals, blocks?)?;
                behaviour.take_in(&mut work, &self.lines, bucket, arrivals, first_judgement)?;
                for run in lines::by_line(arrivals).filter(|run| self.watched.contains(run[0].record.line())) {
                    knowledge.prices().accrue(tx, run[0].record.line(), run.iter().map(|arrival| &arrival.record))?;
                }
                arrivals.clear();
                arrivals.shrink_to(2048);
                Ok(())
            },
        )?;
        if work.tally.stored > 0 {
            tx.log_changed()?;
        }
        across::judge_sightings(&mut work)?;
        if reviews_dealers {
            across::review_dealers(&mut work, &mut self.behaviour, newest_before)?;
        }
        failures::take_in(&mut work, std::mem::take(&mut batch.failures))?;
        for (order, alarm) in batch.alarms.drain(..) {
            take_in_external(&mut work, order, &alarm)?;
        }
        let mut screening = Screening::new(tx, &knowledge, &self.watched);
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

        // In the feed's order, so that alarms and cases form as they would one event at a time.
        let Work { tally, mut judgements, .. } = work;
        judgements.retain(|(_, judgement)| !knowledge.is_clock_change(judgement));
        judgements.sort_by_key(|(order, _)| *order);
        let mut casework = Casework::new(tx, &knowledge.settings.desk.cases, raised);
        judgements.iter().try_for_each(|(_, judgement)| casework.apply(judgement))?;
        let opened = casework.finish(&knowledge.prices())?;
        start_actions(tx, &knowledge, &opened)?;
        self.known = Some((Revisions { log: tx.revisions()?.log, ..revisions }, knowledge));
        Ok(tally)
    }
}

/// Takes the actions that the policy starts by itself.
fn start_actions(tx: &Tx, knowledge: &Knowledge, opened: &[CaseId]) -> Result<()> {
    let desk = &knowledge.settings.desk;
    let actor = Actor { tx, by: "policy", now: Instant::now(), has_hook: !desk.hook.command.is_empty() };
    for &id in opened.iter().filter(|_| desk.policy.iter().any(|policy| !policy.start.is_empty())) {
        for intent in tx.case(id)?.iter().flat_map(|case| automatic(case, desk)) {
            if let Err(refusal) = actor.take(&intent, &knowledge.numbering)? {
                tx.audit(
                    actor.by,
                    "note",
                    &id.target(),
                    &format!("did not start {}: {refusal}", intent.measure.label()),
                )?;
            }
        }
    }
    Ok(())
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
pub(super) struct Watched {
    lines: HashSet<Party>,
    seen: i64,
    /// The size at which it is read afresh, to shed the lines of closed cases.
    refresh_at: usize,
}

impl Watched {
    pub fn contains(&self, line: &Party) -> bool {
        self.lines.contains(line)
    }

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
