//! What a table's header says: which of its columns means what.

use super::catalogue::{Family, KnownTable, Meaning, Name};
use super::columns::{Column, ColumnSet};
use super::fields::Fields;
use super::lines::Ending;
use super::row::Row;
use super::schema::{Outcome, Schema};
use super::values::Context;
use crate::model::Zone;

/// A line with more filled fields than this is no report's heading or footer.
const MAX_FOOTER_FIELDS: usize = 3;
/// A run of this many digits is taken for a telephone number.
const MIN_NUMBER_DIGITS: usize = 7;

pub struct Header<S: Schema> {
    kind: S::Kind,
    names: Vec<String>,
    /// Where two places have one meaning, the likelier comes first.
    meanings: Vec<Meaning>,
    /// The places of the columns that are kept as they are.
    further: Vec<usize>,
    /// It has other names than Centinela's own, so its values may be other systems' too.
    is_foreign: bool,
    known: Option<&'static KnownTable>,
    zone: Option<Zone>,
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

impl<S: Schema> Header<S> {
    /// A name has its meaning from `--map`, from Centinela's own names, or from other systems' usual ones.
    /// `None` means that the columns make none of the schema's tables.
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, context: &Context) -> Option<Self> {
        let catalogue = context.catalogue;
        let names: Vec<_> = names.map(|name| name.trim().to_owned()).collect();
        let normalised: Vec<_> = names.iter().map(|name| Name::from(without_zone(name))).collect();
        let mapped = catalogue.mapped(&normalised);

        let mut own = own_meanings(&names);
        let secrets: Vec<_> =
            own.iter().filter(|meaning| meaning.column.is_secret()).map(|meaning| meaning.place).collect();
        own.retain(|meaning| {
            is_free(&mapped, *meaning) && S::FURTHER_THAN.is_none_or(|known| known.has(meaning.column))
        });
        own.splice(..0, mapped.clone());

        let known = if S::FAMILY == Some(Family::Calls) { catalogue.table(&normalised) } else { None };
        let mut usual = S::FAMILY.map(|family| catalogue.usual(family, known, &normalised)).unwrap_or_default();
        usual.retain(|meaning| is_free(&mapped, *meaning));

        let own_columns = set_of(&own);
        let is_native =
            known.is_none() && S::kind(own_columns).is_some_and(|kind| S::is_native(kind, own_columns, set_of(&usual)));
        let meanings = match S::FAMILY {
            Some(Family::Calls) | None if is_native => own,
            Some(Family::Calls) => [mapped, usual].concat(),
            _ => {
                usual.retain(|meaning| is_free(&own, *meaning));
                [own, usual].concat()
            }
        };
        let kind = S::kind(set_of(&meanings))?;

        let has_meaning = |place: usize| meanings.iter().any(|meaning| meaning.place == place);
        let is_further = |place: &usize| !names[*place].is_empty() && !secrets.contains(place) && !has_meaning(*place);
        let essential = meanings.iter().filter(|meaning| S::ESSENTIAL.has(meaning.column));
        let says_utc = meanings.iter().map(|meaning| &names[meaning.place]).any(|name| without_zone(name) != name);
        Some(Self {
            kind,
            further: (0..names.len()).filter(is_further).collect(),
            least_columns: essential.map(|meaning| meaning.place + 1).max().unwrap_or(0),
            zone: known.and_then(|table| table.zone).or(says_utc.then_some(Zone::UTC)),
            is_foreign: !is_native,
            has_secrets: !secrets.is_empty(),
            names,
            meanings,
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

    /// Says which name stands for which column, as in `start = Fecha, caller = Origen`.
    pub fn mapping(&self) -> String {
        let pair = |meaning: &Meaning| format!("{} = {}", meaning.column.name(), self.names[meaning.place]);
        self.meanings.iter().map(pair).collect::<Vec<_>>().join(", ")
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
        } else {
            self.parse(|place| fields.get(place), context)
        }
    }

    pub fn parse<'a>(&'a self, field: impl Fn(usize) -> &'a str, context: &Context) -> Outcome<S::Item> {
        let mut row = Row::new();
        row.is_foreign = self.is_foreign;
        row.known = self.known;
        row.zone = self.zone;
        for &Meaning { place, column } in &self.meanings {
            row.set(column, field(place));
        }
        if S::FURTHER_THAN.is_some() {
            row.further.extend(self.further.iter().map(|&place| (self.names[place].as_str(), field(place).trim())));
        }
        S::outcome(self.kind, &row, context)
    }
}

/// A report's rule of dashes, its closing words, or a line of SQL types: nothing that was ever a call.
fn is_trimming(fields: Fields) -> bool {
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
