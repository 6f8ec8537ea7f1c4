//! The input rows that could not be read, and why.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Summary;
use crate::tui::source::Source;

pub const ENTRY: Entry = Entry {
    name: "rejected",
    title: "Rejected",
    key: None,
    help: "rejected rows",
    open: Some(|route| ListingScreen::boxed(route, Rejected)),
};

struct Rejected;

impl Listing for Rejected {
    const HAS_LINKS: bool = false;

    fn source(&self) -> Source {
        Source::summary(ENTRY.title, Summary::REJECTED)
    }
}
