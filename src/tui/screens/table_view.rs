//! What keys do on the screens that are tables.

use clap::ValueEnum;

use crate::model::CaseId;
use crate::model::table::{Datum, Kind};
use crate::report::Report;
use crate::report::forms::shown;
use crate::tui::console::{Console, Page, Viewport};
use crate::tui::keymap::Action;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::screens::{Place, Screen, TableData};
use crate::tui::task::Task;

/// How many screens Esc can go back through.
const LONGEST_TRAIL: usize = 32;

#[derive(Default)]
pub struct Browser {
    pub sheet: usize,
    pub row: usize,
    pub filter: String,
    pub view: Viewport,
    pub is_frozen: bool,
}

impl Console {
    pub fn is_browsing(&self) -> bool {
        self.query.screen != Screen::QUEUE && self.open_file().is_none()
    }

    pub fn sheet(&self) -> Option<&TableData> {
        self.snapshot.sheets.get(self.browser.sheet).filter(|_| self.snapshot.screen == self.query.screen)
    }

    /// Those that the filter lets through.
    pub fn rows(&self) -> Vec<&Vec<Datum>> {
        let Some(TableData { shape, rows }) = self.sheet() else { return Vec::new() };
        let filter = self.browser.filter.to_lowercase();
        let passes = |row: &&Vec<Datum>| {
            let text = shown(*shape, row, self.snapshot.presentation.zone, "%b %d %H:%M").join(" ").to_lowercase();
            filter.split_whitespace().all(|word| text.contains(word))
        };
        rows.iter().filter(|row| filter.is_empty() || passes(row)).collect()
    }

    /// The selected row's first value in a column that `is_wanted`.
    fn field(&self, is_wanted: impl Fn(&str, Kind, &str) -> bool) -> Option<String> {
        let (shape, row) = (self.sheet()?.shape, *self.rows().get(self.browser.row)?);
        let mut cells = shape.columns.iter().zip(shown(shape, row, self.snapshot.presentation.zone, "%F"));
        cells.find(|((name, kind), cell)| !cell.is_empty() && is_wanted(name, *kind, cell)).map(|(_, cell)| cell)
    }

    fn named(&self, wanted: &str) -> Option<String> {
        self.field(|name, _, _| name == wanted)
    }

    /// The selected row's number or handset, other than the one being looked up.
    pub fn identity(&self) -> Option<String> {
        self.field(|_, kind, cell| kind == Kind::Identity && cell != self.snapshot.looked_up)
    }

    pub fn go(&mut self, screen: Screen) {
        let left = (
            std::mem::replace(&mut self.query.screen, screen),
            self.query.case.take(),
            std::mem::take(&mut self.browser),
        );
        if matches!(self.query.screen, Screen::At(_)) {
            self.trail.clear();
        } else {
            self.trail.drain(..self.trail.len().saturating_sub(LONGEST_TRAIL));
            self.trail.push(left);
        }
    }

    /// `Err` gives back an action that is the same on every screen.
    pub fn browse(&mut self, action: Action) -> Result<Option<Task>, Action> {
        match (action, self.query.screen.clone()) {
            (Action::Move(motion), _) => {
                self.browser.row =
                    motion.from(self.browser.row, self.browser.view.page, self.rows().len().saturating_sub(1));
            }
            (Action::NextTab, _) => {
                self.browser.sheet = (self.browser.sheet + 1) % self.snapshot.sheets.len().max(1);
                self.browser.row = 0;
            }
            (Action::Filter, _) => self.prompt(Purpose::Filter, self.browser.filter.clone()),
            (Action::Freeze, _) => self.browser.is_frozen ^= true,
            (Action::Back, _) if !self.browser.filter.is_empty() => self.browser.filter.clear(),
            (Action::Back, _) => {
                (self.query.screen, self.query.case, self.browser) =
                    self.trail.pop().unwrap_or((Screen::QUEUE, None, Browser::default()));
            }
            (Action::Open, screen) => self.follow(&screen),
            (Action::Export, screen) => {
                let screen = self.chosen_report().map_or(screen, Screen::Report);
                let name = screen.title().to_lowercase().trim_start_matches("report ").replace([' ', '/', '+'], "-");
                self.prompt(Purpose::ExportScreen(screen), format!("{}.html", name.trim_start_matches('-')));
            }
            (Action::Add, Screen::List(name)) => {
                self.prompt(Purpose::Add, format!("{name} {} ", self.named("kind").unwrap_or("number".into())));
            }
            (Action::Add, Screen::At(Place::Lists)) => {
                self.prompt(Purpose::Add, self.named("list").map(|name| name + " number ").unwrap_or_default());
            }
            (Action::Remove, Screen::List(name)) => {
                let entry = self.named("kind").zip(self.named("value"));
                self.prompt(
                    Purpose::Remove,
                    entry.map(|(kind, value)| format!("{name} {kind} {value}")).unwrap_or_default(),
                );
            }
            (Action::Set, Screen::At(Place::Rules)) => {
                self.prompt(Purpose::Set, self.named("rule").map(|rule| rule + ".").unwrap_or_default());
            }
            _ => return Err(action),
        }
        Ok(None)
    }

    fn chosen_report(&self) -> Option<Report> {
        Report::from_str(&self.named("report").filter(|_| self.query.screen == Screen::At(Place::Reports))?, false).ok()
    }

    fn follow(&mut self, screen: &Screen) {
        if let Some(report) = self.chosen_report() {
            self.go(Screen::Report(report));
        } else if let Some(list) = self.named("list") {
            self.go(Screen::List(list));
        } else if let Some(fraud_type) = self.named("fraud_type").filter(|_| *screen == Screen::At(Place::Overview)) {
            self.go(Screen::QUEUE);
            self.query.filter = format!("type:{fraud_type}");
        } else if let Some(case) = self.named("case").and_then(|id| id.parse().ok()) {
            (self.query.case, self.page, self.case) = (Some(CaseId(case)), Page::Overview, Viewport::default());
        } else if let Some(identity) = self.identity() {
            self.go(Screen::LookUp(identity));
        }
    }
}
