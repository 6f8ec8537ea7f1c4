//! Finds the column that says how long a call was connected, and its unit.

use std::cmp::Ordering;

use super::hints;
use super::sample::{Candidate, mostly};
use super::{BY_NAME_AND_VALUES, BY_VALUES, Survey, doubt};
use crate::ingest::columns::Column::{
    self, Answer, CallId, CelEvent, DayFraction, Duration, End, Method, Milliseconds, Minutes,
};
use crate::ingest::durations::duration;
use crate::ingest::quantities::decimal;
use crate::model::{DAY, HOUR, MINUTE};

const DURATIONS: [Column; 4] = [Duration, Minutes, Milliseconds, DayFraction];

/// Nearly every call is shorter than this, and most times of day are later.
const USUAL_MAX_SECONDS: i64 = 2 * HOUR;
/// Numbers that stay below this are likelier to be codes than seconds.
const MIN_LONGEST_SECONDS: u32 = 10;
/// Two measures of one length may differ by this many seconds, through rounding.
const ROUNDING: f64 = 1.0;
/// Less ringing than this many seconds cannot be told from rounding.
const MIN_RINGING: i64 = 3;
/// A duration of this many times the seconds from start to end is in milliseconds.
const MILLISECONDS_RATIO: f64 = 100.0;
/// A spreadsheet's fraction of a day has at least this many characters, and a fraction of a second has fewer.
const MIN_FRACTION_BYTES: usize = "0.00144".len();

impl<'a> Survey<'a> {
    /// A row that is one moment of a call has no duration of its own, and gets one from the call's other rows.
    fn may_seek_duration(&self) -> bool {
        let is_transaction = self.has(CelEvent) || (self.has(CallId) && self.has(Method));
        !is_transaction && DURATIONS.iter().all(|column| self.is_open(*column))
    }

    pub(super) fn find_duration(&mut self) {
        if !self.may_seek_duration() {
            return;
        }
        if self.has_any(&DURATIONS) && !self.has_blank_duration() {
            self.prefer_talk_time();
        } else {
            self.find_length();
        }

        if self.has(Duration) {
            self.check_unit();
            self.leave_out_ringing();
        } else if !self.has_any(&DURATIONS) {
            self.find_end();
        }
    }

    /// Talk time may well be blank for some rows on end, but the whole call's time is not.
    fn has_blank_duration(&self) -> bool {
        let is_blank = self.rows().all(|row| DURATIONS.iter().all(|column| row.get(*column).is_none()));
        let is_of_whole_call = |held: Candidate| held.cells.len() > 1 && !is_named_like_talk(&held);
        is_blank && self.known.is_none() && self.holder(Duration).is_some_and(is_of_whole_call)
    }

    /// The unused columns whose values could be lengths, and whose names do not say that they are something else.
    fn lengths(&self) -> Vec<Candidate<'a>> {
        self.unused().filter(|candidate| !is_named_otherwise(candidate) && holds_lengths(candidate)).collect()
    }

    fn find_length(&mut self) {
        let mut lengths = self.lengths();
        lengths.sort_by_key(|candidate| (!is_named_like_talk(candidate), unit_of(candidate) != Duration));
        if let Some(hinted) = lengths.iter().find(|candidate| is_named_like_length(candidate)) {
            self.adopt(unit_of(hinted), hinted, BY_NAME_AND_VALUES);
            return;
        }

        lengths.retain(|candidate| candidate.mostly(can_only_be_length) && !self.follows_start(candidate));
        if let [only] = &lengths[..] {
            self.adopt(Duration, only, BY_VALUES);
            return;
        }

        // A live feed may begin with calls that nobody answered.
        let blank = self.blank().find(|candidate| is_named_like_length(candidate) && !is_named_otherwise(candidate));
        if let Some(blank) = blank.filter(|_| lengths.is_empty() && !self.has_any(&[Duration, End])) {
            self.adopt(unit_of(&blank), &blank, "as its name suggests");
        }
    }

    /// Talk time is never longer than the whole call, which tells it from time that was rounded up for a bill.
    fn prefer_talk_time(&mut self) {
        let Some(held) = self.holder(Duration) else { return };
        if is_named_like_talk(&held) {
            // The whole call's time would otherwise fill in for the calls that had no talk.
            let has_gaps = !held.is_blank() && held.cells.contains(&"");
            let has_fallback = self.meanings.iter().filter(|meaning| meaning.column == Duration).count() > 1;
            if has_gaps && has_fallback {
                self.assign(Duration, &held);
                self.discard_end_without_answer();
            }
            return;
        }

        let is_within_call = |talk: &Candidate| {
            let pairs = talk.cells.iter().zip(&held.cells);
            let orders: Vec<_> =
                pairs.filter_map(|(talk, whole)| Some(duration(talk).ok()?.cmp(&duration(whole).ok()?))).collect();
            // Billed time may be rounded up in later rows, so it counts only once it has been seen to be shorter.
            let is_shown = orders.contains(&Ordering::Less) || !talk.is_named_like(hints::BILLED);
            is_shown && !orders.is_empty() && !orders.contains(&Ordering::Greater) && !is_all_zeros(talk, &held)
        };
        let is_talk = |talk: &Candidate| is_named_like_talk(talk) && unit_of(talk) == Duration && is_within_call(talk);
        if let Some(talk) = self.lengths().into_iter().find(is_talk) {
            self.assign(Duration, &talk);
            self.discard_end_without_answer();
            self.note(format!(
                "\"{}\" is read as duration, since \"{}\" may include ringing; if it is not, give {}",
                talk.name,
                held.name,
                super::map_option(Duration, &held),
            ));
        }
    }

    /// From start to end is time with ringing, which must not fill in for a call that had no talk.
    fn discard_end_without_answer(&mut self) {
        if self.has(End) && !self.has(Answer) && self.is_open(End) {
            self.discard(End);
        }
    }

    fn check_unit(&mut self) {
        let Some(held) = self.holder(Duration) else { return };
        let is_below_one = |text: &str| decimal(text).is_some_and(|number| (0.0..1.0).contains(&number));
        if held.values().all(is_below_one) && held.values().any(|text| text.len() >= MIN_FRACTION_BYTES) {
            self.change_unit(DayFraction, &held, "as a spreadsheet keeps it");
            return;
        }

        let Some(end) = self.later_time(End, hints::END) else { return };
        let pairs = held.cells.iter().zip(self.lags(&end));
        let timed: Vec<_> = pairs.filter_map(|(text, lag)| Some((decimal(text)?, lag? as f64))).collect();
        let lasting = || timed.iter().filter(|(number, seconds)| *number > 0.0 && *seconds > 0.0);

        let minute = MINUTE as f64;
        let long: Vec<_> = lasting().filter(|(_, seconds)| *seconds >= 2.0 * minute).collect();
        if mostly(lasting().map(|(number, seconds)| *number >= MILLISECONDS_RATIO * seconds)) {
            self.change_unit(Milliseconds, &held, "as the end times show");
        } else if long.len() > 1 && long.iter().all(|(number, seconds)| (number * minute - seconds).abs() <= minute) {
            self.change_unit(Minutes, &held, "as the end times show");
        }
    }

    fn change_unit(&mut self, unit: Column, held: &Candidate, reason: &str) {
        self.discard(Duration);
        self.assign(unit, held);
        let option = super::map_option(Duration, held);
        self.note(format!("\"{}\" is read as {}, {reason}; if it is seconds, give {option}", held.name, unit.name()));
    }

    /// A duration that runs from the start to the end, past the answer, includes ringing.
    fn leave_out_ringing(&mut self) {
        let Some(held) = self.holder(Duration) else { return };
        let Some(answer) = self.later_time(Answer, hints::ANSWER) else { return };
        let Some(end) = self.later_time(End, hints::END) else { return };

        let rows = held.cells.iter().zip(self.lags(&answer)).zip(self.lags(&end));
        let includes_ringing = rows.filter_map(|((text, ringing), whole)| {
            ringing.filter(|seconds| *seconds >= MIN_RINGING)?;
            Some((f64::from(duration(text).ok()?) - whole? as f64).abs() <= ROUNDING)
        });
        if answer.place != end.place && mostly(includes_ringing) {
            self.discard(Duration);
            self.assign(Answer, &answer);
            self.assign(End, &end);
            self.note(format!(
                "\"{}\" includes ringing, so the duration is taken from \"{}\" to \"{}\"; to keep it, give {}",
                held.name,
                answer.name,
                end.name,
                super::map_option(Duration, &held),
            ));
        }
    }

    fn find_end(&mut self) {
        for (column, hint) in [(End, hints::END), (Answer, hints::ANSWER)] {
            let Some(time) = self.later_time(column, hint) else { return };
            if !self.has(column) {
                self.adopt(column, &time, BY_NAME_AND_VALUES);
            }
        }
    }

    fn lacks_duration(&self) -> bool {
        !self.has_any(&DURATIONS) && !self.has(End) && self.may_seek_duration()
    }

    pub(super) fn note_lack_of_duration(&mut self) {
        if self.lacks_duration() {
            self.note("no column gives a duration, so no rule can count minutes; --map duration=NAME names one".into());
        }
    }

    pub(super) fn doubt_of_duration(&self) -> Option<String> {
        if !self.lacks_duration() {
            return None;
        }
        let is_later = |candidate: &Candidate| {
            let is_other = candidate.is_named_like(hints::BOOKKEEPING) || candidate.is_named_like(hints::ANSWER);
            let has_length = || self.lags(candidate).iter().flatten().any(|lag| *lag > MIN_LONGEST_SECONDS.into());
            !is_other && self.follows_start(candidate) && has_length()
        };
        if let Some(time) = self.unused().find(is_later) {
            return Some(doubt(Duration, End, &time));
        }

        let mut lengths = self.lengths();
        lengths.retain(|candidate| !self.follows_start(candidate) && !candidate.is_counter());
        let hinted = lengths.iter().find(|candidate| candidate.is_named_like(hints::LOOSE_DURATION));
        let likeliest = hinted.or_else(|| lengths.iter().find(|candidate| varies_like_seconds(candidate)))?;
        Some(doubt(Duration, Duration, likeliest))
    }
}

fn is_named_like_talk(candidate: &Candidate) -> bool {
    let is_billed = candidate.is_named_like(hints::BILLED) && candidate.is_named_like(hints::DURATION);
    is_billed || (candidate.is_named_like(hints::TALK) && !is_flag(candidate))
}

fn is_named_like_length(candidate: &Candidate) -> bool {
    is_named_like_talk(candidate) || candidate.is_named_like(hints::DURATION)
}

/// A `charged duration` is no price, but a `ring duration` is still not the call's.
fn is_named_otherwise(candidate: &Candidate) -> bool {
    let others = [hints::PRICE, hints::LABEL, hints::OTHER_MEASURE, hints::NUMBER, hints::LINE];
    candidate.is_named_like(hints::OTHER_LENGTH)
        || (candidate.is_named_like_any(&others) && !candidate.is_named_like(hints::SURE_DURATION))
}

/// Billed time is zero throughout on a flat rate, however long the calls were.
fn is_all_zeros(talk: &Candidate, whole: &Candidate) -> bool {
    let is_zero = |text: &str| duration(text) == Ok(0);
    talk.is_named_like(hints::BILLED) && talk.values().all(is_zero) && !whole.values().all(is_zero)
}

/// The column for the unit that the candidate's name gives.
fn unit_of(candidate: &Candidate) -> Column {
    if candidate.is_named_like(hints::MILLISECONDS) {
        Milliseconds
    } else if candidate.is_named_like(hints::MINUTES) {
        Minutes
    } else {
        Duration
    }
}

fn holds_lengths(candidate: &Candidate) -> bool {
    let in_milliseconds = |text: &str| decimal(text).is_some_and(|number| (0.0..1000.0 * DAY as f64).contains(&number));
    let in_seconds = |text: &str| !text.starts_with('+') && duration(text).is_ok();
    if unit_of(candidate) == Milliseconds { candidate.mostly(in_milliseconds) } else { candidate.mostly(in_seconds) }
}

/// Whether it says yes or no, as `Billable` may.
fn is_flag(candidate: &Candidate) -> bool {
    candidate.values().any(|text| text == "1") && candidate.values().all(|text| text == "0" || text == "1")
}

/// Whether the text is like `2m 5s` or `0:02:05`. With one colon, it could be a time of day.
fn can_only_be_length(text: &str) -> bool {
    let has_form = text.contains(char::is_alphabetic) || text.matches(':').count() == 2;
    has_form && decimal(text).is_none() && duration(text).is_ok_and(|seconds| i64::from(seconds) <= USUAL_MAX_SECONDS)
}

fn varies_like_seconds(candidate: &Candidate) -> bool {
    let seconds = || candidate.values().filter_map(|text| duration(text).ok());
    !candidate.is_named_like(hints::OTHER_NUMBER)
        && candidate.distinct() > 1
        && seconds().any(|seconds| seconds >= MIN_LONGEST_SECONDS)
        && mostly(seconds().map(|seconds| i64::from(seconds) <= USUAL_MAX_SECONDS))
}
