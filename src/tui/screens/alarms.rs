//! The alarms, as they are raised.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Summary;
use crate::tui::command::Command;
use crate::tui::source::Source;
use crate::tui::widgets::hint_bar::Hint;

pub const ENTRY: Entry = Entry {
    name: "alarms",
    title: "Alarms",
    key: Some('3'),
    help: "alarms, live",
    open: Some(|route| ListingScreen::boxed(route, Alarms)),
};

struct Alarms;

impl Listing for Alarms {
    const HINTS: &[Hint] = &[Hint::new(Command::Freeze, "freeze")];

    fn source(&self) -> Source {
        Source::summary(ENTRY.title, Summary::ALARMS)
    }
}
