//! What surveys have concluded of a feed of JSON objects, whose keys may change as it goes on.

use foldhash::HashSet;

use super::columns::{Column, ColumnSet};
use super::fields::MAX_COLUMNS;
use super::json;
use super::sampling::{HeldLine, Surveyed};
use super::schema::Schema;
use super::survey::{Conclusions, Guess};

/// A longer key is data, and no column's name.
const MAX_KEY_BYTES: usize = 256;

#[derive(Default)]
pub struct KeySurvey {
    pub guesses: Vec<Guess>,
    /// The columns that have been found, by name or by values.
    found: ColumnSet,
    /// The keys that have been surveyed. There are none before the first survey.
    keys: HashSet<String>,
}

impl KeySurvey {
    pub fn has_begun(&self) -> bool {
        !self.keys.is_empty()
    }

    /// Whether any of the keys is new. An answered call may have keys that the missed calls before it left out.
    pub fn meets_new<'a>(&mut self, keys: impl Iterator<Item = &'a str>) -> bool {
        let before = self.keys.len();
        for key in keys {
            if self.keys.len() < MAX_COLUMNS && key.len() <= MAX_KEY_BYTES && !self.keys.contains(key) {
                self.keys.insert(key.to_owned());
            }
        }
        self.keys.len() > before
    }

    /// Takes up the survey of these lines, and gives what stands of its conclusions.
    pub fn learn<S: Schema>(&mut self, surveyed: Surveyed<S>, lines: &[HeldLine]) -> Conclusions {
        let Surveyed { header, mut conclusions } = surveyed;
        if self.has_begun() {
            // What was found stands, so that a key means the same all through the feed.
            conclusions.guesses.retain(|guess| guess.name.is_some() && !self.found.has(guess.column));
            if conclusions.guesses.is_empty() {
                conclusions.notes.clear();
            }
            // One odd object must not stop a feed that has been running.
            conclusions.notes.extend(conclusions.doubt.take());
        }

        self.guesses.extend_from_slice(&conclusions.guesses);
        let columns = header.map(|header| header.columns()).unwrap_or_default();
        for &column in Column::ALL.iter().filter(|column| columns.has(**column)) {
            self.found.insert(column);
        }
        for members in lines.iter().filter_map(|line| json::members(&line.text).ok()) {
            self.meets_new(members.iter().map(|member| member.key.as_ref()));
        }
        conclusions
    }
}
