//! The bottom line, which says what the keys do now.

use ratatui::text::{Line, Span};

use super::text::span;
use crate::tui::command::Command;
use crate::tui::keymap::Keymap;
use crate::tui::overlay::Overlay;
use crate::tui::theme;

/// These are shown however narrow the screen is.
const ALWAYS: [Hint; 2] = [Hint::new(Command::Help, "help"), Hint::new(Command::Quit, "quit")];

/// A command, and the word that goes beside its key.
#[derive(Clone, Copy)]
pub struct Hint {
    command: Command,
    text: &'static str,
}

impl Hint {
    pub const fn new(command: Command, text: &'static str) -> Self {
        Self { command, text }
    }

    pub fn when(applies: bool, command: Command, text: &'static str) -> Option<Self> {
        applies.then_some(Self { command, text })
    }
}

/// Shows as many of `hints` as fit, from the first.
pub fn for_screen(hints: &[Hint], keymap: &Keymap, width: u16) -> Line<'static> {
    let spans = |hint: &Hint| entry(&keymap.key_name(hint.command), hint.text);
    let always: Line = ALWAYS.iter().flat_map(spans).collect();
    // The last hint's trailing space may fall off the edge.
    let room = usize::from(width) + 1;

    let mut line = Line::default();
    for hint in hints {
        let next = Line::from_iter(spans(hint));
        if line.width() + next.width() + always.width() > room {
            break;
        }
        line.extend(next);
    }
    line.extend(always);
    line
}

/// These hints name their keys outright, not through the keymap.
pub fn for_overlay(overlay: &Overlay, filters_queue: bool) -> Line<'static> {
    let cancel = entry("Esc", "cancel");
    let entries = match overlay {
        Overlay::Help | Overlay::Refusal(_) => vec![entry("Esc", "back")],
        Overlay::Verdict { .. } => vec![entry("f", "fraud"), entry("h", "honest"), cancel],
        Overlay::Menu(_) => vec![entry("Enter", "choose"), cancel],
        Overlay::Confirm(_) => {
            vec![entry("y", "do it"), cancel, entry("Tab", "switch"), entry("Enter", "the marked one")]
        }
        Overlay::NewKey(..) => vec![entry("Esc", "I have written it down")],
        Overlay::Prompt(prompt) => {
            vec![entry("Enter", prompt.purpose.verb()), cancel, entry("", prompt.purpose.example(filters_queue))]
        }
    };
    entries.into_iter().flatten().collect()
}

/// A text without a key is an aside, and is dimmed.
fn entry(key: &str, text: &str) -> [Span<'static>; 2] {
    let style = if key.is_empty() { theme::QUIET } else { theme::PLAIN };
    [span(format!(" {key}"), theme::KEY), span(format!(" {text} "), style)]
}
