//! One line of text being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::model::CaseId;
use crate::model::text::printable;

const LONGEST: usize = 4000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Purpose {
    Filter,
    /// With the place of the chosen command.
    Palette(usize),
    Find,
    Ingest,
    Assign(Vec<CaseId>),
    Park(Vec<CaseId>),
    Merge(Vec<CaseId>),
    Classify(CaseId),
    Note(CaseId),
    Export(CaseId),
    ExportScreen(crate::tui::screens::Screen),
    Add,
    Remove,
    Set,
}

#[derive(Clone, Debug)]
pub struct Prompt {
    pub purpose: Purpose,
    pub text: String,
    /// A byte offset into `text`.
    pub cursor: usize,
    /// The text was offered, not typed, so typing replaces it.
    pub is_suggestion: bool,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: String) -> Self {
        let is_suggestion = !matches!(purpose, Purpose::Filter | Purpose::Add | Purpose::Remove | Purpose::Set);
        Self { purpose, cursor: text.len(), is_suggestion, text }
    }

    pub fn insert(&mut self, text: &str) {
        if std::mem::take(&mut self.is_suggestion) {
            (self.text, self.cursor) = (String::new(), 0);
        }
        let text: String = printable(text).chars().take(LONGEST.saturating_sub(self.text.chars().count())).collect();
        self.text.insert_str(self.cursor, &text);
        self.cursor += text.len();
    }

    pub fn edit(&mut self, key: KeyEvent) {
        let (head, tail) = self.text.split_at(self.cursor);
        let before = self.cursor - head.chars().next_back().map_or(0, char::len_utf8);
        let after = self.cursor + tail.chars().next().map_or(0, char::len_utf8);
        let word_start = head.trim_end().rfind(' ').map_or(0, |space| space + 1);
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Char(typed), false) => self.insert(&typed.to_string()),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => self.delete(before, self.cursor),
            (KeyCode::Delete, _) => self.delete(self.cursor, after),
            (KeyCode::Char('u'), true) => self.delete(0, self.cursor),
            (KeyCode::Char('w'), true) => self.delete(word_start, self.cursor),
            (KeyCode::Left, _) => self.cursor = before,
            (KeyCode::Right, _) => self.cursor = after,
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => self.cursor = 0,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.cursor = self.text.len(),
            _ => {}
        }
        self.is_suggestion = false;
    }

    fn delete(&mut self, from: usize, to: usize) {
        self.text.replace_range(from..to, "");
        self.cursor = from;
    }
}
