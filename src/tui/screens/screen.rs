//! What the console needs of a screen.

use crossterm::event::KeyCode;
use ratatui::Frame;
use ratatui::layout::Rect;

use crate::model::Case;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::keymap::Binding;
use crate::tui::route::Route;
use crate::tui::shared_state::SharedState;
use crate::tui::snapshot::Snapshot;
use crate::tui::source::Source;
use crate::tui::widgets::hint_bar::Hint;

/// What fills the console between its bars. A screen never touches the store: it draws from the snapshot.
pub trait Screen {
    /// Gives `None` for a command that the screen leaves to the console.
    fn handle(&mut self, command: Command, shared: &SharedState) -> Option<Effect>;

    /// The commands that apply now, the most useful first.
    fn hints(&self, shared: &SharedState) -> Vec<Hint>;

    fn draw(&mut self, frame: &mut Frame, area: Rect, shared: &SharedState);

    /// What the worker is to read into the snapshot's tables.
    fn source(&self) -> Source {
        Source::default()
    }

    /// Is called just before `new` replaces `old`, so that a selection can follow its item.
    fn refresh(&mut self, _old: &Snapshot, _new: &Snapshot) {}

    /// A frozen screen gets only the snapshots that a key has asked for.
    fn is_frozen(&self) -> bool {
        false
    }

    /// Takes a click on the terminal's row `y`.
    fn click(&mut self, _y: u16, _snapshot: &Snapshot) -> Effect {
        Effect::Nothing
    }

    /// The text that the filter's prompt edits.
    fn filter_mut(&mut self) -> Option<&mut String> {
        None
    }

    /// The case that keys act on.
    fn current_case<'a>(&self, _snapshot: &'a Snapshot) -> Option<&'a Case> {
        None
    }

    /// The number or handset that is copied, or offered for a look-up.
    fn identity(&self, snapshot: &Snapshot) -> Option<String> {
        self.current_case(snapshot).map(|case| case.subject.to_string())
    }
}

type Constructor = fn(Route) -> Box<dyn Screen>;

/// How the user reaches a screen.
pub struct Entry {
    /// The command's name in the palette, and in the user's file of keys.
    pub name: &'static str,
    pub title: &'static str,
    /// A screen with a key is also in the title bar and the help.
    pub key: Option<char>,
    pub help: &'static str,
    /// Only the queue has none, since it is never closed.
    pub open: Option<Constructor>,
}

impl Entry {
    pub fn command(&self) -> Command {
        Command::Go(self.name)
    }

    pub fn binding(&self) -> Binding {
        let keys = self.key.into_iter().map(KeyCode::Char).collect();
        Binding { command: self.command(), name: self.name, keys, help: self.help }
    }
}
