//! The authentication centre's mobiles, and its report.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Table;
use crate::report::Report;
use crate::tui::source::Source;

pub const ENTRY: Entry = Entry {
    name: "centre",
    title: "Authentication centre",
    key: None,
    help: "the authentication centre",
    open: Some(|route| ListingScreen::boxed(route, Centre)),
};

struct Centre;

impl Listing for Centre {
    fn source(&self) -> Source {
        let mut tables = vec![Table::Mobiles];
        tables.extend(Report::Authentication.tables());
        Source::new(ENTRY.title, tables)
    }
}
