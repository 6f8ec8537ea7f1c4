//! One line's part in a batch: its new records go to the rules of single records, and then into its profile.

use std::ops::Range;

use anyhow::Result;

use super::behaviour::{Conclusions, DayWalk};
use super::day_window::{LineRecords, WindowCache};
use super::line_context::LineContext;
use super::relearning::{Relearning, Relearnt};
use crate::model::{Cap, DayNumber, Judgement, Party, Profile, Record, TimeRange, Timestamp};
use crate::rules::{Arrival, History, LATENESS, Lateness, REACH, Route, is_accusation};
use crate::store::BucketLog;

pub struct LineVisit<'a, 'log> {
    pub context: LineContext<'a>,
    /// The line's new records, in order. They are not in the log yet.
    pub run: &'a [&'a Arrival],
    pub log: &'a mut BucketLog<'log>,
    pub windows: &'a mut WindowCache,
    pub conclusions: &'a mut Conclusions,
    pub relearnt: &'a mut Vec<Relearnt>,
}

impl<'log> LineVisit<'_, 'log> {
    /// Says whether the profile now holds something that a replay of the log would not find again.
    pub fn judge(mut self, history: &mut History, profile: &mut Profile) -> Result<bool> {
        let LineContext { shared, learner, account, line, .. } = self.context;
        let span = span_of(self.run);
        let context = shared.context(account, None);

        // A stretch from the middle of the log is no use for the records to come. Stored records that are dated ahead
        // of the clock do not make the present such a stretch.
        let is_cold = !history.covers(span.first);
        let is_stretch = is_cold && self.log.head.span.is_some_and(|stored| stored.last > span.last + REACH);
        if is_cold {
            let last = if is_stretch { span.last + REACH } else { Timestamp::MAX };
            *history = read_history(self.log, line, TimeRange { last, ..span }, context.look_back())?;
        }

        let present = self.present(profile);
        let lateness = Lateness::of(learner, profile, account, history.records(), &self.run[present.clone()]);
        let first_judgement = self.conclusions.judgements.len();
        history.absorb(self.run, context, &mut self.conclusions.judgements);
        if is_stretch {
            *history = History::unknown();
        }

        if present.start > 0 {
            self.conclusions.report_cap(Cap::LateDays, line);
            self.relearning(0..present.start).judge_past()?;
        }
        let mut has_news = self.learn(profile, present.clone(), lateness, first_judgement)?;
        if present.end < self.run.len() {
            // A day that has been read may be about to get these, and a replay must not meet them when their day comes.
            self.windows.take(line);
            has_news = true;
            self.relearning(present.end..self.run.len()).judge_ahead(profile)?;
        }
        Ok(has_news)
    }

    /// Gives the part of the run that the profile learns. What comes before it is too old, and what follows is dated
    /// ahead.
    #[inline]
    fn present(&self, profile: &Profile) -> Range<usize> {
        let learner = self.context.learner;
        let end = self.run.partition_point(|arrival| arrival.record.start <= learner.horizon);
        let oldest_day = profile.day - Cap::LateDays.limit() as DayNumber;
        if learner.calendar.day(self.run[0].record.start) >= oldest_day {
            return 0..end;
        }
        // Release 0.1.0 let a record that was dated ahead take the profile with it. Learning again brings it back.
        if profile.day > learner.calendar.day(learner.horizon) {
            return 0..end;
        }
        let oldest = learner.calendar.span(oldest_day).first;
        self.run.partition_point(|arrival| arrival.record.start < oldest)..end
    }

    /// The judgements from `first_judgement` on are those that the rules of single records made of the run.
    fn learn(
        &mut self,
        profile: &mut Profile,
        present: Range<usize>,
        lateness: Lateness,
        first_judgement: usize,
    ) -> Result<bool> {
        let LineContext { learner, line, .. } = self.context;
        let judgements = || self.conclusions.judgements[first_judgement..].iter().map(|judgement| &judgement.item);
        let accusations = judgements().filter_map(Judgement::finding).filter(|finding| is_accusation(finding, line));
        let mut accused_days: Vec<_> = accusations.map(|finding| learner.calendar.day(finding.time)).collect();
        accused_days.dedup();

        let may_clear_suspicion = || {
            profile.verdict.record_is_suspect
                && !accused_days.contains(&profile.day)
                && judgements()
                    .any(|judgement| matches!(judgement, Judgement::Retracted { .. } | Judgement::Revised(_)))
        };
        match lateness {
            Lateness::InOrder => return self.walk(profile, present, None, &accused_days),
            Lateness::SameDay(route) if !may_clear_suspicion() => {
                return self.walk(profile, present, route, &accused_days);
            }
            Lateness::SameDay(_) | Lateness::OrderMatters => {}
        }

        self.windows.take(line);
        if let Some(relearnt) = self.relearning(present.clone()).learn_again(profile)? {
            *profile = relearnt;
            return Ok(true);
        }

        // The line is too busy to be learnt again, so its earlier days are judged apart and its habits stay.
        self.conclusions.report_cap(Cap::RelearntRecords, line);
        let midnight = learner.calendar.span(profile.day).first;
        let today =
            present.start + self.run[present.clone()].partition_point(|arrival| arrival.record.start < midnight);
        self.relearning(present.start..today).judge_past()?;
        self.walk(profile, today..present.end, None, &accused_days)?;
        Ok(true)
    }

    /// Folds part of the run into the profile as it comes. `route` corrects what its late records get wrong that way.
    fn walk(
        &mut self,
        profile: &mut Profile,
        part: Range<usize>,
        route: Option<Route>,
        accused_days: &[DayNumber],
    ) -> Result<bool> {
        let context = self.context;
        let arrivals = &self.run[part.clone()];
        let mut window = self.windows.take(context.line);
        window.add(context, arrivals.iter().map(|arrival| &arrival.record));

        let mut source = LogAndRun { log: self.log, line: context.line, run: &self.run[..part.end] };
        let mut walk = DayWalk::new(context, accused_days, &mut source, &mut window, self.conclusions);
        let (late, timely) = arrivals.split_at(route.as_ref().map_or(0, Route::late_records));
        let mut is_corrected = false;
        if let Some(route) = route {
            walk.fold(profile, late.iter().map(|arrival| (&arrival.record, arrival.order)))?;
            is_corrected = route.correct(profile);
        }
        walk.fold(profile, timely.iter().map(|arrival| (&arrival.record, arrival.order)))?;
        let has_changed_verdict = walk.finish(profile)?;

        self.windows.keep(context.line, window);
        Ok(has_changed_verdict || is_corrected)
    }
    fn relearning(&mut self, part: Range<usize>) -> Relearning<'_, 'log> {
        Relearning {
            context: self.context,
            log: self.log,
            earlier: &self.run[..part.start],
            new: &self.run[part],
            conclusions: self.conclusions,
            relearnt: self.relearnt,
        }
    }
}

pub fn span_of(run: &[&Arrival]) -> TimeRange {
    TimeRange { first: run[0].record.start, last: run[run.len() - 1].record.start }
}

/// Reads the line's records in `span`, and the earlier ones that a rule can look back on.
fn read_history(log: &mut BucketLog, line: &Party, span: TimeRange, look_back: usize) -> Result<History> {
    let mut records = Vec::new();
    let near = TimeRange { first: span.first - LATENESS, ..span };
    log.scan(line, near, |record| records.push(record))?;

    // A busy line has enough in the last hour, and its whole day would be slow to read.
    if records.iter().filter(|record| record.start < span.first).count() < look_back {
        log.scan(line, TimeRange { first: span.first - REACH, last: near.first - 1 }, |record| records.push(record))?;
    }
    Ok(History::from_log(records, span.first))
}

/// A line's stored records, and those of this batch.
struct LogAndRun<'a, 'log> {
    log: &'a mut BucketLog<'log>,
    line: &'a Party,
    run: &'a [&'a Arrival],
}

impl LineRecords for LogAndRun<'_, '_> {
    fn scan(&mut self, span: TimeRange, visit: &mut dyn FnMut(Record)) -> Result<()> {
        self.log.scan(self.line, span, &mut *visit)?;
        let first = self.run.partition_point(|arrival| arrival.record.start < span.first);
        for arrival in self.run[first..].iter().take_while(|arrival| arrival.record.start <= span.last) {
            visit(arrival.record.clone());
        }
        Ok(())
    }
}
