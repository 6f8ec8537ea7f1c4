//! How the lines of one input are laid out, and reading a line by it.

use super::columns::{Column, ColumnSet, Row};
use super::fields::{DELIMITERS, Fields, Splitter};
use super::json;
use super::lines::{Ending, Line};
use super::reader::Schema;
use super::values::{Context, Fault};

pub enum Layout<S: Schema> {
    Table(Header<S>, Splitter),
    Headerless(Splitter),
    Json,
}

pub enum Outcome<T> {
    Item(T),
    Blank,
    /// It ends inside quotes, so the next line may continue it.
    Open,
    Bad(Fault),
}

impl<T> From<Result<T, Fault>> for Outcome<T> {
    fn from(result: Result<T, Fault>) -> Self {
        result.map_or_else(Self::Bad, Self::Item)
    }
}

impl<S: Schema> Layout<S> {
    /// The layout that this line is the header of.
    pub fn from_header(line: &str) -> Option<Self> {
        let widest_first = |&delimiter: &u8| std::cmp::Reverse(line.bytes().filter(|&byte| byte == delimiter).count());
        let mut delimiters = DELIMITERS;
        delimiters.sort_by_key(widest_first);
        let mut splitter = Splitter::new(delimiters[0]);
        let header = Header::new(splitter.split(line))?;
        Some(Self::Table(header, splitter))
    }

    /// The layout that this line is a row of, among those that have no header.
    pub fn from_row(line: &str, context: &Context) -> Option<Self> {
        if line.trim_start().starts_with("{\"") || json::members(line).is_ok() {
            return Some(Self::Json);
        }
        let fits = |splitter: &mut Splitter| headerless::<S>(splitter, line, context, &mut None).is_some();
        DELIMITERS
            .into_iter()
            .map(Splitter::new)
            .find_map(|mut splitter| fits(&mut splitter).then_some(Self::Headerless(splitter)))
    }

    /// Whether its rows may hold keys, and so must not be kept or shown.
    pub fn has_secrets(&self) -> bool {
        matches!(self, Self::Table(header, _) if header.columns.iter().any(|(column, _)| matches!(column, Some(Column::AKey | Column::Secret))))
    }

    /// The header's names that mean nothing here, in case one is a column misspelt.
    pub fn ignored_columns(&self) -> Vec<&str> {
        let Self::Table(header, _) = self else { return Vec::new() };
        let ignored = header
            .columns
            .iter()
            .filter(|(column, name)| column.is_none() && !name.is_empty() && S::FURTHER_THAN.is_none());
        ignored.map(|(_, name)| name.as_str()).collect()
    }

    pub fn read(&mut self, line: Line, context: &Context, note: &mut Option<String>) -> Outcome<S::Item> {
        match self {
            Self::Table(header, splitter) => header.read(splitter.split(line.text), line.ending, context),
            Self::Headerless(splitter) => match headerless::<S>(splitter, line.text, context, note) {
                Some(result) => result.into(),
                None => match splitter.split(line.text) {
                    fields if fields.is_blank_from(0) => Outcome::Blank,
                    fields if fields.is_open => Outcome::Open,
                    fields => Outcome::Bad(format!(
                        "its {} columns are not laid out as a PBX writes them; it may be cut short",
                        fields.len()
                    )),
                },
            },
            Self::Json => json::members(line.text).and_then(|members| object::<S>(&members, context)).into(),
        }
    }
}

fn headerless<S: Schema>(
    splitter: &mut Splitter,
    line: &str,
    context: &Context,
    note: &mut Option<String>,
) -> Option<Result<S::Item, Fault>> {
    let fields = Some(splitter.split(line)).filter(|fields| !fields.is_open);
    let as_csv = fields.and_then(|fields| S::without_header(fields, context, note));
    // FreeSWITCH does not escape a quote in a caller's name.
    as_csv.or_else(|| S::without_header(splitter.split_unescaped(line)?, context, note))
}

fn object<S: Schema>(members: &json::Members, context: &Context) -> Result<S::Item, Fault> {
    let mut row = Row::new();
    members.iter().for_each(|(name, value)| put::<S>(&mut row, Column::named(name), name, value));
    let kind = S::kind(row.columns).ok_or_else(|| format!("the object lacks a key. {}", S::NEEDS))?;
    S::parse(kind, &row, context)
}

fn put<'a, S: Schema>(row: &mut Row<'a>, column: Option<Column>, name: &'a str, value: &'a str) {
    match (column, S::FURTHER_THAN) {
        (Some(column), known) if known.is_none_or(|known| known.has(column)) => row.set(column, value),
        // A billing export may carry these, and they must not be kept as further columns.
        (Some(Column::AKey | Column::Secret), _) => {}
        (_, Some(_)) if !name.is_empty() => row.further.push((name, value.trim())),
        _ => {}
    }
}

pub struct Header<S: Schema> {
    kind: S::Kind,
    columns: Vec<(Option<Column>, String)>,
    /// Some writers leave out empty columns at the end of a row, but never these.
    least_columns: usize,
}

impl<S: Schema> Header<S> {
    fn new(names: Fields) -> Option<Self> {
        let columns: Vec<_> = names.iter().map(|name| (Column::named(name), name.trim().to_owned())).collect();
        let mut found = ColumnSet::default();
        columns.iter().filter_map(|(column, _)| *column).for_each(|column| found.insert(column));
        let last_essential =
            columns.iter().rposition(|(column, _)| column.is_some_and(|column| S::ESSENTIAL.has(column)));
        Some(Self { kind: S::kind(found)?, least_columns: last_essential.map_or(0, |index| index + 1), columns })
    }

    fn read(&self, fields: Fields, ending: Ending, context: &Context) -> Outcome<S::Item> {
        let (found, expected) = (fields.len(), self.columns.len());
        if fields.is_open {
            return Outcome::Open;
        } else if fields.is_blank_from(0) {
            return Outcome::Blank;
        } else if found < self.least_columns || (found < expected && ending != Ending::Newline) {
            return Outcome::Bad(format!("it has {found} of the header's {expected} columns; it may be cut short"));
        } else if !fields.is_blank_from(expected) {
            return Outcome::Bad(format!(
                "it has {found} columns and the header has {expected}; put quotes around a value that holds the separator"
            ));
        }
        let mut row = Row::new();
        for (index, (column, name)) in self.columns.iter().enumerate() {
            put::<S>(&mut row, *column, name, fields.get(index));
        }
        S::parse(self.kind, &row, context).into()
    }
}
