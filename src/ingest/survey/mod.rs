//! Looks at a table's first rows, to find the columns whose names alone did not say what they are.
//!
//! A column is used when its values fit and its name hints at the same, or when its values can be nothing else. One
//! that only might be a missing duration or party makes the input be refused, since a guess could be wrong in silence.

mod hints;
mod lengths;
mod parties;
mod sample;
#[cfg(test)]
mod tests;
mod times;
mod words;

use super::catalogue::{KnownTable, Meaning};
use super::columns::Column;
use super::row::Row;
use super::values::Context;
use crate::model::text::clipped;
use crate::model::{Service, Synonyms};
use sample::Candidate;
pub use sample::Sample;

/// How much of a column's name or value a message quotes.
const QUOTED: usize = 60;

/// What the values showed about a column. It overrules the usual names, as `--map` does.
#[derive(Clone, Debug)]
pub struct Guess {
    pub column: Column,
    /// `None` means that the table lacks the column, whatever its names suggest.
    pub name: Option<String>,
}

#[derive(Default)]
pub struct Conclusions {
    pub guesses: Vec<Guess>,
    /// What the user should hear of them.
    pub notes: Vec<String>,
    /// Why the table must not be read until the user has said more.
    pub doubt: Option<String>,
    /// Whether any row of the sample had a start.
    pub has_seen_calls: bool,
    /// Whether the table now has a start and both parties.
    pub is_complete: bool,
}

/// `meanings` are those that the names gave, and `known` is the table that they showed it to be.
pub fn survey(
    sample: &Sample,
    meanings: Vec<Meaning>,
    known: Option<&'static KnownTable>,
    context: &Context,
) -> Conclusions {
    let mut survey = Survey { sample, meanings, known, context, conclusions: Conclusions::default() };
    survey.find_start();

    // A row with no start is damaged or of another kind, and would only blur the picture.
    let dated = sample.only(&survey.starts());
    if !dated.is_empty() {
        survey.sample = &dated;
    }
    survey.free_idle_times();
    survey.find_direction();

    // A top-up or a data session has no callee, and a message has no duration.
    let has_calls = survey.has_service(Service::Voice);
    let has_two_parties = has_calls || survey.has_service(Service::Sms);
    if has_two_parties {
        survey.find_parties();
    }
    if has_calls {
        survey.find_duration();
        survey.find_status();
    }
    survey.find_charge();

    let of_parties = if has_two_parties { survey.doubt_of_parties() } else { None };
    let of_duration = if has_calls { survey.doubt_of_duration() } else { None };
    // A known table's other columns are its vendor's, and none of them is a duration or a party in disguise.
    let doubt = of_parties.or(of_duration).filter(|_| known.is_none());
    if has_calls && doubt.is_none() {
        survey.note_lack_of_duration();
    }
    let has_seen_calls = !dated.is_empty();
    let is_complete = has_seen_calls && survey.has_both_parties();
    Conclusions { doubt, has_seen_calls, is_complete, ..survey.conclusions }
}

struct Survey<'a> {
    sample: &'a Sample,
    /// What the columns are taken for so far.
    meanings: Vec<Meaning>,
    known: Option<&'static KnownTable>,
    context: &'a Context,
    conclusions: Conclusions,
}

impl<'a> Survey<'a> {
    fn has(&self, column: Column) -> bool {
        self.meanings.iter().any(|meaning| meaning.column == column)
    }

    fn has_any(&self, columns: &[Column]) -> bool {
        columns.iter().any(|column| self.has(*column))
    }

    /// The likeliest of the table's columns that have this meaning.
    fn holder(&self, column: Column) -> Option<Candidate<'a>> {
        let meaning = self.meanings.iter().find(|meaning| meaning.column == column)?;
        Some(self.sample.candidate(meaning.place))
    }

    /// The columns that have values and no meaning yet.
    fn unused(&self) -> impl Iterator<Item = Candidate<'a>> {
        self.meaningless().filter(|candidate| !candidate.is_blank())
    }

    /// The columns that have a name, and neither values nor a meaning yet.
    fn blank(&self) -> impl Iterator<Item = Candidate<'a>> {
        self.meaningless().filter(Candidate::is_blank)
    }

    fn meaningless(&self) -> impl Iterator<Item = Candidate<'a>> {
        let is_unused = |place: &usize| !self.meanings.iter().any(|meaning| meaning.place == *place);
        let candidates = (0..self.sample.width()).filter(is_unused).map(|place| self.sample.candidate(place));
        candidates.filter(Candidate::can_be_named)
    }

    /// Whether neither the user nor the table's layout has had the last word on this column.
    fn is_open(&self, column: Column) -> bool {
        !self.context.catalogue.is_settled(column, self.sample.names())
            && self.known.is_none_or(|table| table.believes(column))
    }

    /// The sample's rows, as they read so far.
    fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.sample.rows().map(|values| {
            let mut row = Row::new();
            for meaning in &self.meanings {
                row.set(meaning.column, &values[meaning.place]);
            }
            row
        })
    }

    fn has_service(&self, wanted: Service) -> bool {
        let service_in = |text: &str| {
            let is_sms = text.to_lowercase().contains("sms");
            if is_sms { Some(Service::Sms) } else { Service::from_synonym(text).ok() }
        };
        self.rows().any(|row| {
            let mut texts = [Column::CallType, Column::Type].into_iter().filter_map(|column| row.get(column));
            texts.find_map(service_in).unwrap_or(Service::Voice) == wanted
        })
    }

    /// Gives the candidate a meaning, and tells the user.
    fn adopt(&mut self, column: Column, candidate: &Candidate, reason: &str) {
        self.assign(column, candidate);
        let name = clipped(candidate.name, QUOTED);
        let column = column.name();
        self.note(format!("\"{name}\" is read as {column}, {reason}; if it is not, give --map {column}=none"));
    }

    fn assign(&mut self, column: Column, candidate: &Candidate) {
        self.meanings.retain(|meaning| meaning.column != column && meaning.place != candidate.place);
        self.meanings.push(Meaning { place: candidate.place, column });
        self.record(Guess { column, name: Some(candidate.name.to_owned()) });
    }

    fn discard(&mut self, column: Column) {
        self.meanings.retain(|meaning| meaning.column != column);
        self.record(Guess { column, name: None });
    }

    fn record(&mut self, guess: Guess) {
        let is_overruled =
            |earlier: &Guess| earlier.column == guess.column || (guess.name.is_some() && earlier.name == guess.name);
        self.conclusions.guesses.retain(|earlier| !is_overruled(earlier));
        self.conclusions.guesses.push(guess);
    }

    fn note(&mut self, note: String) {
        self.conclusions.notes.push(note);
    }
}

const BY_NAME_AND_VALUES: &str = "as its name and values suggest";
const BY_VALUES: &str = "as its values show";

/// Writes the option that would give the candidate this meaning, ready for a shell.
fn map_option(column: Column, candidate: &Candidate) -> String {
    // Names match whatever their punctuation, which a shell or the option's own commas would take for more.
    let name: String = candidate.name.chars().filter(|c| c.is_alphanumeric() || " _-".contains(*c)).collect();
    let pair = format!("{}={}", column.name(), name.trim());
    if pair.contains(' ') { format!("--map '{pair}'") } else { format!("--map {pair}") }
}

/// Says that `lacking` was not found, and that the candidate may be `column`.
fn doubt(lacking: Column, column: Column, candidate: &Candidate) -> String {
    let lacking = lacking.name();
    format!(
        "no column is known as the {lacking}, but \"{}\" could give it, with values such as {}. \
         If it does, give {}; if there is no {lacking}, give --map {lacking}=none",
        clipped(candidate.name, QUOTED),
        candidate.examples(),
        map_option(column, candidate),
    )
}
