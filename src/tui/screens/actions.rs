//! The actions that have been taken, and how each stands.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Table;
use crate::tui::source::Source;

pub const ENTRY: Entry = Entry {
    name: "actions",
    title: "Actions",
    key: Some('4'),
    help: "actions",
    open: Some(|route| ListingScreen::boxed(route, Actions)),
};

struct Actions;

impl Listing for Actions {
    fn source(&self) -> Source {
        Source::new(ENTRY.title, vec![Table::Actions])
    }
}
