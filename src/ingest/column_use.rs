//! What is made of each of an input's columns, for telling the user.

use serde::Serialize;

use super::catalogue::Log;

#[derive(Clone, Debug, Serialize)]
pub struct ColumnUse {
    /// Its name in the input, or in a log with no header, its place counted from 1.
    pub name: String,
    /// The column that it is read as, unless it is ignored.
    pub read_as: Option<&'static str>,
    pub known_by: Option<Evidence>,
    /// It counts only in rows where a likelier column is empty.
    pub is_fallback: bool,
}

impl ColumnUse {
    pub(super) fn of_log(log: &Log, width: usize) -> Vec<Self> {
        let use_of = |place: usize| {
            let read_as = log.columns.all().find(|(_, own)| *own == place).map(|(column, _)| column.name());
            Self { name: place.to_string(), read_as, known_by: read_as.map(|_| Evidence::Place), is_fallback: false }
        };
        (1..=width).map(use_of).collect()
    }
}

/// What gave a column its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Map,
    Name,
    Values,
    Place,
}
