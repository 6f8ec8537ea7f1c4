//! Reads a duration, in seconds or with its units, such as `2m 5s`, `PT2M5S` or `0 days 00:02:05`.

use super::quantities::{decimal, measurement};
use crate::model::MAX_CALL_SECONDS;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;

/// A duration in seconds, from seconds, from `H:MM:SS` or `M:SS`, or from a form with units such as `2m 5s`.
pub fn duration(text: &str) -> Result<u32, &'static str> {
    let seconds = match text.parse::<u32>() {
        Ok(seconds) if i64::from(seconds) <= MAX_CALL_SECONDS => return Ok(seconds),
        Ok(seconds) => f64::from(seconds),
        Err(_) if decimal(text).is_some() => measurement(text)?,
        Err(_) => self::seconds(text).ok_or("is not a duration; write seconds, H:MM:SS, or a form like 2m 5s")?,
    };
    whole_seconds(seconds)
}

/// Rounds a duration, unless no call could have it.
pub fn whole_seconds(seconds: f64) -> Result<u32, &'static str> {
    const MAX_SECONDS: f64 = MAX_CALL_SECONDS as f64;

    match seconds {
        0.0..=MAX_SECONDS => Ok(seconds.round() as u32),
        _ => Err("is impossible; write the connected seconds, from 0 to 31 days"),
    }
}

/// Gives the seconds of a length in any form but a bare number.
pub fn seconds(text: &str) -> Option<f64> {
    if text.bytes().all(|byte| byte.is_ascii_digit() || b":.,".contains(&byte)) {
        return clock(text);
    }
    let text = text.to_lowercase();
    let Some((first, second)) = text.strip_suffix(')').and_then(|text| text.split_once('(')) else {
        return one_form(&text);
    };

    // Issabel writes one length in two ways, as in `125s (2m 5s)`.
    let seconds = one_form(first).or_else(|| decimal(first.trim()))?;
    ((one_form(second)? - seconds).abs() < 1.0).then_some(seconds)
}

fn one_form(text: &str) -> Option<f64> {
    match text.trim().strip_prefix('p') {
        Some(period) => iso_8601(period),
        None => with_units(text),
    }
}

/// Reads what follows the `P` of `PT2M5S` or `P0DT0H2M5S`.
fn iso_8601(period: &str) -> Option<f64> {
    let (days, time) = period.split_once('t').unwrap_or((period, ""));
    // Before the `T`, an `M` counts months.
    let days = days.trim_start_matches("0y").trim_start_matches("0m");
    if !days.is_empty() && !days.ends_with('d') {
        return None;
    }
    with_units(&format!("{days}{time}"))
}

/// Reads `M:SS`, `H:MM:SS`, or `D.HH:MM:SS` as .NET writes it.
fn clock(text: &str) -> Option<f64> {
    let (first, rest) = text.split_once(':')?;
    let (days, first) = match first.split_once('.') {
        Some((days, hours)) if rest.contains(':') => (decimal(days)?, hours),
        _ => (0.0, first),
    };

    let mut total = 0.0;
    for part in std::iter::once(first).chain(rest.splitn(2, ':')) {
        total = total * 60.0 + decimal(part)?;
    }
    Some(days * DAY + total)
}

/// Adds up numbers and their units, which must come in order from the largest.
fn with_units(text: &str) -> Option<f64> {
    let mut total = None;
    let mut last_unit = f64::INFINITY;
    let mut rest = text.trim();

    while !rest.is_empty() {
        let is_figure = |c: char| c.is_ascii_digit() || ".,:".contains(c);
        let (figures, after) = rest.split_at(rest.find(|c| !is_figure(c)).unwrap_or(rest.len()));
        let (words, after) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        rest = after;

        if figures.contains(':') {
            // A clock comes last, and after nothing but days.
            let is_in_place = rest.is_empty() && last_unit >= DAY;
            return is_in_place.then_some(total.unwrap_or(0.0) + labelled_clock(figures, words)?);
        }
        let unit = if words.is_empty() { unit_after(last_unit)? } else { unit(words)? };
        if unit >= last_unit {
            return None;
        }
        total = Some(total.unwrap_or(0.0) + measurement(figures).ok()? * unit);
        last_unit = unit;
    }
    total
}

/// Reads a clock that may be followed by the unit of its first part, as in `2:05 min` or `1:30 h`.
fn labelled_clock(figures: &str, words: &str) -> Option<f64> {
    let seconds = clock(figures)?;
    if words.is_empty() {
        return Some(seconds);
    }
    let lacks_seconds = unit(words)? >= HOUR && figures.matches(':').count() == 1;
    Some(if lacks_seconds { seconds * 60.0 } else { seconds })
}

/// The last number of `1h02` or `2m05` is in the next smaller unit.
fn unit_after(last_unit: f64) -> Option<f64> {
    (MINUTE..=HOUR).contains(&last_unit).then_some(last_unit / 60.0)
}

/// Gives the seconds in the unit that stands between two numbers, with whatever joins them.
fn unit(between: &str) -> Option<f64> {
    let is_joint = |word: &&str| ["", "and", "y", "e", "et", "und"].contains(word);
    let mut words = between.split([' ', '\u{a0}', ',', '.', ':']).filter(|word| !is_joint(word));
    let seconds = match words.next()? {
        "d" | "day" | "days" | "día" | "días" | "dia" | "dias" | "jour" | "jours" | "tag" | "tage" => DAY,
        "h" | "hr" | "hrs" | "hs" | "hour" | "hours" | "hora" | "horas" | "heure" | "heures" | "std" | "stunde"
        | "stunden" => HOUR,
        "m" | "mn" | "min" | "mins" | "minute" | "minutes" | "minuto" | "minutos" | "minuten" | "minuti" | "'"
        | "′" => MINUTE,
        "s" | "sec" | "secs" | "second" | "seconds" | "seg" | "segs" | "segundo" | "segundos" | "seconde"
        | "secondes" | "secondi" | "sek" | "sekunde" | "sekunden" | "\"" | "''" | "″" => 1.0,
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => 0.001,
        _ => return None,
    };
    words.next().is_none().then_some(seconds)
}

#[cfg(test)]
mod tests {
    use super::duration;

    #[test]
    fn every_usual_form_is_the_same_length() {
        for text in [
            "187",
            "3:07",
            "00:03:07.2",
            "3m 7s",
            "3m07",
            "0h 3m 7s",
            "00h:03m:07s",
            "187 s",
            "3 Min. 7 Sek.",
            "3 minutos y 7 segundos",
            "3 mins, 7 secs",
            "187s (3m 7s)",
            "187 (00:03:07)",
            "PT3M7S",
            "P0DT0H3M7.1S",
            "0 days 00:03:07",
            "0.00:03:07",
            "3'07\"",
            "3:07 min",
            "187000ms",
            "3,12 min",
        ] {
            assert_eq!(duration(text), Ok(187), "{text}");
        }
    }

    #[test]
    fn hours_and_days_count() {
        for text in ["1 day, 2:30:00", "1.02:30:00", "26h30", "26:30 h", "P1DT2H30M"] {
            assert_eq!(duration(text), Ok(95_400), "{text}");
        }
    }

    #[test]
    fn what_is_in_doubt_is_refused() {
        for text in ["s", "P", "P3M", "7s 3m", "3m 3m", "7s 5", "9s (3m 7s)", "1,800 s", "-5s", "3 MB", "1:-5", "40d"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
