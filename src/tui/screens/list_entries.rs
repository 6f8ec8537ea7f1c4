//! The entries of one list.

use super::listing::Listing;
use crate::app::Summary;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::source::{Source, Subject};
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::table_view::SelectedRow;

pub struct ListEntries {
    pub name: String,
}

impl Listing for ListEntries {
    const HINTS: &[Hint] = &[Hint::new(Command::Add, "add"), Hint::new(Command::Remove, "remove")];

    fn source(&self) -> Source {
        Source::summary(format!("List {}", self.name), Summary::LIST_ENTRIES).about(Subject::List(self.name.clone()))
    }

    fn handle(&self, command: Command, row: &SelectedRow) -> Option<Effect> {
        let list = &self.name;
        match command {
            Command::Add => {
                let kind = row.get("kind").unwrap_or("number");
                Some(Effect::prompt(Purpose::Add, format!("{list} {kind} ")))
            }
            Command::Remove => {
                let kind = row.get("kind")?;
                let value = row.get("value")?;
                Some(Effect::prompt(Purpose::Remove, format!("{list} {kind} {value}")))
            }
            _ => None,
        }
    }
}
