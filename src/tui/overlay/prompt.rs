//! One line of text being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::model::CaseId;
use crate::model::text::printable;

const MAX_CHARS: usize = 4000;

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
            self.text.clear();
            self.cursor = 0;
        }
        let room = MAX_CHARS.saturating_sub(self.text.chars().count());
        let text: String = printable(text).chars().take(room).collect();
        self.text.insert_str(self.cursor, &text);
        self.cursor += text.len();
    }

    pub fn edit(&mut self, key: KeyEvent) {
        let (head, tail) = self.text.split_at(self.cursor);
        let before = self.cursor - head.chars().next_back().map_or(0, char::len_utf8);
        let after = self.cursor + tail.chars().next().map_or(0, char::len_utf8);
        let word_start = head.trim_end().rfind(' ').map_or(0, |space| space + 1);
        match key.code {
            KeyCode::Char(letter) if key.modifiers.contains(KeyModifiers::CONTROL) => match letter {
                'h' => self.delete(before, self.cursor),
                'u' => self.delete(0, self.cursor),
                'w' => self.delete(word_start, self.cursor),
                'a' => self.cursor = 0,
                'e' => self.cursor = self.text.len(),
                _ => {}
            },
            KeyCode::Char(typed) => self.insert(&typed.to_string()),
            KeyCode::Backspace => self.delete(before, self.cursor),
            KeyCode::Delete => self.delete(self.cursor, after),
            KeyCode::Left => self.cursor = before,
            KeyCode::Right => self.cursor = after,
            KeyCode::Home => self.cursor = 0,
            KeyCode::End => self.cursor = self.text.len(),
            _ => {}
        }
        self.is_suggestion = false;
    }

    fn delete(&mut self, from: usize, to: usize) {
        self.text.replace_range(from..to, "");
        self.cursor = from;
    }
}
