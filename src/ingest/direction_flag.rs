//! A column that gives the direction as yes or no, such as `is_incoming`.

use super::catalogue::Name;
use crate::model::{Direction, Synonyms};

#[derive(Clone, Copy)]
pub struct DirectionFlag {
    /// The direction of the rows that say yes.
    when_set: Direction,
}

impl DirectionFlag {
    pub fn named(name: &str) -> Option<Self> {
        const PADDING: [&str; 4] = ["is", "es", "call", "flag"];
        /// Shorter words, such as `in` and `mo`, begin too many other names.
        const MIN_WORD_BYTES: usize = "inbound".len();

        let Name(name) = name.into();
        let word = PADDING
            .iter()
            .fold(name.as_str(), |word, padding| word.trim_start_matches(padding).trim_end_matches(padding));
        // `Received` and `terminated` may be said of anything.
        let is_plain = word.len() >= MIN_WORD_BYTES && !word.ends_with("ed");
        Some(Self { when_set: Direction::from_synonym(word).ok().filter(|_| is_plain)? })
    }

    pub fn read(self, text: &str) -> Option<Direction> {
        let is_set = match Name::from(text).0.as_str() {
            "1" | "true" | "t" | "yes" | "y" | "si" => true,
            "0" | "false" | "f" | "no" | "n" => false,
            _ => return None,
        };
        Some(if is_set == (self.when_set == Direction::In) { Direction::In } else { Direction::Out })
    }
}
