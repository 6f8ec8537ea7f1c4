//! One line of text being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::model::CaseId;
use crate::model::text::{counted, printable};
use crate::tui::task::Export;

const MAX_CHARS: usize = 4000;

/// What the text is for.
#[derive(Clone, Debug)]
pub enum Purpose {
    Filter,
    Palette { selected: usize },
    Find,
    Ingest,
    Assign(Vec<CaseId>),
    Park(Vec<CaseId>),
    Merge(Vec<CaseId>),
    Classify(CaseId),
    Note(CaseId),
    Export(Export),
    Add,
    Remove,
    Set,
}

impl Purpose {
    /// What stands before the text.
    pub fn label(&self) -> String {
        match self {
            Self::Filter => " Filter: ".to_owned(),
            Self::Palette { .. } => " :".into(),
            Self::Find => " Look up: ".into(),
            Self::Ingest => " Ingest: ".into(),
            Self::Assign(ids) => format!(" Assign {} to: ", name_cases(ids)),
            Self::Park(ids) => format!(" Park {} until: ", name_cases(ids)),
            Self::Merge(ids) => format!(" Merge {} into case: ", name_cases(ids)),
            Self::Classify(id) => format!(" Fraud type of case {id}: "),
            Self::Note(id) => format!(" Note on case {id}: "),
            Self::Export(Export::Case(id)) => format!(" Export case {id} to: "),
            Self::Export(_) => " Export to: ".into(),
            Self::Add => " Add: ".into(),
            Self::Remove => " Remove: ".into(),
            Self::Set => " Set: ".into(),
        }
    }

    /// What Enter does.
    pub fn verb(&self) -> &'static str {
        match self {
            Self::Filter => "keep",
            Self::Palette { .. } => "run",
            Self::Find => "find",
            Self::Ingest => "read",
            Self::Assign(_) => "assign",
            Self::Park(_) => "park",
            Self::Merge(_) => "merge",
            Self::Note(_) | Self::Classify(_) => "save",
            Self::Export(_) => "write",
            Self::Add | Self::Remove => "do it",
            Self::Set => "set",
        }
    }

    /// A hint at what to type. Only the queue's filter knows fields.
    pub fn example(&self, filters_queue: bool) -> &'static str {
        match self {
            Self::Filter if filters_queue => "words, type:cloning, severity>=high, mine, parked",
            Self::Filter => "words",
            Self::Palette { .. } => "arrows choose",
            Self::Find => "a number, a handset or an IMSI",
            Self::Ingest => "one file, or several",
            Self::Assign(_) => "empty means nobody",
            Self::Park(_) => "a date, or 3d or 12h; empty brings it back",
            Self::Merge(_) => "this cannot be undone",
            Self::Note(_) | Self::Classify(_) => "",
            Self::Export(_) => ".txt, .csv, .json, .xlsx or .html",
            Self::Add | Self::Remove => "list, kind and value: stolen device 4901…",
            Self::Set => "irsf.calls 4, or cases.shadow [\"simbox\"]",
        }
    }
}

/// Gives `case 3` for one case, and `4 cases` for several.
pub fn name_cases(ids: &[CaseId]) -> String {
    if let [id] = ids { id.target() } else { counted(ids.len() as u64, "case") }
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
