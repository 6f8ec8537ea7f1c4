//! Wording and escaping that every kind of output shares.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{DAY, HOUR, MINUTE};

/// Gives text that cannot move the cursor, change colours or reverse the line that it is shown in.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_char = |c: char| {
        c.is_control() || matches!(c, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(unsafe_char) {
        return Cow::Borrowed(text);
    }
    let replace = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        c if unsafe_char(c) => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    Cow::Owned(text.chars().map(replace).collect())
}

/// Makes the text [`printable`], and cuts it with an ellipsis to at most `width` columns.
pub fn clipped(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.width() <= width {
        return text.into_owned();
    }
    let Some(mut room) = width.checked_sub(1) else { return String::new() };

    let mut clipped = String::new();
    for character in text.chars() {
        let Some(left) = room.checked_sub(character.width().unwrap_or(0)) else { break };
        room = left;
        clipped.push(character);
    }
    clipped.push('…');
    clipped
}

/// Writes `1234567` as `1,234,567`.
pub fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

/// Writes a count with its noun, as in `1 case`, `2 cases` or `3 entries`.
pub fn counted(count: u64, noun: &str) -> String {
    match (count, noun.strip_suffix("ry")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ries", thousands(count)),
        _ => format!("{} {noun}s", thousands(count)),
    }
}

/// Writes a length of time as one would say it: `40 s`, `4 min`, `3 h 10 min`, `2 days`.
pub fn lapse(seconds: i64) -> String {
    match seconds {
        s if s < 2 * MINUTE => format!("{s} s"),
        s if s < HOUR => format!("{} min", s / MINUTE),
        s if s < 2 * DAY && s % HOUR < MINUTE => format!("{} h", s / HOUR),
        s if s < 2 * DAY => format!("{} h {} min", s / HOUR, s % HOUR / MINUTE),
        s => format!("{} days", s / DAY),
    }
}

/// Writes a call's length, as in `4:07` or `1:02:09`.
pub fn clock(seconds: u32) -> String {
    match seconds / 3600 {
        0 => format!("{}:{:02}", seconds / 60, seconds % 60),
        hours => format!("{hours}:{:02}:{:02}", seconds / 60 % 60, seconds % 60),
    }
}

/// Gives the text without its letter case, in any alphabet, so that `muñoz` and `MUÑOZ` come out the same.
pub fn case_folded(text: &str) -> String {
    if text.is_ascii() { text.to_ascii_lowercase() } else { folded_chars(text).collect() }
}

/// Whether two texts differ only in letter case.
pub fn same_letters(one: &str, other: &str) -> bool {
    if one.is_ascii() && other.is_ascii() {
        one.eq_ignore_ascii_case(other)
    } else {
        folded_chars(one).eq(folded_chars(other))
    }
}

/// Going through upper case joins the letters that have two lower cases, such as Greek sigma, and `ß` with `ss`.
fn folded_chars(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

pub fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}

/// Gives the value's text, or an empty one.
pub fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_cannot_reach_a_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\u{202e}b\nc"), "a\u{fffd}[2J\u{fffd}\u{fffd}b c");
    }

    #[test]
    fn clipping_counts_columns() {
        assert_eq!(clipped("東京都港区", 6), "東京…");
        assert_eq!(clipped("Quito", 5), "Quito");
        assert_eq!(clipped("Quito", 0), "");
    }

    #[test]
    fn figures_read_naturally() {
        assert_eq!(counted(1_002_003, "entry"), "1,002,003 entries");
        assert_eq!([lapse(40), lapse(250), lapse(11_400), lapse(200_000)], ["40 s", "4 min", "3 h 10 min", "2 days"]);
        assert_eq!([clock(247), clock(3729)], ["4:07", "1:02:09"]);
    }
}
