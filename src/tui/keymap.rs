//! The one table of keys, from which the hint bar, the help and the palette are made too.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::console::Page;
use super::screens::Place;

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
    Go(Place),
    Find,
    Ingest,
    Linked,
    Palette,
    Park,
    Classify,
    Mark,
    Merge,
    NextUnassigned,
    Sort,
    Copy,
    Mask,
    Freeze,
    Add,
    Remove,
    Set,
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
    /// In the palette, and in the user's file of keys.
    pub name: &'static str,
    keys: &'static [KeyCode],
    pub help: &'static str,
}

const fn bind(action: Action, name: &'static str, keys: &'static [KeyCode], help: &'static str) -> Binding {
    Binding { action, name, keys, help }
}

pub const BINDINGS: &[Binding] = {
    use KeyCode::{Char, Down, End, Enter, Esc, F, Home, PageDown, PageUp, Tab, Up};
    &[
        bind(Action::Move(Motion::Up), "up", &[Up, Char('k')], "up"),
        bind(Action::Move(Motion::Down), "down", &[Down, Char('j')], "down"),
        bind(Action::Move(Motion::PageUp), "page-up", &[PageUp, Char('b')], "a page up"),
        bind(Action::Move(Motion::PageDown), "page-down", &[PageDown, Char(' ')], "a page down"),
        bind(Action::Move(Motion::First), "top", &[Home, Char('g')], "to the top"),
        bind(Action::Move(Motion::Last), "bottom", &[End, Char('G')], "to the bottom"),
        bind(Action::Open, "open", &[Enter], "open, or follow"),
        bind(Action::Back, "back", &[Esc], "back; clear the filter"),
        bind(Action::Filter, "filter", &[Char('/')], "filter"),
        bind(Action::NextTab, "next", &[Tab], "next view, or next part"),
        bind(Action::Palette, "palette", &[Char(':')], "every command"),
        bind(Action::Go(Place::Overview), "overview", &[Char('1')], "the overview"),
        bind(Action::Go(Place::Cases), "cases", &[Char('2')], "the case queue"),
        bind(Action::Go(Place::Alarms), "alarms", &[Char('3')], "alarms, live"),
        bind(Action::Go(Place::Actions), "actions", &[Char('4')], "actions"),
        bind(Action::Go(Place::Rules), "rules", &[Char('5')], "rules"),
        bind(Action::Go(Place::Lists), "lists", &[Char('6')], "lists"),
        bind(Action::Go(Place::Reports), "reports", &[Char('7')], "reports"),
        bind(Action::Find, "find", &[Char('f')], "look up an identity"),
        bind(Action::Quit, "quit", &[Char('q')], "quit"),
        bind(Action::FollowAdvice, "advised", &[Char('r')], "act as recommended"),
        bind(Action::Act, "act", &[Char('x')], "act, or undo an action"),
        bind(Action::Close, "close", &[Char('c')], "close: fraud or honest"),
        bind(Action::Reopen, "reopen", &[Char('o')], "reopen the case"),
        bind(Action::Assign, "assign", &[Char('a')], "assign it"),
        bind(Action::Note, "note", &[Char('n')], "add a note"),
        bind(Action::Park, "park", &[Char('p')], "park it until a date"),
        bind(Action::Mark, "mark", &[Char('m')], "mark it, with others"),
        bind(Action::Merge, "merge", &[Char('M')], "merge the marked"),
        bind(Action::NextUnassigned, "unassigned", &[Char('u')], "next unassigned"),
        bind(Action::Sort, "sort", &[Char('s')], "sort the queue"),
        bind(Action::Show(Page::Evidence), "evidence", &[Char('v')], "its evidence alone"),
        bind(Action::Show(Page::Timeline), "timeline", &[Char('t')], "its timeline"),
        bind(Action::Show(Page::Map), "map", &[Char('w')], "where: its map"),
        bind(Action::Show(Page::Ladder), "ladder", &[Char('l')], "its signalling ladder"),
        bind(Action::Linked, "linked", &[Char('L')], "its linked numbers"),
        bind(Action::Export, "export", &[Char('e')], "export"),
        bind(Action::Copy, "copy", &[Char('y')], "copy the number"),
        bind(Action::Mask, "mask", &[Char('#')], "mask numbers"),
        bind(Action::Help, "help", &[Char('?'), F(1)], "this help"),
        // The help has no room for these. Their screens' hints and the palette have them.
        bind(Action::Freeze, "freeze", &[Char('z')], "freeze a listing, or let it run"),
        bind(Action::Add, "add", &[Char('+')], "add to a list"),
        bind(Action::Remove, "remove", &[Char('-')], "remove an entry from a list"),
        bind(Action::Set, "set", &[Char('=')], "change a setting"),
        bind(Action::Ingest, "ingest", &[], "read a file of records"),
        bind(Action::Classify, "classify", &[], "change the case's fraud type"),
        bind(Action::Go(Place::Centre), "centre", &[], "the authentication centre"),
        bind(Action::Go(Place::Firewall), "firewall", &[], "the SMS firewall"),
        bind(Action::Go(Place::Rejected), "rejected", &[], "rejected rows"),
        bind(Action::Go(Place::Audit), "audit", &[], "the audit log"),
    ]
};

/// How many of the bindings the help shows.
pub const IN_HELP: usize = 40;

static REBOUND: OnceLock<BTreeMap<&'static str, Vec<KeyCode>>> = OnceLock::new();

/// Gives commands other keys for the rest of the process. A key that is taken leaves its old command.
pub fn rebind(wanted: &BTreeMap<String, Vec<String>>) -> Result<()> {
    let mut rebound = BTreeMap::new();
    for (name, keys) in wanted {
        let names = || BINDINGS.iter().map(|binding| binding.name).collect::<Vec<_>>().join(", ");
        let binding = BINDINGS.iter().find(|binding| binding.name == name);
        let binding = binding.with_context(|| format!("keys.{name} is no command; those are {}", names()))?;
        let key = |text: &String| {
            named_key(text).with_context(|| {
                format!("keys.{name}: {text:?} is not a key; write one character, or a name such as Enter or F2")
            })
        };
        rebound.insert(binding.name, keys.iter().map(key).collect::<Result<_>>()?);
    }
    REBOUND.get_or_init(|| rebound);
    Ok(())
}

fn name_of(key: KeyCode) -> String {
    match key {
        KeyCode::PageUp => "PgUp".into(),
        KeyCode::PageDown => "PgDn".into(),
        key => key.to_string(),
    }
}

fn named_key(name: &str) -> Option<KeyCode> {
    use KeyCode::{Backspace, Char, Delete, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up};
    let named = [Up, Down, Left, Right, PageUp, PageDown, Home, End, Enter, Esc, Tab, Backspace, Delete, Char(' ')];
    let by_name = || named.into_iter().chain((1..=12).map(F)).find(|key| name_of(*key).eq_ignore_ascii_case(name));
    name.parse().ok().map(Char).or_else(by_name)
}

impl Binding {
    fn keys(&self) -> Vec<KeyCode> {
        let is_taken =
            |key: &KeyCode| REBOUND.get().is_some_and(|rebound| rebound.values().any(|keys| keys.contains(key)));
        let own = REBOUND.get().and_then(|rebound| rebound.get(self.name)).cloned();
        own.unwrap_or_else(|| self.keys.iter().copied().filter(|key| !is_taken(key)).collect())
    }

    pub fn key_names(&self) -> impl Iterator<Item = String> {
        self.keys().into_iter().map(name_of)
    }
}

/// The files that follow `ingest` in the palette, if any do.
pub fn ingest_argument(typed: &str) -> Option<&str> {
    typed.trim().strip_prefix("ingest ").map(str::trim_start)
}

/// The commands that the palette offers for what has been typed, the likeliest first.
pub fn matching(typed: &str) -> Vec<&'static Binding> {
    let typed = if ingest_argument(typed).is_some() { "ingest".into() } else { typed.trim().to_lowercase() };
    let is_offered = |binding: &&Binding| !matches!(binding.action, Action::Move(_) | Action::Palette | Action::Back);
    let mut found: Vec<_> = BINDINGS.iter().filter(is_offered).collect();
    found.retain(|binding| binding.name.contains(&typed) || binding.help.to_lowercase().contains(&typed));
    found.sort_by_key(|binding| {
        (binding.name != typed && (typed.as_str(), binding.name) != ("q", "quit"), !binding.name.starts_with(&typed))
    });
    found
}

impl Action {
    pub fn for_key(key: KeyEvent) -> Option<Self> {
        let is_plain = !key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT);
        BINDINGS.iter().find(|binding| is_plain && binding.keys().contains(&key.code)).map(|binding| binding.action)
    }

    /// The name of its first key, or else how the palette reaches it.
    pub fn key_name(self) -> String {
        let binding = BINDINGS.iter().find(|binding| binding.action == self);
        binding
            .map(|binding| binding.key_names().next().unwrap_or_else(|| format!(":{}", binding.name)))
            .unwrap_or_default()
    }
}
