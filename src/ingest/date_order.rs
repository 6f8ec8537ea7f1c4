//! Whether an input's dates have the day or the month first.

use std::io::Read;
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::dates::DateOrder;
use crate::model::Country;

static DATE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(
        r#"(?-u)(?:^|[\n\r,;|\t"' ])(\d\d?)(?:/(\d\d?)/|-(\d\d?)-|\.(\d\d?)\.)(?:\d\d){1,2}(?:[\n\r,;|\t"' T]|$)"#,
    )
    .ok()
});

/// For each date in which either could come first, the order that it proves, if it does.
fn clues(text: &[u8]) -> impl Iterator<Item = Option<DateOrder>> {
    DATE.iter().flat_map(|pattern| pattern.captures_iter(text)).filter_map(|date| {
        let mut parts =
            date.iter().skip(1).flatten().filter_map(|part| str::from_utf8(part.as_bytes()).ok()?.parse::<u8>().ok());
        match (parts.next()?, parts.next()?) {
            (1..=12, 1..=12) => Some(None),
            (13..=31, 1..=12) => Some(Some(DateOrder::DayFirst)),
            (1..=12, 13..=31) => Some(Some(DateOrder::MonthFirst)),
            _ => None,
        }
    })
}

/// The order and what it rests on. `whole` gives the input again, if it is a file.
pub fn settle<R: Read>(
    head: &[u8],
    whole: impl FnOnce() -> Option<R>,
    country: Option<Country>,
) -> Option<(DateOrder, String)> {
    clues(head).next()?;
    let in_the_rest = || {
        let (mut text, mut block) = (whole()?, Vec::new());
        while text.by_ref().take(1 << 20).read_to_end(&mut block).ok()? > 0 {
            let whole_lines = block.iter().rposition(|byte| b"\n\r".contains(byte)).unwrap_or(block.len());
            if let Some(order) = clues(&block[..whole_lines]).flatten().next() {
                return Some(order);
            }
            block.drain(..whole_lines);
        }
        clues(&block).flatten().next()
    };
    let proven =
        clues(head).flatten().next().or_else(in_the_rest).map(|order| (order, "as one of them shows".to_owned()));
    proven.or_else(|| {
        country.map(|country| (usual(country), format!("as is usual in {country}; --date-order says otherwise")))
    })
}

pub fn usual(country: Country) -> DateOrder {
    let is_month_first =
        ["US", "PH", "PR", "GU", "AS", "VI", "MP", "FM", "MH", "PW"].contains(&country.to_string().as_str());
    if is_month_first { DateOrder::MonthFirst } else { DateOrder::DayFirst }
}
