//! The audit log.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Summary;
use crate::tui::source::Source;

pub const ENTRY: Entry = Entry {
    name: "audit",
    title: "Audit",
    key: None,
    help: "the audit log",
    open: Some(|route| ListingScreen::boxed(route, Audit)),
};

struct Audit;

impl Listing for Audit {
    const HAS_LINKS: bool = false;

    fn source(&self) -> Source {
        Source::summary(ENTRY.title, Summary::AUDIT)
    }
}
