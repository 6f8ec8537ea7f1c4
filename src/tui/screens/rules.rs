//! The rules, from which their settings are changed.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Table;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::source::Source;
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::table_view::SelectedRow;

pub const ENTRY: Entry = Entry {
    name: "rules",
    title: "Rules",
    key: Some('5'),
    help: "rules",
    open: Some(|route| ListingScreen::boxed(route, Rules)),
};

struct Rules;

impl Listing for Rules {
    const HAS_LINKS: bool = false;
    const HINTS: &[Hint] = &[Hint::new(Command::Set, "set")];

    fn source(&self) -> Source {
        Source::new(ENTRY.title, vec![Table::Rules])
    }

    fn handle(&self, command: Command, row: &SelectedRow) -> Option<Effect> {
        match command {
            Command::Set => Some(Effect::prompt(Purpose::Set, format!("{}.", row.get("rule")?))),
            _ => None,
        }
    }
}
