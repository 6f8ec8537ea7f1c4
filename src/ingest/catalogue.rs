//! The layouts that are known, from `data/layouts.toml` and the user's own files.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::columns::Column;
use crate::model::Zone;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    Calls,
    Cells,
    Subscribers,
    Lists,
}

/// A header's name in lower case, with only its letters and digits, and no accents.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "String")]
pub struct Name(pub String);

impl<T: AsRef<str>> From<T> for Name {
    fn from(text: T) -> Self {
        let letters = text.as_ref().chars().flat_map(char::to_lowercase).filter(|c| c.is_alphanumeric());
        Self(letters.map(without_accent).collect())
    }
}

fn without_accent(letter: char) -> char {
    match letter {
        'á' => 'a',
        'é' => 'e',
        'í' => 'i',
        'ó' => 'o',
        'ú' | 'ü' => 'u',
        'ñ' => 'n',
        other => other,
    }
}

/// What the field at one place in a header means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Meaning {
    /// The place is counted from 0.
    pub place: usize,
    pub column: Column,
}

impl Meaning {
    fn find(header: &[Name], name: &Name, column: Column) -> Option<Self> {
        let place = header.iter().position(|own| own == name)?;
        Some(Self { place, column })
    }
}

/// The name with which `--map` says that a table lacks a column.
const NO_COLUMN: &str = "none";

type Names = BTreeMap<Column, Vec<Name>>;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Catalogue {
    names: BTreeMap<Family, Names>,
    pub tables: Vec<KnownTable>,
    pub logs: Vec<Log>,
    /// The names from `--map`, which overrule every other name.
    #[serde(skip)]
    mapped: Vec<(Column, Name)>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KnownTable {
    pub name: String,
    /// A header is this table's if it has all of these names.
    has: Vec<Name>,
    #[serde(default)]
    names: Names,
    #[serde(default)]
    pub pbx: bool,
    pub zone: Option<Zone>,
    /// A row in which this column is empty is a leg of the call above it.
    pub leg_lacks: Option<Column>,
    /// Why the table is not read, if it is not.
    pub refuse: Option<String>,
    pub sample: Option<String>,
}

impl KnownTable {
    /// In a PBX's table, `direction` may be a leg's and not the call's. It counts only if the table names it.
    pub(super) fn believes(&self, column: Column) -> bool {
        !self.pbx || column != Column::Direction || self.names.contains_key(&column)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Log {
    pub name: String,
    /// The fewest and the most fields that a row has.
    pub widths: (usize, usize),
    pub begins: Option<String>,
    pub zone: Option<Zone>,
    pub columns: Places,
    #[serde(default)]
    pub id_is_epoch: bool,
    pub sample: Option<String>,
}

/// The places of a log's columns, counted from 1.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, usize>")]
pub struct Places {
    by_column: BTreeMap<Column, usize>,
    /// A further time, which tells the log from others of its width. It is 0 if there is none.
    pub created: usize,
}

impl Places {
    /// Gives 0 for a column that the log lacks.
    pub fn of(&self, column: Column) -> usize {
        self.by_column.get(&column).copied().unwrap_or(0)
    }

    pub fn all(&self) -> impl Iterator<Item = (Column, usize)> {
        self.by_column.iter().map(|(column, place)| (*column, *place))
    }
}

impl TryFrom<BTreeMap<String, usize>> for Places {
    type Error = String;

    fn try_from(named: BTreeMap<String, usize>) -> Result<Self, String> {
        let mut places = Self::default();
        for (name, place) in named.into_iter().filter(|(_, place)| *place > 0) {
            let column = match name.as_str() {
                "created" => {
                    places.created = place;
                    continue;
                }
                "outcome" => Column::Status,
                "channel" => Column::FromChannel,
                _ => Column::try_from(name)?,
            };
            places.by_column.insert(column, place);
        }
        Ok(places)
    }
}

static BUILT_IN: LazyLock<Catalogue> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("../../data/layouts.toml")).unwrap_or_default());

impl Catalogue {
    pub fn built_in() -> &'static Self {
        &BUILT_IN
    }

    /// These layouts, after those of a user's file.
    pub fn after(mut self, text: &str) -> Result<Self> {
        let own: Self = toml_edit::de::from_str(text)?;
        for (family, names) in own.names {
            for (column, names) in names {
                self.names.entry(family).or_default().entry(column).or_default().splice(..0, names);
            }
        }
        self.tables.splice(..0, own.tables);
        self.logs.splice(..0, own.logs);
        Ok(self)
    }

    /// Adds a name for a column, from `COLUMN=NAME`.
    pub fn map(&mut self, pair: &str) -> Result<()> {
        let (column, name) = pair.split_once('=').context("write --map COLUMN=NAME, as in callee=Destino")?;
        let column = Column::try_from(column.to_owned()).map_err(anyhow::Error::msg)?;
        self.mapped.push((column, name.into()));
        Ok(())
    }

    /// Each layout's name and sample.
    pub fn samples(&self) -> impl Iterator<Item = (&str, &str)> {
        let readable = self.tables.iter().filter(|table| table.refuse.is_none());
        let tables = readable.filter_map(|table| Some((table.name.as_str(), table.sample.as_deref()?)));
        let logs = self.logs.iter().filter_map(|log| Some((log.name.as_str(), log.sample.as_deref()?)));
        tables.chain(logs)
    }

    pub(super) fn table(&self, header: &[Name]) -> Option<&KnownTable> {
        self.tables.iter().find(|table| table.has.iter().all(|name| header.contains(name)))
    }

    pub(super) fn mapped(&self, header: &[Name]) -> Vec<Meaning> {
        self.mapped.iter().filter_map(|(column, name)| Meaning::find(header, name, *column)).collect()
    }

    /// Whether `--map` has said that there is no such column.
    pub(super) fn is_declined(&self, column: Column) -> bool {
        self.mapped.iter().any(|(mapped, name)| *mapped == column && name.0 == NO_COLUMN)
    }

    /// Whether `--map` has said which of this header's names is the column, or that none is.
    pub(super) fn is_settled(&self, column: Column, header: &[Name]) -> bool {
        self.is_declined(column) || self.mapped(header).iter().any(|meaning| meaning.column == column)
    }

    /// The columns to which `--map` gave only names that this header lacks.
    pub(super) fn unmatched(&self, header: &[Name]) -> Vec<Column> {
        self.mapped.iter().map(|(column, _)| *column).filter(|column| !self.is_settled(*column, header)).collect()
    }

    /// The meanings of the header's names that are usual ones, the likeliest first.
    pub(super) fn usual(&self, family: Family, table: Option<&KnownTable>, header: &[Name]) -> Vec<Meaning> {
        let table_names = table.map(|table| &table.names);
        let family_names = self.names.get(&family);

        let mut found = Vec::new();
        for (column, names) in table_names.into_iter().chain(family_names).flatten() {
            for name in names {
                if let Some(meaning) = Meaning::find(header, name, *column)
                    && !found.contains(&meaning)
                {
                    found.push(meaning);
                }
            }
        }
        found.retain(|meaning| table.is_none_or(|table| table.believes(meaning.column)));
        found
    }
}
