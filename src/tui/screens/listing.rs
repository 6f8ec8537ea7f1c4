//! What the screens that are tables have in common: moving, filtering, freezing, following a row and exporting.

use ratatui::Frame;
use ratatui::layout::Rect;

use super::screen::Screen;
use crate::model::CaseId;
use crate::tui::command::Command;
use crate::tui::effect::{Effect, Navigation};
use crate::tui::overlay::prompt::Purpose;
use crate::tui::route::Route;
use crate::tui::shared_state::SharedState;
use crate::tui::snapshot::Snapshot;
use crate::tui::source::Source;
use crate::tui::task::Export;
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::table_view::{SelectedRow, TableView};

/// What sets one screen of tables apart from the others. [`ListingScreen`] makes a [`Screen`] of it.
pub trait Listing: 'static {
    /// Whether its rows lead anywhere, so that the hints should offer to open one.
    const HAS_LINKS: bool = true;
    /// Whether it opens on the first table that has rows.
    const SKIPS_EMPTY_TABLES: bool = false;
    /// The hints for its own commands.
    const HINTS: &[Hint] = &[];

    fn source(&self) -> Source;

    /// Sees each command first, and gives `None` for one that it leaves to [`ListingScreen`].
    fn handle(&self, _command: Command, _row: &SelectedRow) -> Option<Effect> {
        None
    }

    fn draw(&self, frame: &mut Frame, area: Rect, view: &mut TableView, shared: &SharedState) {
        view.draw(frame, area, &self.source().title, &shared.snapshot);
    }
}

pub struct ListingScreen<L> {
    listing: L,
    view: TableView,
}

impl<L: Listing> ListingScreen<L> {
    pub fn boxed(route: Route, listing: L) -> Box<dyn Screen> {
        Box::new(Self { listing, view: TableView::new(route) })
    }
}

impl<L: Listing> Screen for ListingScreen<L> {
    fn handle(&mut self, command: Command, shared: &SharedState) -> Option<Effect> {
        let snapshot = &shared.snapshot;
        let row = self.view.selected_row(snapshot);
        if let Some(effect) = self.listing.handle(command, &row) {
            return Some(effect);
        }

        match command {
            Command::Move(motion) => self.view.move_selection(motion, snapshot),
            Command::NextTab => self.view.next_table(snapshot),
            Command::Freeze => self.view.is_frozen = !self.view.is_frozen,
            Command::Filter => return Some(Effect::prompt(Purpose::Filter, &self.view.filter)),
            Command::Back if !self.view.filter.is_empty() => self.view.filter.clear(),
            Command::Open => return Some(follow(&row, snapshot)),
            Command::Export => {
                let source = self.source();
                let name = export_name(&source.title);
                return Some(Effect::prompt(Purpose::Export(Export::Tables(source)), name));
            }
            _ => return None,
        }
        Some(Effect::Nothing)
    }

    fn hints(&self, shared: &SharedState) -> Vec<Hint> {
        let mut hints = vec![Hint::new(Command::Back, "back")];
        if L::HAS_LINKS {
            hints.push(Hint::new(Command::Open, "open"));
        }
        if shared.snapshot.tables.len() > 1 {
            hints.push(Hint::new(Command::NextTab, "next table"));
        }
        hints.extend(L::HINTS);
        hints.push(Hint::new(Command::Filter, "filter"));
        hints.push(Hint::new(Command::Export, "export"));
        hints.push(Hint::new(Command::Palette, "commands"));
        hints
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, shared: &SharedState) {
        self.listing.draw(frame, area, &mut self.view, shared);
    }

    fn source(&self) -> Source {
        self.listing.source()
    }

    fn refresh(&mut self, old: &Snapshot, new: &Snapshot) {
        if L::SKIPS_EMPTY_TABLES && new.route != old.route {
            self.view.skip_empty_tables(new);
        }
        self.view.follow_selection(old, new);
    }

    fn is_frozen(&self) -> bool {
        self.view.is_frozen
    }

    fn click(&mut self, y: u16, snapshot: &Snapshot) -> Effect {
        let count = self.view.rows(snapshot).len();
        if self.view.cursor.click(y, count) { Effect::Run(Command::Open) } else { Effect::Nothing }
    }

    fn filter_mut(&mut self) -> Option<&mut String> {
        Some(&mut self.view.filter)
    }

    fn identity(&self, snapshot: &Snapshot) -> Option<String> {
        self.view.selected_row(snapshot).identity_other_than(&snapshot.looked_up).map(str::to_owned)
    }
}

/// Opens the list, the case or the number that the row names.
fn follow(row: &SelectedRow, snapshot: &Snapshot) -> Effect {
    if let Some(list) = row.get("list") {
        Effect::go(Route::List(list.to_owned()))
    } else if let Some(case) = row.get("case").and_then(|id| id.parse().ok()) {
        Effect::Navigate(Navigation::OpenCase(CaseId(case)))
    } else if let Some(identity) = row.identity_other_than(&snapshot.looked_up) {
        Effect::go(Route::LookUp(identity.to_owned()))
    } else {
        Effect::Nothing
    }
}

/// The file name that is offered for exporting the screen with this title.
pub fn export_name(title: &str) -> String {
    let name = title.to_lowercase().trim_start_matches("report ").replace([' ', '/', '+'], "-");
    format!("{}.html", name.trim_start_matches('-'))
}
