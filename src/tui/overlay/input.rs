//! The questions that the console asks before it changes anything, and what the answers lead to.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::app::Change;
use crate::model::{Case, CaseId, Verdict};
use crate::tui::console::{Console, FeedRequest, Overlay};
use crate::tui::keymap::{self, Action};
use crate::tui::overlay::prompt::{Prompt, Purpose};
use crate::tui::screens::Screen;
use crate::tui::task::Task;

impl Console {
    pub fn act_on(&mut self, case: Case, action: Action) -> Option<Task> {
        let id = case.id;
        let cases = if self.marked.is_empty() || self.open_file().is_some() {
            vec![id]
        } else {
            self.marked.iter().copied().collect()
        };
        match (action, case.verdict().filter(|_| cases == [id])) {
            (Action::Assign | Action::Close | Action::Park, Some(verdict)) => {
                self.refuse_key(&format!(
                    "Case {id} is closed as {verdict}; {} reopens it.",
                    Action::Reopen.key_name()
                ));
            }
            (Action::Assign, _) => self.prompt(Purpose::Assign(cases), self.user.clone()),
            (Action::Park, _) => self.prompt(Purpose::Park(cases), "1d".into()),
            (Action::Close, _) => self.overlay = Some(Overlay::Verdict(case, cases)),
            (Action::Classify, _) => self.prompt(Purpose::Classify(id), case.fraud_type.to_string()),
            (Action::Note, _) => self.prompt(Purpose::Note(id), String::new()),
            (Action::Export, _) => self.prompt(Purpose::Export(id), format!("case-{id}.txt")),
            _ => return Some(self.on_each(&cases, &Change::Reopen)),
        }
        None
    }

    fn on_each(&mut self, cases: &[CaseId], change: &Change) -> Task {
        self.marked.retain(|id| !cases.contains(id));
        Task::on_each(cases, change)
    }

    pub fn prompt(&mut self, purpose: Purpose, text: String) {
        self.overlay = Some(Overlay::Prompt(Prompt::new(purpose, text)));
    }

    pub fn type_in(&mut self, mut prompt: Prompt, key: KeyEvent) -> Option<Task> {
        match (key.code, &mut prompt.purpose) {
            (KeyCode::Esc, Purpose::Filter) => self.filter().clear(),
            (KeyCode::Esc, _) => {}
            (KeyCode::Enter, _) => return self.submit(prompt),
            (code, purpose) => {
                if let Purpose::Palette(chosen) = purpose {
                    let count = keymap::matching(&prompt.text).len().max(1);
                    *chosen = match code {
                        KeyCode::Down | KeyCode::Tab => (*chosen + 1) % count,
                        KeyCode::Up | KeyCode::BackTab => (*chosen + count - 1) % count,
                        _ => 0,
                    };
                }
                prompt.edit(key);
                self.overlay = Some(Overlay::Prompt(prompt));
            }
        }
        None
    }

    fn submit(&mut self, prompt: Prompt) -> Option<Task> {
        let text = Some(prompt.text.trim().to_owned()).filter(|text| !text.is_empty());
        match prompt.purpose {
            Purpose::Filter => {}
            Purpose::Palette(chosen) => {
                match (keymap::matching(&prompt.text).get(chosen), keymap::ingest_argument(&prompt.text)) {
                    (_, Some(files)) if !self.is_read_only => {
                        self.feed_request = Some(FeedRequest::Start(files.into()));
                    }
                    (Some(binding), _) => return self.act(binding.action),
                    (None, _) => self.refuse("There is no such command."),
                }
            }
            Purpose::Ingest => self.feed_request = text.map(FeedRequest::Start),
            Purpose::Find => self.go(Screen::LookUp(text?)),
            Purpose::Assign(cases) => return Some(self.on_each(&cases, &Change::Assign(text))),
            Purpose::Park(cases) => {
                self.marked.clear();
                return Some(Task::Park(cases, text));
            }
            Purpose::Merge(cases) => match text?.parse().ok().map(CaseId).filter(|into| cases.contains(into)) {
                Some(into) => {
                    self.marked.clear();
                    return Some(Task::Change(
                        cases.into_iter().filter(|id| *id != into).map(|id| (into, Change::Absorb(id))).collect(),
                    ));
                }
                None => self.refuse("That is not one of the marked cases."),
            },
            Purpose::Classify(id) => match text?.try_into() {
                Ok(fraud_type) => return Some(self.on_each(&[id], &Change::Classify(fraud_type))),
                Err::<_, String>(cause) => self.refuse(&cause),
            },
            Purpose::Note(id) => return Some(self.on_each(&[id], &Change::Note(text?))),
            Purpose::Export(id) => return Some(Task::Export(id, text?.into())),
            Purpose::ExportScreen(screen) => return Some(Task::ExportScreen(screen, text?.into())),
            Purpose::Add => return text.map(Task::Add),
            Purpose::Remove => return text.map(Task::Remove),
            Purpose::Set => return text.map(Task::Set),
        }
        None
    }

    pub fn give_verdict(&mut self, case: Case, cases: Vec<CaseId>, key: KeyEvent) -> Option<Task> {
        let close = |verdict| Change::Close { verdict, note: None };
        match key.code {
            _ if key.modifiers.contains(KeyModifiers::CONTROL) => None,
            KeyCode::Char('f' | 'F') => Some(self.on_each(&cases, &close(Verdict::Fraud))),
            KeyCode::Char('h' | 'H') => Some(self.on_each(&cases, &close(Verdict::Honest))),
            KeyCode::Esc | KeyCode::Char('q') => None,
            _ => {
                self.overlay = Some(Overlay::Verdict(case, cases));
                None
            }
        }
    }
}
