//! New records into their lines' profiles, and each changed day before the daily rules.

use anyhow::Result;
use foldhash::HashMap;

use super::Work;
use super::lines::{Lines, by_line};
use super::shelf::Shelf;
use crate::detect::across::Glimpse;
use crate::detect::daily::{DAYS_BEFORE, Day};
use crate::detect::{Account, Arrival, Learner, Scene};
use crate::model::{DAY, Instant, Judgement, Party, Profile, Record, Severity, Span};
use crate::store::{BUCKETS, Bucket};

/// How many records a bucket keeps of the lines that the daily rules are looking at.
const MOST_RECENT: usize = 400_000 / BUCKETS;
/// A day of more records than this is judged by its first ones.
const MOST_A_LINE: usize = 20_000;

#[derive(Default)]
pub struct Behaviour {
    pub shelf: Shelf,
    /// From an instant on, all the records of a line that has lately been judged.
    recent: HashMap<Party, (Instant, Vec<Record>)>,
}

impl Behaviour {
    /// Another process has added records.
    pub fn forget_recent(&mut self) {
        self.recent.clear();
    }

    /// `arrivals` are new, sorted and in the log. The judgements from `first_judgement` on are
    /// those that the other rules made of them.
    pub fn take_in(
        &mut self,
        work: &mut Work,
        lines: &Lines,
        bucket: Bucket,
        arrivals: &[Arrival],
        first_judgement: usize,
    ) -> Result<()> {
        let (knowledge, mut accused) = (work.knowledge, HashMap::<Party, Vec<Instant>>::default());
        for (_, judgement) in &work.judgements[first_judgement..] {
            if let Judgement::Found(finding) = judgement
                && finding.score.severity() > Severity::Low
            {
                accused.entry(finding.id.subject.clone()).or_default().push(finding.time);
            }
        }
        let learner = &knowledge.learner();
        for run in by_line(arrivals) {
            let line = run[0].record.line();
            if let Some((since, records)) = self.recent.get_mut(line) {
                records
                    .extend(run.iter().map(|arrival| arrival.record.clone()).filter(|record| record.start >= *since));
                records.sort();
            }
            let account = lines.account(bucket, line);
            let profile = self.shelf.profiles.entry(line.clone()).or_default();
            let mut visit = Visit { learner, line, account, recent: &mut self.recent, accused: accused.get(line) };
            self.shelf.must_be_saved |= visit.run(work, profile, run)?;
        }
        if self.recent.values().map(|(_, records)| records.len() + 1).sum::<usize>() > MOST_RECENT {
            self.recent.clear();
        }
        self.shelf.must_be_saved |= self.shelf.is_overfull();
        self.shelf.settle(work.tx, bucket, arrivals.len())
    }
}

/// One line's part in a batch.
struct Visit<'a> {
    learner: &'a Learner<'a>,
    line: &'a Party,
    account: Option<&'a Account>,
    recent: &'a mut HashMap<Party, (Instant, Vec<Record>)>,
    /// When the rules that judge single records found against it.
    accused: Option<&'a Vec<Instant>>,
}

impl Visit<'_> {
    /// Says whether the profile now holds something that a replay would not find again.
    fn run(&mut self, work: &mut Work, profile: &mut Profile, run: &[Arrival]) -> Result<bool> {
        let (learner, knowledge) = (self.learner, work.knowledge);
        let is_allowed =
            knowledge.reference.lists.allows(self.line, run[0].record.start) || run[0].record.subscriber().is_none();
        let (mut order, mut has_news) = (None, false);
        let mut scene = knowledge.scene(self.account, profile.group);
        if profile.day == 0
            && let Some(account) = self.account
        {
            (profile.sim, profile.handset) = (account.sim.unwrap_or(0), account.handset.unwrap_or(0));
        }
        for Arrival { record, order: place } in run {
            if let Some(day) = learner.turn_for(profile, record) {
                has_news |= self.judge(work, scene, profile, order.take())?;
                if let Some(groups) = learner.turn(profile, day) {
                    work.tx.add_group_move(self.line, learner.group_move(day, groups))?;
                }
                scene = knowledge.scene(self.account, profile.group);
            }
            let noticed = learner.fold(profile, record, scene.plan());
            if !is_allowed {
                order = order.max(Some(*place));
                Glimpse { scene, learner, profile, record, noticed }.file(&mut work.filed);
            }
        }
        Ok(self.judge(work, scene, profile, order)? || has_news)
    }

    /// `order` is the place in the feed of the day's last new record. Says whether its verdict changed.
    fn judge(&mut self, work: &mut Work, scene: Scene, profile: &mut Profile, order: Option<u32>) -> Result<bool> {
        let Some(order) = order else { return Ok(false) };
        let (day, calendar) = (Day { scene, learner: self.learner, line: self.line, profile }, self.learner.calendar);
        let (mut verdict, mut judgements) = (profile.verdict, Vec::new());
        if day.is_due() || verdict.has_raised() {
            verdict = day.judge(self.records(work, calendar.span(profile.day - DAYS_BEFORE).first)?, &mut judgements);
            work.judgements.extend(judgements.into_iter().map(|judgement| (order, judgement)));
        }
        verdict.record_is_suspect |=
            self.accused.is_some_and(|times| times.iter().any(|time| calendar.day(*time) == profile.day));
        if verdict.is_suspect() && work.tx.is_vouched_for(self.line)? {
            (verdict.day_is_suspect, verdict.record_is_suspect) = (false, false);
        }
        Ok(std::mem::replace(&mut profile.verdict, verdict) != verdict)
    }

    fn records(&mut self, work: &Work, from: Instant) -> Result<&[Record]> {
        let (since, records) = self.recent.entry(self.line.clone()).or_insert((Instant::MAX, Vec::new()));
        if from < *since {
            records.clear();
            // Only the days in question are read of a line whose log goes on far past them.
            let is_old = work.tx.newest_in(Bucket::of(self.line))?.is_some_and(|newest| newest - from > 40 * DAY);
            let span = if is_old {
                Span { first: from, last: from + i64::from(DAYS_BEFORE + 2) * DAY }
            } else {
                Span::since(from)
            };
            work.tx
                .scan_line(self.line, span, |record| records.extend((records.len() < MOST_A_LINE).then_some(record)))?;
            records.sort();
            *since = if is_old || records.len() >= MOST_A_LINE { Instant::MAX } else { from };
        } else {
            records.drain(..records.partition_point(|record| record.start < from));
            *since = from;
        }
        Ok(records)
    }
}
