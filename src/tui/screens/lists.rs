//! The lists, each of which opens on its entries.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Summary;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::source::Source;
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::table_view::SelectedRow;

pub const ENTRY: Entry = Entry {
    name: "lists",
    title: "Lists",
    key: Some('6'),
    help: "lists",
    open: Some(|route| ListingScreen::boxed(route, Lists)),
};

struct Lists;

impl Listing for Lists {
    const HINTS: &[Hint] = &[Hint::new(Command::Add, "add")];

    fn source(&self) -> Source {
        Source::summary(ENTRY.title, Summary::LISTS)
    }

    fn handle(&self, command: Command, row: &SelectedRow) -> Option<Effect> {
        match command {
            Command::Add => Some(Effect::prompt(Purpose::Add, format!("{} number ", row.get("list")?))),
            _ => None,
        }
    }
}
