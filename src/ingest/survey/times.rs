//! Finds the columns that say when a call began, was answered and ended.

use std::ops::RangeInclusive;

use super::hints::{self, Hint};
use super::sample::{Candidate, mostly};
use super::{BY_NAME_AND_VALUES, BY_VALUES, Survey};
use crate::ingest::columns::Column::{self, Answer, Date, Start, Time};
use crate::ingest::dates::time_of_day;
use crate::ingest::quantities::decimal;
use crate::ingest::timing;
use crate::model::{HOUR, MINUTE, Timestamp};

/// How many seconds after its start nearly every call is answered and ends. A clock may be cut to the minute.
const USUAL_LAG: RangeInclusive<i64> = -MINUTE..=4 * HOUR;

impl<'a> Survey<'a> {
    pub(super) fn has_start(&self) -> bool {
        self.starts().iter().any(Option::is_some)
    }

    pub(super) fn starts(&self) -> Vec<Option<Timestamp>> {
        self.rows().map(|row| self.instant(&timing::start(&row))).collect()
    }

    fn instant(&self, text: &str) -> Option<Timestamp> {
        self.context.dates_in(None).instant(text).ok()
    }

    fn is_day(&self, text: &str) -> bool {
        self.instant(text).is_none() && self.context.dates_in(None).day_or_instant(text).is_ok()
    }

    pub(super) fn find_start(&mut self) {
        if self.has_start() || !self.is_open(Start) {
            return;
        }
        let holders: Vec<_> = [Start, Date, Time].into_iter().filter_map(|column| self.holder(column)).collect();
        let has_day = holders.iter().any(|holder| holder.mostly(|text| self.is_day(text)));
        let has_clock = holders.iter().any(|holder| holder.mostly(is_clock));
        // A start that is named and cannot be read is a fault to report, and no other time may stand in for it.
        if self.has(Start) && !has_day && !has_clock {
            return;
        }

        let others = [hints::ANSWER, hints::END, hints::BOOKKEEPING, hints::TALK, hints::DURATION];
        let candidates: Vec<_> = self.unused().filter(|candidate| !candidate.is_named_like_any(&others)).collect();
        if let Some(earliest) = self.earliest(&candidates) {
            self.adopt(Start, earliest, BY_VALUES);
            return;
        }
        if let Some(answer) = self.holder(Answer).filter(|answer| answer.mostly(|text| self.instant(text).is_some())) {
            self.adopt(Start, &answer, "since there is no earlier time");
            return;
        }

        let hinted = || candidates.iter().filter(|candidate| candidate.is_named_like(hints::START));
        if !has_day && let Some(day) = hinted().find(|candidate| candidate.mostly(|text| self.is_day(text))) {
            self.adopt(Date, day, BY_NAME_AND_VALUES);
        }
        let mut clocks = hinted().filter(|candidate| !candidate.is_named_like(hints::OTHER_LENGTH));
        if !has_clock && let Some(clock) = clocks.find(|candidate| candidate.mostly(is_clock)) {
            self.adopt(Time, clock, BY_NAME_AND_VALUES);
        }
    }

    /// Of the candidates that hold whole times, gives the one whose times come first.
    fn earliest<'b>(&self, candidates: &'b [Candidate<'a>]) -> Option<&'b Candidate<'a>> {
        let holds_times = |candidate: &&Candidate| {
            // A telephone number would pass for seconds since 1970.
            let is_hinted = candidate.is_named_like(hints::START) && !candidate.is_named_like(hints::NUMBER);
            candidate.mostly(|text| self.instant(text).is_some() && (is_hinted || decimal(text).is_none()))
        };
        let first_time = |candidate: &&Candidate| candidate.values().filter_map(|text| self.instant(text)).min();
        candidates.iter().filter(holds_times).min_by_key(first_time)
    }

    /// Takes the meaning from a `Call Time` or an `Answer Time` that holds no moment of the call. It may be a length.
    pub(super) fn free_idle_times(&mut self) {
        // A spreadsheet gives a date its midnight.
        let is_whole = |holder: Candidate| {
            holder.mostly(|text| self.instant(text).is_some())
                && holder.values().any(|text| !text.ends_with("00:00:00"))
        };
        let has_whole_start = self.holder(Start).or_else(|| self.holder(Date)).is_some_and(is_whole);
        for column in [Time, Answer] {
            let Some(holder) = self.holder(column) else { continue };
            let is_needed = column == Time && !has_whole_start;
            let has_values = holder.values().any(|text| !timing::is_never(text));
            let holds_moments = holder.values().any(|text| self.instant(text).is_some()) || self.follows_start(&holder);
            if !is_needed && has_values && !holds_moments && self.is_open(column) && self.has_start() {
                self.discard(column);
            }
        }
    }

    /// For each row, how many seconds after the start the candidate's time is, if it has one.
    pub(super) fn lags(&self, candidate: &Candidate) -> Vec<Option<i64>> {
        let rows = self.rows().zip(self.starts()).zip(&candidate.cells);
        let lags = rows.map(|((row, start), text)| {
            let start = start?;
            let time = timing::read_moment(text, &row, start, self.context).ok()??;
            Some(time - start)
        });
        lags.collect()
    }

    /// Whether the candidate holds times, or times of day, at or soon after the start.
    pub(super) fn follows_start(&self, candidate: &Candidate) -> bool {
        let filled = candidate.cells.iter().zip(self.lags(candidate)).filter(|(text, _)| !timing::is_never(text));
        mostly(filled.map(|(_, lag)| lag.is_some_and(|lag| USUAL_LAG.contains(&lag))))
    }

    /// The column that has this meaning, or else an unused one whose name and times fit it.
    pub(super) fn later_time(&self, column: Column, hint: Hint) -> Option<Candidate<'a>> {
        let fits = |candidate: &Candidate| candidate.is_named_like(hint) && self.follows_start(candidate);
        self.holder(column).or_else(|| self.unused().find(fits).filter(|_| self.is_open(column)))
    }
}

fn is_clock(text: &str) -> bool {
    time_of_day(text).is_some()
}
