//! The one table of keys, from which the hint bar and the help are made too.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::console::Page;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Motion),
    Open,
    Show(Page),
    Back,
    Filter,
    NextTab,
    Act,
    FollowAdvice,
    Assign,
    Note,
    Close,
    Reopen,
    Export,
    Help,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    First,
    Last,
}

impl Motion {
    /// Where it leads from `at`, among places from 0 to `last`.
    pub fn from(self, at: usize, page: usize, last: usize) -> usize {
        let to = match self {
            Self::Up => at.saturating_sub(1),
            Self::Down => at.saturating_add(1),
            Self::PageUp => at.saturating_sub(page.max(1)),
            Self::PageDown => at.saturating_add(page.max(1)),
            Self::First => 0,
            Self::Last => last,
        };
        to.min(last)
    }
}

pub struct Binding {
    pub action: Action,
    keys: &'static [KeyCode],
    pub help: &'static str,
}

const fn bind(action: Action, keys: &'static [KeyCode], help: &'static str) -> Binding {
    Binding { action, keys, help }
}

pub const BINDINGS: &[Binding] = {
    use KeyCode::*;
    &[
        bind(Action::Move(Motion::Up), &[Up, Char('k')], "up"),
        bind(Action::Move(Motion::Down), &[Down, Char('j')], "down"),
        bind(Action::Move(Motion::PageUp), &[PageUp, Char('b')], "a page up"),
        bind(Action::Move(Motion::PageDown), &[PageDown, Char(' ')], "a page down"),
        bind(Action::Move(Motion::First), &[Home, Char('g')], "to the top"),
        bind(Action::Move(Motion::Last), &[End, Char('G')], "to the bottom"),
        bind(Action::Open, &[Enter], "open the case"),
        bind(Action::Show(Page::Evidence), &[Char('v')], "its evidence alone"),
        bind(Action::Show(Page::Ladder), &[Char('l')], "its signalling ladder"),
        bind(Action::Back, &[Esc], "back; clear the filter"),
        bind(Action::Filter, &[Char('/')], "filter the queue"),
        bind(Action::NextTab, &[Tab], "next view, or next part"),
        bind(Action::Act, &[Char('x')], "act, or undo an action"),
        bind(Action::FollowAdvice, &[Char('r')], "act as recommended"),
        bind(Action::Assign, &[Char('a')], "assign the case"),
        bind(Action::Note, &[Char('n')], "add a note"),
        bind(Action::Close, &[Char('c')], "close: fraud or honest"),
        bind(Action::Reopen, &[Char('o')], "reopen it"),
        bind(Action::Export, &[Char('e')], "export the case"),
        bind(Action::Help, &[Char('?'), F(1)], "this help"),
        bind(Action::Quit, &[Char('q')], "quit"),
    ]
};

impl Binding {
    pub fn key_names(&self) -> impl Iterator<Item = String> {
        self.keys.iter().map(|key| match key {
            KeyCode::PageUp => "PgUp".into(),
            KeyCode::PageDown => "PgDn".into(),
            key => key.to_string(),
        })
    }
}

impl Action {
    pub fn for_key(key: KeyEvent) -> Option<Self> {
        let is_plain = !key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT);
        BINDINGS.iter().find(|binding| is_plain && binding.keys.contains(&key.code)).map(|binding| binding.action)
    }

    /// The name of its first key.
    pub fn key_name(self) -> String {
        BINDINGS
            .iter()
            .find(|binding| binding.action == self)
            .and_then(|binding| binding.key_names().next())
            .unwrap_or_default()
    }
}
