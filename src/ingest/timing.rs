//! When a call in another system's table began, was answered and ended, and so how long it lasted.

use std::borrow::Cow;

use chrono::Timelike;

use super::columns::Column::{self, Answer, Date, DayFraction, Duration, End, Milliseconds, Minutes, Start, Time};
use super::dates::time_of_day;
use super::durations::{self, whole_seconds};
use super::quantities::{decimal, measurement};
use super::row::Row;
use super::values::{Context, Fault};
use crate::model::{DAY, MAX_CALL_SECONDS, MINUTE, Timestamp};

/// The columns that give a duration in another unit, each with the seconds in that unit.
const OTHER_UNITS: [(Column, f64); 3] = [(Minutes, MINUTE as f64), (Milliseconds, 0.001), (DayFraction, DAY as f64)];

/// The start, from one column, or from a date and a time of day that stand apart.
pub fn start<'a>(row: &Row<'a>) -> Cow<'a, str> {
    let times = || [Start, Time].into_iter().filter_map(|column| row.get(column));
    let clock = times().find(|text| is_clock(text));
    let date = times().find(|text| !is_clock(text)).or(row.get(Date));

    // A spreadsheet gives a date its midnight.
    let day = date.map(|date| date.trim_end_matches(" 00:00:00")).filter(|day| is_day(day));
    match (day, clock) {
        (Some(day), Some(clock)) => format!("{day} {clock}").into(),
        _ => date.or(clock).unwrap_or_default().into(),
    }
}

/// Whether the text is a time of day alone.
fn is_clock(text: &str) -> bool {
    text.len() <= "10:49:18 p. m.".len()
        && !text.contains(['-', '/'])
        && (text.contains(':') || text.len() <= "104918".len())
}

/// Whether the text is a date alone.
fn is_day(text: &str) -> bool {
    !text.contains(':') && (text.contains(['-', '/', '.', ' ']) || text.len() == "20260105".len())
}

/// Whether the text is what databases write for a time that never came.
pub fn is_never(text: &str) -> bool {
    let is_zeros = text.bytes().all(|byte| b"0-/:. TZ".contains(&byte));
    is_zeros || ["1970-01-01", "1969-12-31", "1900-01-01", "0001-01-01"].iter().any(|day| text.starts_with(day))
}

/// The time in a column, if it has one.
pub fn moment(row: &Row, column: Column, start: Timestamp, context: &Context) -> Option<Timestamp> {
    read_moment(row.get(column)?, row, start, context).ok()?
}

/// A time of day alone is the first such time from `start` on, since a call may run past midnight.
pub fn read_moment(
    text: &str,
    row: &Row,
    start: Timestamp,
    context: &Context,
) -> Result<Option<Timestamp>, &'static str> {
    if is_never(text) {
        return Ok(None);
    }
    let dates = context.dates_in(row.zone);
    let Some(clock) = time_of_day(text) else { return dates.instant(text).map(Some) };

    // The two clocks are compared as they were written, since the start may carry an offset of its own.
    let written_start = dates.written(&self::start(row))?;
    let ahead =
        i64::from(clock.num_seconds_from_midnight()) - i64::from(written_start.local.num_seconds_from_midnight());
    // A clock that was cut to the minute may be just before the start, which is not a day later.
    let ahead = if (-MINUTE..0).contains(&ahead) { 0 } else { ahead.rem_euclid(DAY) };
    Ok(Some(start + ahead))
}

/// The duration of a row that gives none in seconds: from a column in another unit, or else from its end.
pub fn implied_duration(row: &Row, start: Timestamp, context: &Context) -> Result<Option<u32>, Fault> {
    for (column, unit) in OTHER_UNITS {
        if let Some(seconds) = row.optional(column, |text| in_unit(text, unit))? {
            return Ok(Some(seconds));
        }
    }

    let from_end = seconds_to_end(row, start, context);
    // Where the end is all that tells a duration, a bad one must not pass for a call that had none.
    let has_duration_column = row.columns.has_any(&[Duration, Minutes, Milliseconds, DayFraction]);
    if has_duration_column { Ok(from_end.unwrap_or_default()) } else { from_end }
}

fn in_unit(text: &str, unit: f64) -> Result<u32, &'static str> {
    // A clock, or a number with its units, means the same under any heading.
    match durations::seconds(text) {
        Some(seconds) if decimal(text).is_none() => whole_seconds(seconds),
        _ => whole_seconds(measurement(text)? * unit),
    }
}

/// The seconds from the answer to the end, or from the start in a table that has no answer times.
fn seconds_to_end(row: &Row, start: Timestamp, context: &Context) -> Result<Option<u32>, Fault> {
    let from = if row.columns.has(Answer) { moment(row, Answer, start, context) } else { Some(start) };
    let Some(from) = from else { return Ok(None) };

    let seconds = row.optional(End, |text| match read_moment(text, row, start, context)? {
        None => Ok(None),
        Some(end) if (0..=MAX_CALL_SECONDS).contains(&(end - from)) => Ok(Some((end - from) as u32)),
        Some(_) => Err("is before the call began, or over 31 days after; mend it, or leave it empty"),
    })?;
    Ok(seconds.flatten())
}
