//! Everything that the store has on one number or handset.

use super::listing::Listing;
use crate::app::{Summary, Table};
use crate::tui::source::{Source, Subject};

pub struct LookUp {
    /// The identity as it was typed.
    pub identity: String,
}

impl Listing for LookUp {
    const SKIPS_EMPTY_TABLES: bool = true;

    fn source(&self) -> Source {
        let tables = vec![
            Table::Records,
            Table::Stored(Summary::CASES_OF),
            Table::Stored(Summary::ALARMS_OF),
            Table::Stored(Summary::ON_FILE),
            Table::Stored(Summary::ALIASES_OF),
            Table::Stored(Summary::DOMAINS_OF),
        ];
        Source::new(&self.identity, tables).about(Subject::Identity(self.identity.clone()))
    }
}
