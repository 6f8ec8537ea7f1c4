//! Which screen is on top, and the way back from it.
//!
//! There are three layers. The queue is always at the bottom, and keeps its filter, marks and selection. The screen
//! of any other route covers it, and an open case covers both.

use super::command::{CasePage, Command};
use super::effect::{Effect, Navigation};
use super::overlay::prompt::Purpose;
use super::route::Route;
use super::screens;
use super::screens::case::CaseScreen;
use super::screens::queue::QueueScreen;
use super::screens::screen::Screen;
use super::shared_state::SharedState;
use super::snapshot::Snapshot;
use super::source::Source;
use crate::model::CaseId;

/// How many screens Esc can go back through, besides the last one.
const MAX_HISTORY: usize = 32;

#[derive(Default)]
pub struct ScreenStack {
    pub queue: QueueScreen,
    pub route: Route,
    /// The screen at `route`, unless that is the queue.
    cover: Option<Box<dyn Screen>>,
    pub case: CaseScreen,
    history: Vec<Visited>,
}

/// A screen as it was left, with the case that was open over it.
#[derive(Default)]
struct Visited {
    route: Route,
    cover: Option<Box<dyn Screen>>,
    case: Option<CaseId>,
}

impl ScreenStack {
    pub fn top(&self, snapshot: &Snapshot) -> &dyn Screen {
        if self.shows_case(snapshot) { &self.case } else { self.cover.as_deref().unwrap_or(&self.queue) }
    }

    pub fn top_mut(&mut self, snapshot: &Snapshot) -> &mut dyn Screen {
        if self.shows_case(snapshot) { &mut self.case } else { self.cover.as_deref_mut().unwrap_or(&mut self.queue) }
    }

    fn shows_case(&self, snapshot: &Snapshot) -> bool {
        self.case.file(snapshot).is_some()
    }

    pub fn shows_queue(&self, snapshot: &Snapshot) -> bool {
        self.cover.is_none() && !self.shows_case(snapshot)
    }

    /// Whether going back has nothing left to do but clear what the ingests have said.
    pub fn can_dismiss_ingests(&self, shared: &SharedState) -> bool {
        self.cover.is_none() && self.case.id.is_none() && self.queue.can_dismiss_ingests(shared)
    }

    pub fn source(&self) -> Source {
        self.cover.as_ref().map(|screen| screen.source()).unwrap_or_default()
    }

    /// An open case has no filter of its own, so a filter that is typed over it is the queue's.
    pub fn filters_queue(&self, snapshot: &Snapshot) -> bool {
        self.cover.is_none() || self.shows_case(snapshot)
    }
    pub fn filter_mut(&mut self, snapshot: &Snapshot) -> &mut String {
        if !self.filters_queue(snapshot)
            && let Some(filter) = self.cover.as_mut().and_then(|screen| screen.filter_mut())
        {
            return filter;
        }
        &mut self.queue.query.filter
    }

    /// The covered screens are refreshed too, so that each is up to date when it is uncovered.
    pub fn refresh(&mut self, old: &Snapshot, new: &Snapshot) {
        self.queue.refresh(old, new);
        if let Some(screen) = &mut self.cover {
            screen.refresh(old, new);
        }
    }

    /// Offers the command to the top screen, and then carries out those that reach across layers.
    pub fn handle(&mut self, command: Command, shared: &SharedState) -> Option<Effect> {
        let snapshot = &shared.snapshot;
        // Going back from the queue first gives up a case that has been asked for and has yet to be read.
        if command == Command::Back && self.shows_queue(snapshot) && self.case.id.is_some() {
            self.case.id = None;
            return Some(Effect::Nothing);
        }
        if let Some(effect) = self.top_mut(snapshot).handle(command, shared) {
            return Some(effect);
        }

        match command {
            Command::Go(name) => self.go(Route::Named(name)),
            Command::Back => self.go_back(),
            Command::Show(page) => {
                // With no case in hand, the page of the case that Esc returns to must stay as it is.
                self.case.id = Some(self.top(snapshot).current_case(snapshot)?.id);
                self.case.turn_to(page);
            }
            Command::Filter => {
                self.case.id = None;
                return Some(Effect::prompt(Purpose::Filter, self.filter_mut(snapshot).clone()));
            }
            Command::Sort => self.queue.cycle_order(),
            Command::Merge => return Some(self.queue.merge_marked(&shared.keymap)),
            Command::NextUnassigned => return Some(self.select_next_unassigned(snapshot)),
            _ => return None,
        }
        Some(Effect::Nothing)
    }

    pub fn navigate(&mut self, navigation: Navigation) {
        match navigation {
            Navigation::Go(route) => self.go(route),
            Navigation::OpenCase(id) => {
                self.case.id = Some(id);
                self.case.turn_to(CasePage::Summary);
            }
            Navigation::FilterQueue(filter) => {
                self.go(Route::QUEUE);
                self.queue.query.filter = filter;
            }
        }
    }

    /// A screen that a command opens starts a new history, so going back from it leads to the queue.
    fn go(&mut self, route: Route) {
        let left = Visited {
            cover: std::mem::replace(&mut self.cover, screens::open(route.clone())),
            route: std::mem::replace(&mut self.route, route),
            case: self.case.id.take(),
        };
        if matches!(self.route, Route::Named(_)) {
            self.history.clear();
        } else {
            self.history.drain(..self.history.len().saturating_sub(MAX_HISTORY));
            self.history.push(left);
        }
    }

    fn go_back(&mut self) {
        let Visited { route, cover, case } = self.history.pop().unwrap_or_default();
        self.route = route;
        self.cover = cover;
        self.case.id = case;
    }

    /// If a case is open, the next one opens in its place.
    fn select_next_unassigned(&mut self, snapshot: &Snapshot) -> Effect {
        let Some(id) = self.queue.select_next_unassigned(&snapshot.cases) else {
            return Effect::Fail("Every open case here is assigned.".into());
        };
        let to_open = self.shows_case(snapshot).then_some(id);
        self.case.switch_to(to_open);
        Effect::Nothing
    }
}
