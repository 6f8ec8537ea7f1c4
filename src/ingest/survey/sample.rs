//! A table's first rows, and one column of them.

use std::collections::BTreeSet;

use super::QUOTED;
use super::hints::{Hint, Words};
use crate::ingest::catalogue::Name;
use crate::ingest::quantities::could_mark_thousands;
use crate::ingest::row::cleaned;
use crate::model::text::clipped;

/// A column fits when this share of its values does, since a few may be damaged or say `anonymous`.
const FITTING_PERCENT: usize = 80;
const EXAMPLES: usize = 3;
/// Fewer rising numbers than this may rise by chance.
const MIN_COUNTER_ROWS: usize = 6;

pub struct Sample {
    names: Vec<String>,
    normalised: Vec<Name>,
    /// Each has a value for every name.
    rows: Vec<Vec<String>>,
}

impl Sample {
    pub fn new(names: Vec<String>) -> Self {
        Self { normalised: names.iter().map(Name::from).collect(), names, rows: Vec::new() }
    }

    /// Adds a row, given its value at each place.
    pub fn add<'a>(&mut self, value: impl Fn(usize) -> &'a str) {
        self.rows.push((0..self.width()).map(|place| cleaned(value(place)).to_owned()).collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether the column has numbers above zero with no decimals, and none whose decimals are beyond doubt.
    pub fn has_whole_numbers(&self, place: usize) -> bool {
        let values = || self.rows.iter().map(|row| row[place].as_str());
        values().any(|text| text.parse::<u32>().is_ok_and(|number| number > 0))
            && values().all(|text| !text.contains('.') || could_mark_thousands(text))
    }

    /// The rows for which `marks` has something.
    pub(super) fn only<T>(&self, marks: &[Option<T>]) -> Self {
        let rows = self.rows.iter().zip(marks).filter(|(_, mark)| mark.is_some()).map(|(row, _)| row.clone());
        Self { rows: rows.collect(), ..Self::new(self.names.clone()) }
    }

    pub(super) fn width(&self) -> usize {
        self.names.len()
    }

    pub(super) fn names(&self) -> &[Name] {
        &self.normalised
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[String]> {
        self.rows.iter().map(Vec::as_slice)
    }

    pub(super) fn candidate(&self, place: usize) -> Candidate<'_> {
        let name = &self.names[place];
        let cells: Vec<_> = self.rows.iter().map(|row| row[place].as_str()).collect();
        let is_first_of_its_name = !self.normalised[..place].contains(&self.normalised[place]);
        Candidate { place, name, words: Words::of(name), cells, is_first_of_its_name }
    }
}

/// One column of a sample.
pub(super) struct Candidate<'a> {
    pub place: usize,
    pub name: &'a str,
    /// Its value in each row, empty or not.
    pub cells: Vec<&'a str>,
    words: Words,
    is_first_of_its_name: bool,
}

impl<'a> Candidate<'a> {
    /// Whether it has a name by which `--map` would find it.
    pub fn can_be_named(&self) -> bool {
        self.is_first_of_its_name && !self.words.is_empty()
    }

    pub fn is_blank(&self) -> bool {
        self.values().next().is_none()
    }

    pub fn is_named_like_any(&self, hints: &[Hint]) -> bool {
        hints.iter().any(|hint| self.is_named_like(*hint))
    }

    pub fn is_named_like(&self, hint: Hint) -> bool {
        self.words.has_any(hint)
    }

    pub fn values(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| !cell.is_empty())
    }

    pub fn mostly(&self, fits: impl Fn(&str) -> bool) -> bool {
        let all = self.values().count();
        let fitting = self.values().filter(|text| fits(text)).count();
        // In a few rows, one bad value is a large share.
        let has_one_misfit = fitting > 1 && fitting + 1 == all;
        has_one_misfit || is_most(fitting, all)
    }

    pub fn distinct(&self) -> usize {
        self.values().collect::<BTreeSet<_>>().len()
    }

    /// Whether its values number the rows, upwards or downwards.
    pub fn is_counter(&self) -> bool {
        let Ok(numbers) = self.values().map(str::parse).collect::<Result<Vec<u64>, _>>() else { return false };
        let is_ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        let is_consecutive = numbers.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1);
        numbers.len() > 1 && is_ordered && (is_consecutive || numbers.len() >= MIN_COUNTER_ROWS)
    }

    pub fn examples(&self) -> String {
        let mut examples = Vec::new();
        for value in self.values() {
            if examples.len() < EXAMPLES && !examples.contains(&value) {
                examples.push(value);
            }
        }
        clipped(&examples.join(", "), QUOTED)
    }
}

/// Whether there are any answers, and nearly all are yes.
pub(super) fn mostly(answers: impl Iterator<Item = bool>) -> bool {
    let mut all = 0;
    let mut fitting = 0;
    for fits in answers {
        all += 1;
        fitting += usize::from(fits);
    }
    is_most(fitting, all)
}

fn is_most(fitting: usize, all: usize) -> bool {
    all > 0 && 100 * fitting >= FITTING_PERCENT * all
}
