//! What a table's header says: which of its columns means what.

use super::catalogue::{Family, KnownTable, Meaning, Name};
use super::column_use::{ColumnUse, Evidence};
use super::columns::{Column, ColumnSet};
use super::direction_flag::DirectionFlag;
use super::fields::{Fields, MAX_COLUMNS, is_value, splitter_for};
use super::lines::Ending;
use super::quantities::could_mark_thousands;
use super::row::Row;
use super::schema::{Outcome, Schema};
use super::survey::{self, Conclusions, Guess, Sample};
use super::values::Context;
use crate::model::{Word, Zone};

/// A line with more filled fields than this is no report's heading or footer.
const MAX_FOOTER_FIELDS: usize = 3;
/// A run of this many digits is taken for a telephone number.
const MIN_NUMBER_DIGITS: usize = 7;

pub struct Header<S: Schema> {
    kind: S::Kind,
    columns: ColumnSet,
    names: Vec<String>,
    /// Where two places have one meaning, the likelier comes first.
    meanings: Vec<Meaning>,
    /// The places whose meanings came from `--map`, and those whose meanings came from their values.
    mapped: Vec<usize>,
    guessed: Vec<usize>,
    /// The places of the columns that are kept as they are.
    further: Vec<usize>,
    /// It has other names than Centinela's own, so its values may be other systems' too.
    is_foreign: bool,
    known: Option<&'static KnownTable>,
    zone: Option<Zone>,
    /// The place of a direction that is given as yes or no, and how to read it.
    direction_flag: Option<(usize, DirectionFlag)>,
    /// The place of a duration that is in whole seconds, so that a point in it would mark thousands.
    whole_seconds: Option<usize>,
    /// Some writers leave out empty columns at the end of a row, but never these.
    least_columns: usize,
    pub has_secrets: bool,
}

/// `Start time` from `Start time (UTC)`.
fn without_zone(name: &str) -> &str {
    let marks = [" (UTC)", " (GMT)", "(UTC)", " UTC", " GMT", "_utc", "_UTC"];
    marks.into_iter().find_map(|mark| name.strip_suffix(mark)).unwrap_or(name)
}

fn set_of(meanings: &[Meaning]) -> ColumnSet {
    let mut columns = ColumnSet::default();
    for meaning in meanings {
        columns.insert(meaning.column);
    }
    columns
}

/// Whether neither the place nor the column of `meaning` is taken.
fn is_free(taken: &[Meaning], meaning: Meaning) -> bool {
    !taken.iter().any(|other| other.place == meaning.place || other.column == meaning.column)
}

/// The meanings of the names that are Centinela's own.
fn own_meanings(names: &[String]) -> Vec<Meaning> {
    names.iter().enumerate().filter_map(|(place, name)| Some(Meaning { place, column: Column::named(name)? })).collect()
}

fn normalised(names: &[String]) -> Vec<Name> {
    names.iter().map(|name| Name::from(without_zone(name))).collect()
}

/// What a header's names mean, whether or not they make a table.
struct Naming {
    meanings: Vec<Meaning>,
    mapped: Vec<usize>,
    guessed: Vec<usize>,
    is_native: bool,
    known: Option<&'static KnownTable>,
}

impl Naming {
    /// A name has its meaning from `--map`, from a guess, from Centinela's own names, or from other systems' usual ones.
    fn new<S: Schema>(names: &[String], guesses: &[Guess], context: &Context) -> Self {
        let catalogue = context.catalogue;
        let normalised = normalised(names);
        let mapped = catalogue.mapped(&normalised);
        let place_of = |guess: &Guess| names.iter().position(|name| Some(name) == guess.name.as_ref());
        let guessed: Vec<_> = guesses
            .iter()
            .filter_map(|guess| Some(Meaning { place: place_of(guess)?, column: guess.column }))
            .collect();
        let settled = [mapped.as_slice(), &guessed].concat();

        let is_absent = |column| {
            catalogue.is_declined(column) || guesses.iter().any(|guess| guess.column == column && guess.name.is_none())
        };
        let is_open = |meaning: &Meaning| is_free(&settled, *meaning) && !is_absent(meaning.column);

        let mut own = own_meanings(names);
        own.retain(|meaning| is_open(meaning) && S::FURTHER_THAN.is_none_or(|known| known.has(meaning.column)));
        own.splice(..0, settled.clone());

        let known = if S::FAMILY == Some(Family::Calls) { catalogue.table(&normalised) } else { None };
        let mut usual = S::FAMILY.map(|family| catalogue.usual(family, known, &normalised)).unwrap_or_default();
        usual.retain(is_open);

        let own_columns = set_of(&own);
        let native_kind = S::kind(own_columns).filter(|kind| {
            let reads_mapped = mapped.iter().all(|meaning| S::reads(*kind, meaning.column));
            known.is_none() && guesses.is_empty() && reads_mapped && S::is_native(*kind, own_columns, set_of(&usual))
        });
        let meanings = match (S::FAMILY, native_kind) {
            (Some(Family::Calls) | None, Some(kind)) => {
                own.retain(|meaning| S::reads(kind, meaning.column));
                own
            }
            (Some(Family::Calls), None) => [settled, usual].concat(),
            _ => {
                usual.retain(|meaning| is_free(&own, *meaning));
                [own, usual].concat()
            }
        };

        let places = |meanings: &[Meaning]| meanings.iter().map(|meaning| meaning.place).collect();
        Self { meanings, mapped: places(&mapped), guessed: places(&guessed), is_native: native_kind.is_some(), known }
    }
}

/// Says what the sample's values add to what these names mean.
pub fn survey<S: Schema>(names: &[String], sample: &Sample, context: &Context) -> Conclusions {
    let Naming { meanings, known, .. } = Naming::new::<S>(names, &[], context);
    survey::survey(sample, meanings, known, context)
}

impl<S: Schema> Header<S> {
    /// `None` means that the columns make none of the schema's tables.
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, context: &Context) -> Option<Self> {
        Self::with_guesses(names, &[], context)
    }

    /// The header that this line is, if it is one.
    pub fn from_line(line: &str, context: &Context) -> Option<Self> {
        let mut splitter = splitter_for(line);
        let names = splitter.split(line);
        if names.len() > MAX_COLUMNS || line.trim_start().starts_with('{') {
            return None;
        }
        // A row that has a number or a time is no header, whatever words it has besides.
        Self::new(names.iter(), context).filter(|header| !header.is_foreign || !names.iter().any(is_value))
    }

    pub fn with_guesses<'a>(
        names: impl Iterator<Item = &'a str>,
        guesses: &[Guess],
        context: &Context,
    ) -> Option<Self> {
        let names: Vec<_> = names.map(|name| name.trim().to_owned()).collect();
        let Naming { meanings, mapped, guessed, is_native, known } = Naming::new::<S>(&names, guesses, context);
        let columns = set_of(&meanings);
        let kind = S::kind(columns)?;

        let secrets: Vec<_> = own_meanings(&names)
            .iter()
            .filter(|meaning| meaning.column.is_secret())
            .map(|meaning| meaning.place)
            .collect();
        let has_meaning = |place: usize| meanings.iter().any(|meaning| meaning.place == place);
        let is_further = |place: &usize| !names[*place].is_empty() && !secrets.contains(place) && !has_meaning(*place);
        let essential = meanings.iter().filter(|meaning| S::ESSENTIAL.has(meaning.column));
        let says_utc = meanings.iter().map(|meaning| &names[meaning.place]).any(|name| without_zone(name) != name);
        let direction = meanings.iter().find(|meaning| meaning.column == Column::Direction);
        Some(Self {
            kind,
            columns,
            direction_flag: direction
                .and_then(|meaning| Some((meaning.place, DirectionFlag::named(&names[meaning.place])?))),
            further: (0..names.len()).filter(is_further).collect(),
            least_columns: essential.map(|meaning| meaning.place + 1).max().unwrap_or(0),
            zone: known.and_then(|table| table.zone).or(says_utc.then_some(Zone::UTC)),
            whole_seconds: None,
            is_foreign: !is_native,
            has_secrets: !secrets.is_empty(),
            names,
            meanings,
            mapped,
            guessed,
            known,
        })
    }

    pub fn name(&self) -> &str {
        match self.known {
            Some(table) => &table.name,
            None if self.is_foreign => "a table, by its columns' usual names",
            None => "Centinela's own columns",
        }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn columns(&self) -> ColumnSet {
        self.columns
    }

    pub fn is_of_calls(&self) -> bool {
        S::is_calls(self.kind)
    }

    /// Whether its values could tell more than its names have. Only Centinela's own columns carry a token, so a table
    /// that has one stays as it is named.
    pub fn needs_survey(&self) -> bool {
        let is_plain = !self.is_foreign && self.further.is_empty();
        self.is_of_calls() && !is_plain && !self.columns().has(Column::Token)
    }

    /// If the sample's durations are whole seconds, a later `1.800` is rejected, and not read as 2 seconds.
    pub fn watch_for_thousands(&mut self, sample: &Sample) {
        let duration = self.meanings.iter().find(|meaning| meaning.column == Column::Duration);
        self.whole_seconds = duration.map(|meaning| meaning.place).filter(|place| sample.has_whole_numbers(*place));
    }

    /// Says which name stands for which column, as in `start = Fecha, duration = billsec or else duration`.
    pub fn mapping(&self) -> String {
        let pair = |alike: &[Meaning]| {
            let names: Vec<_> = alike.iter().map(|meaning| self.names[meaning.place].as_str()).collect();
            format!("{} = {}", alike[0].column.name(), names.join(" or else "))
        };
        self.meanings.chunk_by(|a, b| a.column == b.column).map(pair).collect::<Vec<_>>().join(", ")
    }

    /// Says what is made of each column, in the header's order.
    pub fn uses(&self) -> Vec<ColumnUse> {
        let use_of = |(place, name): (usize, &String)| {
            let rank = self.meanings.iter().position(|meaning| meaning.place == place);
            let column = rank.map(|rank| self.meanings[rank].column);
            let likelier = &self.meanings[..rank.unwrap_or(0)];
            ColumnUse {
                name: name.clone(),
                read_as: column.map(Column::name),
                known_by: column.map(|_| self.evidence(place)),
                is_fallback: likelier.iter().any(|meaning| Some(meaning.column) == column),
            }
        };
        self.names.iter().enumerate().map(use_of).collect()
    }

    fn evidence(&self, place: usize) -> Evidence {
        if self.mapped.contains(&place) {
            Evidence::Map
        } else if self.guessed.contains(&place) {
            Evidence::Values
        } else {
            Evidence::Name
        }
    }

    /// The columns to which `--map` gave a name that is not here.
    pub fn unmatched(&self, context: &Context) -> Vec<Column> {
        context.catalogue.unmatched(&normalised(&self.names))
    }

    pub fn is_foreign(&self) -> bool {
        self.is_foreign
    }

    /// The names that mean nothing here, in case one is a column misspelt.
    pub fn ignored(&self) -> Vec<&str> {
        if S::FURTHER_THAN.is_some() {
            return Vec::new();
        }
        self.further.iter().map(|place| self.names[*place].as_str()).collect()
    }

    pub fn read(&self, fields: Fields, ending: Ending, context: &Context) -> Outcome<S::Item> {
        if !self.is_foreign || S::FAMILY != Some(Family::Calls) {
            return self.read_row(fields, ending, context);
        }
        match self.read_row(fields, ending, context) {
            Outcome::Bad(_) if is_trimming(fields) => Outcome::Trimming,
            outcome => outcome,
        }
    }

    fn read_row(&self, fields: Fields, ending: Ending, context: &Context) -> Outcome<S::Item> {
        let found = fields.len();
        let expected = self.names.len();
        if fields.is_open {
            Outcome::Open
        } else if fields.is_blank_from(0) {
            Outcome::Blank
        } else if found < self.least_columns || (found < expected && ending != Ending::Newline) {
            Outcome::Bad(format!("it has {found} of the header's {expected} columns; it may be cut short"))
        } else if !fields.is_blank_from(expected) {
            Outcome::Bad(format!(
                "it has {found} columns and the header has {expected}; put quotes around a value that holds the \
                 separator"
            ))
        } else if let Some(text) = self.whole_seconds.map(|place| fields.get(place).trim())
            && could_mark_thousands(text)
        {
            Outcome::Bad(format!(
                "duration \"{text}\" could have a thousands mark or decimals; write it without either"
            ))
        } else {
            self.parse(|place| fields.get(place), context)
        }
    }

    pub fn parse<'a>(&'a self, field: impl Fn(usize) -> &'a str, context: &Context) -> Outcome<S::Item> {
        let mut row = Row::new();
        row.is_foreign = self.is_foreign;
        row.columns = self.columns;
        row.known = self.known;
        row.zone = self.zone;
        if let Some((place, flag)) = self.direction_flag {
            row.set(Column::Direction, flag.read(field(place)).map_or("", Word::word));
        }
        for &Meaning { place, column } in &self.meanings {
            row.fill(column, field(place));
        }
        if S::FURTHER_THAN.is_some() {
            row.further.extend(self.further.iter().map(|&place| (self.names[place].as_str(), field(place).trim())));
        }
        S::outcome(self.kind, &row, context)
    }
}

/// A report's rule of dashes, its closing words, or a line of SQL types: nothing that was ever a call.
pub fn is_trimming(fields: Fields) -> bool {
    let filled = || fields.iter().map(str::trim).filter(|field| !field.is_empty());
    let is_type = |field: &str| field == "INTEGER" || field == "UNIQUEIDENTIFIER" || field.starts_with("VARCHAR(");
    let is_words = |field: &str| field.contains(' ') && field.starts_with(|c: char| !c.is_ascii_digit() && c != '+');
    let has_number = |field: &str| field.split(|c: char| !c.is_ascii_digit()).any(|run| run.len() >= MIN_NUMBER_DIGITS);
    let has_time = |field: &str| field.matches(':').count() == 2;
    let is_rule = |field: &str| field.bytes().all(|byte| b"-=*_".contains(&byte));

    let is_total = filled().next().is_some_and(|first| matches!(Name::from(first).0.as_str(), "total" | "grandtotal"));
    let is_prose = filled().count() <= MAX_FOOTER_FIELDS
        && filled().next().is_some_and(is_words)
        && !filled().any(|field| has_time(field) || has_number(field));
    is_total || is_prose || filled().all(|field| is_type(field) || is_rule(field))
}
