//! Reads the many ways in which a time is written.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};

use super::date_words::{self, CENTURY};
use crate::model::{Ambiguity, HOUR, Timestamp, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, Debug)]
pub struct Dates {
    /// The zone of times that carry no zone of their own.
    pub zone: Zone,
    pub order: Option<DateOrder>,
}

const NOT_A_TIME: &str = "is not a time; write it like 2026-01-05T10:49:18-05:00";
const UNKNOWN_ZONE: &str = "has a zone that is not known or has several meanings; name the zone with --timezone";

/// A spreadsheet's number for 1 January 1970.
const SERIAL_OF_1970: u64 = 25_569;
const SECONDS_PER_DAY: u32 = 86_400;
/// A number of this many digits always fits a `u64`.
const MAX_DIGITS: usize = 19;

/// A time as it was written, before any zone is assumed.
pub struct Written {
    pub local: NaiveDateTime,
    /// The seconds east of UTC, if the text gave them.
    pub offset: Option<i64>,
    has_time: bool,
}

impl Dates {
    /// A date with its time of day.
    pub fn instant(&self, text: &str) -> Result<Timestamp, &'static str> {
        self.resolve(text).map(|(instant, _)| instant)
    }

    /// The same as [`Dates::instant`], and whether the text could also mean another instant.
    pub fn resolve(&self, text: &str) -> Result<(Timestamp, Ambiguity), &'static str> {
        let written = match iso(text) {
            Some(written) => written,
            None => self.written(text)?,
        };
        if !written.has_time {
            return Err("has no time of day; write it like 2026-01-05T10:49:18-05:00");
        }
        self.settle(&written)
    }

    /// The same, or a date alone, which means its first second.
    pub fn day_or_instant(&self, text: &str) -> Result<Timestamp, &'static str> {
        self.settle(&self.written(text)?).map(|(instant, _)| instant)
    }

    fn settle(&self, written: &Written) -> Result<(Timestamp, Ambiguity), &'static str> {
        let (instant, ambiguity) = match written.offset {
            Some(offset) => (Timestamp(written.local.and_utc().timestamp() - offset), Ambiguity::None),
            None => Timestamp::resolve_local(written.local, self.zone),
        };
        if !(Timestamp::MIN..=Timestamp::MAX).contains(&instant) {
            return Err("is before 1970 or after 9999; mend the year");
        }
        Ok((instant, ambiguity))
    }

    pub fn written(&self, text: &str) -> Result<Written, &'static str> {
        let cause = match self.in_figures(text) {
            Ok(written) => return Ok(written),
            Err(cause) => cause,
        };
        // This is how .NET puts a time into JSON.
        if let Some(ticks) = text.strip_prefix("/Date(") {
            return self.in_figures(ticks.split([')', '+', '-']).next().unwrap_or_default());
        }
        if let Some(Ok(written)) = date_words::without_weekday(text).map(|rest| self.in_figures(rest)) {
            return Ok(written);
        }
        self.in_figures(&date_words::in_figures(text).ok_or(cause)?)
    }

    /// The length of the first run of digits tells the forms apart.
    fn in_figures(&self, text: &str) -> Result<Written, &'static str> {
        let mut text = Scanner { rest: text.as_bytes() };
        let first = text.number().ok_or(NOT_A_TIME)?;
        let mut time = None;
        let date = match first.digits {
            // These are seconds, milliseconds, microseconds or nanoseconds since 1970.
            9 | 10 | 13 | 16 | 19 => {
                let ticks_a_second = 10u64.pow(first.digits.saturating_sub(10) as u32);
                return epoch(first.value / ticks_a_second, text).ok_or(NOT_A_TIME);
            }
            5 if matches!(text.rest, [] | [b'.' | b',', ..]) => {
                return serial(first.value, text.rest).ok_or(NOT_A_TIME);
            }
            8 => compact_date(first.value),
            14 => {
                time = Some(compact_time(first.value % 1_000_000).ok_or(NOT_A_TIME)?);
                text.skip_fraction();
                compact_date(first.value / 1_000_000)
            }
            _ => self.date(first, &mut text)?,
        };
        let date = date.ok_or("is not a day in the calendar; check the order of day and month")?;
        if text.rest.is_empty() && time.is_none() {
            return Ok(Written { local: date.into(), offset: None, has_time: false });
        }

        let time = time.or_else(|| text.time_of_day()).ok_or(NOT_A_TIME)?;
        let local = date.and_time(time);
        let offset = match text.abbreviation() {
            Some(abbreviation) => Some(self.offset_named(abbreviation, local).ok_or(UNKNOWN_ZONE)?),
            None => text.zone()?,
        };
        Ok(Written { local, offset, has_time: true })
    }

    /// An abbreviation is first taken for the zone's own, since `PST` is Manila's as well as California's.
    fn offset_named(&self, abbreviation: &str, local: NaiveDateTime) -> Option<i64> {
        let (first, ambiguity) = Timestamp::resolve_local(local, self.zone);
        let second = ambiguity.is_ambiguous().then(|| first + HOUR);
        let is_meant = |instant: &Timestamp| instant.long(self.zone).rsplit(' ').next() == Some(abbreviation);
        match std::iter::once(first).chain(second).find(is_meant) {
            Some(instant) => Some(local.and_utc().timestamp() - instant.0),
            None => offset_of(abbreviation),
        }
    }

    /// Reads the rest of a date of three parts. `None` is a day that the calendar lacks.
    fn date(&self, first: Number, text: &mut Scanner) -> Result<Option<NaiveDate>, &'static str> {
        let second = text.number_after(b"-/.").ok_or(NOT_A_TIME)?;
        let third = text.number_after(b"-/.").ok_or(NOT_A_TIME)?;
        let year_if_last = if third.digits == 2 { u64::from(CENTURY) + third.value } else { third.value };
        match (first.digits, self.order) {
            (4, _) => Ok(calendar(first.value, second.value, third.value)),
            (1 | 2, Some(DateOrder::DayFirst)) => Ok(calendar(year_if_last, second.value, first.value)),
            (1 | 2, Some(DateOrder::MonthFirst)) => Ok(calendar(year_if_last, first.value, second.value)),
            (1 | 2, None) => Err("could have its day or its month first; say which with --date-order dmy or mdy"),
            _ => Err(NOT_A_TIME),
        }
    }
}

/// Reads a time of day that stands alone, such as `13:49:18` or `1:49 PM`.
pub fn time_of_day(text: &str) -> Option<NaiveTime> {
    let mut text = Scanner { rest: text.as_bytes() };
    // With dots or hyphens, it could be a date.
    let is_clock = text.rest.contains(&b':') || text.rest.len() == "134918".len();
    text.time_of_day().filter(|_| is_clock && text.rest.is_empty())
}

/// The form of nearly every record, `2026-01-05T10:49:18`, read without looking for any other.
#[inline]
fn iso(text: &str) -> Option<Written> {
    let (head, zone) = text.as_bytes().split_first_chunk::<19>()?;
    let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _] = head else { return None };
    let pair = |digits: [u8; 2]| {
        let [tens, units] = digits.map(|digit| u32::from(digit.wrapping_sub(b'0')));
        (tens.max(units) <= 9).then_some(10 * tens + units)
    };
    let at = |place: usize| pair([head[place], head[place + 1]]);

    let offset = match *zone {
        [] => None,
        [b'Z'] => Some(0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] => {
            let hours = pair([a, b]).filter(|hours| *hours < 24)?;
            let minutes = pair([c, d]).filter(|minutes| *minutes < 60)?;
            Some(i64::from(3600 * hours + 60 * minutes) * if sign == b'-' { -1 } else { 1 })
        }
        _ => return None,
    };

    let year = 100 * at(0)? + at(2)?;
    let date = NaiveDate::from_ymd_opt(year.cast_signed(), at(5)?, at(8)?)?;
    let local = date.and_hms_opt(at(11)?, at(14)?, at(17)?)?;
    Some(Written { local, offset, has_time: true })
}

/// The seconds east of UTC of the abbreviations that have one usual meaning. `CST`, `IST` and `BST` have several.
fn offset_of(abbreviation: &str) -> Option<i64> {
    let hours = match abbreviation {
        "PST" => -8,
        "PDT" | "MST" => -7,
        "MDT" => -6,
        "EST" => -5,
        "EDT" => -4,
        "BRT" | "ART" => -3,
        "WET" => 0,
        "CET" | "WEST" | "WAT" => 1,
        "CEST" | "EET" | "SAST" => 2,
        "EEST" | "EAT" => 3,
        "HKT" | "SGT" | "AWST" => 8,
        "JST" | "KST" => 9,
        "AEST" => 10,
        "AEDT" => 11,
        "NZST" => 12,
        "NZDT" => 13,
        _ => return None,
    };
    Some(hours * HOUR)
}

/// Reads a spreadsheet's days since 1899. `rest` is the decimal mark and the time as a fraction, if there is one.
fn serial(days: u64, rest: &[u8]) -> Option<Written> {
    let decimals = str::from_utf8(rest.get(1..).unwrap_or_default()).ok()?;
    let fraction: f64 = format!("0.{decimals}0").parse().ok()?;
    let midnight = days.checked_sub(SERIAL_OF_1970)? * u64::from(SECONDS_PER_DAY);
    let seconds = midnight as f64 + (fraction * f64::from(SECONDS_PER_DAY)).round();
    let local = chrono::DateTime::from_timestamp(seconds as i64, 0)?.naive_utc();
    (fraction < 1.0).then_some(Written { local, offset: None, has_time: !rest.is_empty() })
}

fn calendar(year: u64, month: u64, day: u64) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?)
}

fn clock(hour: u64, minute: u64, second: u64) -> Option<NaiveTime> {
    // A leap second is read as the one before it.
    let second = if second == 60 { 59 } else { second };
    NaiveTime::from_hms_opt(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?)
}

fn compact_date(digits: u64) -> Option<NaiveDate> {
    calendar(digits / 10_000, digits / 100 % 100, digits % 100)
}

fn compact_time(digits: u64) -> Option<NaiveTime> {
    clock(digits / 10_000, digits / 100 % 100, digits % 100)
}

fn epoch(seconds: u64, mut text: Scanner) -> Option<Written> {
    text.skip_fraction();
    let local = chrono::DateTime::from_timestamp(seconds.try_into().ok()?, 0)?.naive_utc();
    text.rest.is_empty().then_some(Written { local, offset: Some(0), has_time: true })
}

#[derive(Clone, Copy)]
struct Number {
    value: u64,
    digits: usize,
}

struct Scanner<'a> {
    rest: &'a [u8],
}

impl<'a> Scanner<'a> {
    fn number(&mut self) -> Option<Number> {
        let mut value = 0;
        let mut digits = 0;
        while digits < MAX_DIGITS {
            let [digit @ b'0'..=b'9', rest @ ..] = self.rest else { break };
            value = value * 10 + u64::from(digit - b'0');
            digits += 1;
            self.rest = rest;
        }
        (digits > 0).then_some(Number { value, digits })
    }

    /// Reads one of the `separators` and the number after it.
    fn number_after(&mut self, separators: &[u8]) -> Option<Number> {
        if self.skip(separators) { self.number() } else { None }
    }

    fn skip(&mut self, any_of: &[u8]) -> bool {
        let found = self.rest.first().is_some_and(|byte| any_of.contains(byte));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    /// Skips the first of `words` that is here, in any letter case.
    fn skip_word(&mut self, words: &[&str]) -> bool {
        for word in words {
            if let Some((start, rest)) = self.rest.split_at_checked(word.len())
                && start.eq_ignore_ascii_case(word.as_bytes())
            {
                self.rest = rest;
                return true;
            }
        }
        false
    }

    fn skip_fraction(&mut self) {
        self.number_after(b".,");
    }

    fn time_of_day(&mut self) -> Option<NaiveTime> {
        // Right after the date, a hyphen is DB2's way to join the time on.
        self.skip(b"-_");
        while self.skip(b"Tt ,") {}
        let first = self.number()?;
        if first.digits == 6 {
            self.skip_fraction();
            return compact_time(first.value);
        }

        let separator = *self.rest.first().filter(|byte| b":.-".contains(byte))?;
        let minute = self.number_after(&[separator])?.value;
        // Without its seconds, `10.5` could be hours and `10-05` an hour with an offset.
        let has_seconds = self.skip(&[separator]);
        if !has_seconds && separator != b':' {
            return None;
        }
        let second = if has_seconds { self.number()?.value } else { 0 };
        self.skip_fraction();
        self.skip(b" ");
        let hour = match first.value {
            hour @ 1..=12 if self.skip_word(&["am", "a.m.", "a. m."]) => hour % 12,
            hour @ 1..=12 if self.skip_word(&["pm", "p.m.", "p. m."]) => hour % 12 + 12,
            hour => hour,
        };
        clock(hour, minute, second)
    }

    /// Gives all that is left, if it is a zone's abbreviation other than those of UTC.
    fn abbreviation(&self) -> Option<&'a str> {
        let letters = self.rest.trim_ascii_start();
        let is_abbreviation = letters.len() >= "CET".len() && letters.iter().all(u8::is_ascii_uppercase);
        str::from_utf8(letters).ok().filter(|name| is_abbreviation && !["UTC", "GMT"].contains(name))
    }

    /// Reads all that is left as an offset in seconds, or as no zone at all.
    fn zone(&mut self) -> Result<Option<i64>, &'static str> {
        self.skip(b" ");
        let is_utc = self.skip(b"Zz") || self.skip_word(&["utc", "gmt"]);
        let sign = match self.rest.first() {
            None => return Ok(is_utc.then_some(0)),
            Some(b'-') => -1,
            Some(_) => 1,
        };

        let first = self.number_after(b"+-").ok_or(NOT_A_TIME)?;
        let (hours, minutes) = if first.digits == 4 {
            (first.value / 100, first.value % 100)
        } else if self.skip(b":") {
            (first.value, self.number().ok_or(NOT_A_TIME)?.value)
        } else {
            (first.value, 0)
        };
        // Go names the zone after its offset, which has said it all.
        let is_whole = self.rest.is_empty() || self.abbreviation().is_some() || self.rest == b" UTC";
        if !is_whole || hours >= 24 || minutes >= 60 {
            return Err(NOT_A_TIME);
        }
        Ok(Some(sign * (hours * 3600 + minutes * 60).cast_signed()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, order: Option<DateOrder>) -> Result<String, &'static str> {
        Dates { zone: "America/Guayaquil".parse().unwrap(), order }
            .instant(text)
            .map(|instant| instant.rfc3339(Zone::UTC))
    }

    #[test]
    fn every_usual_form_is_the_same_instant() {
        for text in [
            "2026-01-05T13:49:18-05:00",
            "2026-01-05T18:49:18.250Z",
            "2026-01-06 00:19:18 +0530",
            "2026-01-05 13:49:18-05",
            "2026-01-05 18:49:18 UTC",
            "2026/1/5 13:49:18",
            "2026-01-05 1:49:18 PM",
            "20260105134918",
            "20260105T184918Z",
            "1767638958",
            "1767638958.5",
            "1767638958000",
            "1767638958000000000",
            "/Date(1767638958000)/",
            "2026-01-05 18:49:18+00",
            "Mon 2026-01-05 1:49:18 PM",
            "Mon, 05 Jan 2026 18:49:18 +0000",
            "Mon, 05 Jan 2026 18:49:18 GMT",
            "Monday, January 5th, 2026 at 1:49:18\u{202f}PM",
            "lunes, 5 de enero de 2026 1:49:18 p. m.",
            "lun. 5 janv. 2026 à 13:49:18",
            "segunda-feira, 2026-01-05 13:49:18",
            "Mon Jan  5 13:49:18 2026",
            "Mon Jan 05 19:49:18 CET 2026",
            "Mon Jan 05 2026 13:49:18 GMT-0500 (Ecuador Time)",
            "*18:49:18.120 UTC Mon Jan 5 2026",
            "05/Jan/2026:13:49:18 -0500",
            "05JAN26:13:49:18",
            "05-JAN-26 01.49.18.000000 PM",
            "2026-01-05-13.49.18",
            "2026-01-05_13-49-18",
            "13:49:18 2026-01-05",
            "2026-01-05 13:49:18 EST",
            "2026-01-05 18:49:18.5 +0000 UTC",
            "2026-01-05T13:49:18-05:00[America/Guayaquil]",
        ] {
            assert_eq!(read(text, None).as_deref(), Ok("2026-01-05T18:49:18Z"), "{text}");
        }
    }

    #[test]
    fn the_order_of_day_and_month_is_never_guessed() {
        assert!(read("05/01/2026 13:49", None).unwrap_err().contains("--date-order"));
        assert_eq!(read("05/01/2026 13:49", Some(DateOrder::DayFirst)).unwrap(), "2026-01-05T18:49:00Z");
        assert_eq!(read("1/5/26 1:49 PM", Some(DateOrder::MonthFirst)).unwrap(), "2026-01-05T18:49:00Z");
    }

    #[test]
    fn mar_is_a_tuesday_or_a_month_as_the_rest_shows() {
        let order = Some(DateOrder::DayFirst);
        assert_eq!(read("mar 06/01/2026 10:00", order).unwrap(), "2026-01-06T15:00:00Z");
        assert_eq!(read("mar., 6 ene. 2026 10:00", order).unwrap(), "2026-01-06T15:00:00Z");
        assert_eq!(read("Mar 6, 2026 10:00", order).unwrap(), "2026-03-06T15:00:00Z");
    }

    #[test]
    fn an_abbreviation_of_the_zone_in_use_is_that_zones() {
        let dates = Dates { zone: "America/Chicago".parse().unwrap(), order: None };
        let read = |text| dates.instant(text).unwrap().rfc3339(Zone::UTC);
        assert_eq!(read("2026-11-01 01:30:00 CDT"), "2026-11-01T06:30:00Z");
        assert_eq!(read("2026-11-01 01:30:00 CST"), "2026-11-01T07:30:00Z");
    }

    #[test]
    fn what_is_not_a_time_is_refused() {
        for text in [
            "yesterday",
            "2026-02-30 10:00:00",
            "2026-01-05 25:00:00",
            "2026-01-05",
            "2026-01-05 10:00:00 CST",
            "Mon Jan 5 10:00:00 2026 IST",
            "5 Jan 2026 10:00:00 Europe/Madrid",
            "2026-01-05 10.5",
            "Mon 10:00:00",
            "1900-01-01 00:00:00",
            "42",
        ] {
            assert!(read(text, None).is_err(), "{text}");
        }
    }
}
