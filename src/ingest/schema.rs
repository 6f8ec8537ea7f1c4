//! What a family of inputs must say about itself for its rows to be read.

use super::catalogue::Family;
use super::column_use::ColumnUse;
use super::columns::{Column, ColumnSet};
use super::fields::Fields;
use super::row::Row;
use super::values::{Context, Fault};

/// One family of inputs, such as events or cells.
pub trait Schema {
    type Item;
    /// Which of the family's tables a header announces.
    type Kind: Copy;

    /// The columns that it needs, in a sentence.
    const NEEDS: &str;
    /// The columns that a row may not stop short of.
    const ESSENTIAL: ColumnSet;
    /// If set, the columns outside it are kept in [`Row::further`].
    const FURTHER_THAN: Option<ColumnSet> = None;

    /// The family whose usual names its columns may go by.
    const FAMILY: Option<Family> = None;

    /// Whether its rows hold keys, and so must not be kept or shown.
    const IS_SECRET: bool = false;

    fn kind(columns: ColumnSet) -> Option<Self::Kind>;

    fn parse(kind: Self::Kind, row: &Row, context: &Context) -> Result<Self::Item, Fault>;

    /// Whether its own columns are the whole of it, given those that other systems' names would add.
    fn is_native(_: Self::Kind, _own: ColumnSet, _usual: ColumnSet) -> bool {
        true
    }

    /// Whether a table of its own columns makes any use of this one.
    fn reads(_: Self::Kind, _: Column) -> bool {
        true
    }

    /// Whether this kind is a table of calls, whose columns may be told by their values.
    fn is_calls(_: Self::Kind) -> bool {
        false
    }

    /// Parses a row. This is overridden by a family in which a row may be only part of an item.
    fn outcome(kind: Self::Kind, row: &Row, context: &Context) -> Outcome<Self::Item> {
        Self::parse(kind, row, context).into()
    }

    /// Reads a row of a layout that has no header.
    fn without_header(_: Fields, _: &Context) -> Option<Outcome<Self::Item>> {
        None
    }

    /// What [`Schema::without_header`] would make of each of the row's columns.
    fn uses_of(_: Fields, _: &Context) -> Option<Vec<ColumnUse>> {
        None
    }

    /// The name of the layout that [`Schema::without_header`] would read the row by.
    fn name_of(_: Fields, _: &Context) -> Option<&'static str> {
        None
    }
}

/// What came of reading one line.
pub enum Outcome<T> {
    Item(T),
    Blank,
    /// A line of a report that is no row of its table.
    Trimming,
    /// It ends inside quotes, so the next line may continue it.
    Open,
    /// It has keys that no survey has seen, and is to be read after one.
    NewKeys,
    Bad(Fault),
}

impl<T> From<Result<T, Fault>> for Outcome<T> {
    fn from(result: Result<T, Fault>) -> Self {
        result.map_or_else(Self::Bad, Self::Item)
    }
}
