//! The one table of keys, from which the hint bar, the help and the palette are made too.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use crossterm::event::KeyCode::{
    Backspace, Char, Delete, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up,
};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::command::{CasePage, Command, Motion};

const FUNCTION_KEYS: u8 = 12;

#[derive(Clone)]
pub struct Binding {
    pub command: Command,
    /// The command's name in the palette, and in the user's file of keys.
    pub name: &'static str,
    pub keys: Cow<'static, [KeyCode]>,
    pub help: &'static str,
}

impl Binding {
    pub fn key_names(&self) -> impl Iterator<Item = String> {
        self.keys.iter().copied().map(name_of)
    }
}

const fn bind(command: Command, name: &'static str, keys: &'static [KeyCode], help: &'static str) -> Binding {
    Binding { command, name, keys: Cow::Borrowed(keys), help }
}

/// The help lists these first, and then the screens that have a key.
const NAVIGATION: &[Binding] = &[
    bind(Command::Move(Motion::Up), "up", &[Up, Char('k')], "up"),
    bind(Command::Move(Motion::Down), "down", &[Down, Char('j')], "down"),
    bind(Command::Move(Motion::PageUp), "page-up", &[PageUp, Char('b')], "a page up"),
    bind(Command::Move(Motion::PageDown), "page-down", &[PageDown, Char(' ')], "a page down"),
    bind(Command::Move(Motion::First), "top", &[Home, Char('g')], "to the top"),
    bind(Command::Move(Motion::Last), "bottom", &[End, Char('G')], "to the bottom"),
    bind(Command::Open, "open", &[Enter], "open, or follow"),
    bind(Command::Back, "back", &[Esc], "back; clear the filter"),
    bind(Command::Filter, "filter", &[Char('/')], "filter"),
    bind(Command::NextTab, "next", &[Tab], "next view, or next part"),
    bind(Command::Palette, "palette", &[Char(':')], "every command"),
];

/// The help lists these after the screens.
const CASEWORK: &[Binding] = &[
    bind(Command::Find, "find", &[Char('f')], "look up an identity"),
    bind(Command::Quit, "quit", &[Char('q')], "quit"),
    bind(Command::FollowAdvice, "advised", &[Char('r')], "act as recommended"),
    bind(Command::Act, "act", &[Char('x')], "act, or undo an action"),
    bind(Command::Close, "close", &[Char('c')], "close: fraud or honest"),
    bind(Command::Reopen, "reopen", &[Char('o')], "reopen the case"),
    bind(Command::Assign, "assign", &[Char('a')], "assign it"),
    bind(Command::Note, "note", &[Char('n')], "add a note"),
    bind(Command::Park, "park", &[Char('p')], "park it until a date"),
    bind(Command::Mark, "mark", &[Char('m')], "mark it, with others"),
    bind(Command::Merge, "merge", &[Char('M')], "merge the marked"),
    bind(Command::NextUnassigned, "unassigned", &[Char('u')], "next unassigned"),
    bind(Command::Sort, "sort", &[Char('s')], "sort the queue"),
    bind(Command::Show(CasePage::Evidence), "evidence", &[Char('v')], "its evidence alone"),
    bind(Command::Show(CasePage::Timeline), "timeline", &[Char('t')], "its timeline"),
    bind(Command::Show(CasePage::Map), "map", &[Char('w')], "where: its map"),
    bind(Command::Show(CasePage::Ladder), "ladder", &[Char('l')], "its signalling ladder"),
    bind(Command::Linked, "linked", &[Char('L')], "its linked numbers"),
    bind(Command::Export, "export", &[Char('e')], "export"),
    bind(Command::Copy, "copy", &[Char('y')], "copy the number"),
    bind(Command::Mask, "mask", &[Char('#')], "mask numbers"),
    bind(Command::Help, "help", &[Char('?'), F(1)], "this help"),
];

/// The help has no room for these. Their screens' hints and the palette have them.
const NOT_IN_HELP: &[Binding] = &[
    bind(Command::Freeze, "freeze", &[Char('z')], "freeze a listing, or let it run"),
    bind(Command::Add, "add", &[Char('+')], "add to a list"),
    bind(Command::Remove, "remove", &[Char('-')], "remove an entry from a list"),
    bind(Command::Set, "set", &[Char('=')], "change a setting"),
    bind(Command::Ingest, "ingest", &[], "read a file of records"),
    bind(Command::Classify, "classify", &[], "change the case's fraud type"),
];

pub struct Keymap {
    bindings: Vec<Binding>,
    /// The help shows this many of the bindings, from the first.
    in_help: usize,
}

impl Keymap {
    /// The default keys, with the commands that open `screens`.
    pub fn new(screens: impl Iterator<Item = Binding>) -> Self {
        let (without_key, with_key): (Vec<_>, Vec<_>) = screens.partition(|screen| screen.keys.is_empty());
        let mut bindings = [NAVIGATION, &with_key, CASEWORK].concat();
        let in_help = bindings.len();
        bindings.extend_from_slice(NOT_IN_HELP);
        bindings.extend(without_key);
        Self { bindings, in_help }
    }

    /// Gives the named commands other keys. A key that is taken leaves its old command.
    pub fn rebind(&mut self, wanted: &BTreeMap<String, Vec<String>>) -> Result<()> {
        let mut rebound = BTreeMap::new();
        for (name, key_names) in wanted {
            let Some(binding) = self.bindings.iter().find(|binding| binding.name == name) else {
                let names: Vec<_> = self.bindings.iter().map(|binding| binding.name).collect();
                bail!("keys.{name} is no command; those are {}", names.join(", "));
            };
            let mut keys = Vec::new();
            for text in key_names {
                keys.push(parse_key(text).with_context(|| {
                    format!("keys.{name}: {text:?} is not a key; write one character, or a name such as Enter or F2")
                })?);
            }
            rebound.insert(binding.name, keys);
        }

        let taken: Vec<KeyCode> = rebound.values().flatten().copied().collect();
        for binding in &mut self.bindings {
            match rebound.remove(binding.name) {
                Some(keys) => binding.keys = keys.into(),
                None => binding.keys.to_mut().retain(|key| !taken.contains(key)),
            }
        }
        Ok(())
    }

    pub fn command(&self, key: KeyEvent) -> Option<Command> {
        if key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) {
            return None;
        }
        self.bindings.iter().find(|binding| binding.keys.contains(&key.code)).map(|binding| binding.command)
    }

    /// The name of the command's first key, or else how the palette reaches it.
    pub fn key_name(&self, command: Command) -> String {
        let Some(binding) = self.bindings.iter().find(|binding| binding.command == command) else {
            return String::new();
        };
        binding.key_names().next().unwrap_or_else(|| format!(":{}", binding.name))
    }

    pub fn in_help(&self) -> &[Binding] {
        &self.bindings[..self.in_help]
    }

    /// The commands that the palette offers for what has been typed, the likeliest first.
    pub fn matching(&self, typed: &str) -> Vec<&Binding> {
        let typed = if ingest_argument(typed).is_some() { "ingest".into() } else { typed.trim().to_lowercase() };
        let mut found: Vec<_> = self
            .bindings
            .iter()
            .filter(|binding| !matches!(binding.command, Command::Move(_) | Command::Palette | Command::Back))
            .filter(|binding| binding.name.contains(&typed) || binding.help.to_lowercase().contains(&typed))
            .collect();
        found.sort_by_key(|binding| {
            let is_exact = binding.name == typed || (typed == "q" && binding.command == Command::Quit);
            let is_prefix = binding.name.starts_with(&typed);
            (!is_exact, !is_prefix)
        });
        found
    }
}

/// The files that follow `ingest` in the palette, if any do.
pub fn ingest_argument(typed: &str) -> Option<&str> {
    typed.trim().strip_prefix("ingest ").map(str::trim_start)
}

fn name_of(key: KeyCode) -> String {
    match key {
        PageUp => "PgUp".into(),
        PageDown => "PgDn".into(),
        key => key.to_string(),
    }
}

fn parse_key(name: &str) -> Option<KeyCode> {
    if let Ok(character) = name.parse() {
        return Some(Char(character));
    }
    let named = [Up, Down, Left, Right, PageUp, PageDown, Home, End, Enter, Esc, Tab, Backspace, Delete, Char(' ')];
    let function_keys = (1..=FUNCTION_KEYS).map(F);
    named.into_iter().chain(function_keys).find(|key| name_of(*key).eq_ignore_ascii_case(name))
}
