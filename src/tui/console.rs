//! The console's state, and what each key does to it. No drawing, and no I/O after it is made.

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::acting::{Confirmation, Menu};
use super::keys::{Action, Motion};
use super::prompt::{Prompt, Purpose};
use super::worker::{Done, Query, Reply, Request, Snapshot, Task};
use crate::app::{CaseFile, Change, Desk, KeyDigits};
use crate::model::{Case, CaseId, CaseStatus, Party, Verdict};

pub enum Overlay {
    Help,
    Prompt(Prompt),
    /// Asks for a verdict. It keeps its case, whatever happens to the queue meanwhile.
    Verdict(Case),
    Menu(Menu),
    Confirm(Confirmation),
    NewKey(Party, KeyDigits),
}

/// What an open case shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Page {
    Overview,
    Evidence,
    Ladder,
}

/// The result of the last key, shown until the next.
pub struct Notice {
    pub text: String,
    pub is_failure: bool,
}

/// A place in a list that is longer than its pane. The view fills in what only it knows.
#[derive(Default)]
pub struct Viewport {
    pub top: usize,
    pub page: usize,
    /// The greatest `top` that is of any use.
    pub last_top: usize,
    /// Where each part begins.
    pub stops: Vec<usize>,
}

pub struct Console {
    pub query: Query,
    pub snapshot: Snapshot,
    /// An index into the snapshot's cases, which follows its case when they change.
    pub selected: usize,
    pub queue: Viewport,
    pub case: Viewport,
    pub page: Page,
    /// The exchange selected on the ladder. Without one, the selection follows the newest.
    pub rung: Option<usize>,
    pub overlay: Option<Overlay>,
    pub notice: Option<Notice>,
    pub badge: Option<String>,
    pub store: String,
    pub has_quit: bool,
    user: String,
    asked: u64,
    answered: u64,
}

impl Console {
    pub fn new(desk: &Desk, badge: Option<String>) -> Result<Self> {
        let query = Query::default();
        Ok(Self {
            snapshot: Snapshot::take(desk, &query)?,
            query,
            selected: 0,
            queue: Viewport::default(),
            case: Viewport::default(),
            page: Page::Overview,
            rung: None,
            overlay: None,
            notice: None,
            badge,
            store: desk.path().display().to_string(),
            has_quit: false,
            user: desk.user().to_owned(),
            asked: 0,
            answered: 0,
        })
    }

    /// The case that fills the screen, if one does.
    pub fn open_file(&self) -> Option<&CaseFile> {
        self.snapshot.file.as_ref().filter(|file| Some(file.case.id) == self.query.case)
    }

    /// The case that keys act on.
    pub fn current(&self) -> Option<&Case> {
        self.open_file().map(|file| &file.case).or(self.snapshot.cases.get(self.selected))
    }

    /// Whether the screen has yet to show the effect of a key. Typing need not wait for that.
    pub fn is_waiting(&self) -> bool {
        self.answered < self.asked && !matches!(self.overlay, Some(Overlay::Prompt(_)))
    }

    pub fn receive(&mut self, Reply { serial, snapshot, outcome }: Reply) {
        self.answered = serial;
        match snapshot {
            Ok(snapshot) => {
                let id = self.snapshot.cases.get(self.selected).map(|case| case.id);
                let same_place = self.selected.min(snapshot.cases.len().saturating_sub(1));
                self.selected = snapshot.cases.iter().position(|case| Some(case.id) == id).unwrap_or(same_place);
                self.snapshot = snapshot;
            }
            Err(error) => self.refuse(&format!("{error:#}")),
        }
        match outcome {
            Some(Ok(Done::Said(text))) => self.notice = Some(Notice { text, is_failure: false }),
            Some(Ok(Done::NewKey(line, key))) => self.overlay = Some(Overlay::NewKey(line, key)),
            Some(Err(error)) => self.refuse(&format!("{error:#}")),
            None => {}
        }
    }

    pub fn refuse(&mut self, text: &str) {
        self.notice = Some(Notice { text: text.to_owned(), is_failure: true });
    }

    /// Gives what the store must now be asked, if anything.
    pub fn press(&mut self, key: KeyEvent) -> Option<Request> {
        self.has_quit = key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
        // Enter, when it was typed before the console took the terminal over.
        let key =
            if key == KeyEvent::new(KeyCode::Char('j'), KeyModifiers::CONTROL) { KeyCode::Enter.into() } else { key };
        self.notice = None;
        let before = self.query.clone();
        let task = match self.overlay.take() {
            Some(Overlay::Prompt(prompt)) => self.type_in(prompt, key),
            Some(Overlay::Verdict(case)) => self.give_verdict(case, key),
            Some(Overlay::Menu(menu)) => {
                self.overlay = menu.press(key);
                None
            }
            Some(Overlay::Confirm(confirmation)) => {
                let task;
                (self.overlay, task) = confirmation.press(key);
                task
            }
            // Only one key dismisses it, so that typing ahead cannot lose it.
            Some(shown @ Overlay::NewKey(..)) => {
                self.overlay = (key.code != KeyCode::Esc).then_some(shown);
                None
            }
            Some(Overlay::Help) => {
                self.has_quit |= Action::for_key(key) == Some(Action::Quit);
                None
            }
            None => Action::for_key(key).and_then(|action| self.act(action)),
        };
        self.ask(&before, task)
    }

    pub fn paste(&mut self, text: &str) -> Option<Request> {
        let before = self.query.clone();
        if let Some(Overlay::Prompt(prompt)) = &mut self.overlay {
            prompt.insert(text);
        }
        self.ask(&before, None)
    }

    fn ask(&mut self, before: &Query, task: Option<Task>) -> Option<Request> {
        if let Some(Overlay::Prompt(Prompt { purpose: Purpose::Filter, text, .. })) = &self.overlay {
            self.query.filter.clone_from(text);
        }
        (task.is_some() || self.query != *before).then(|| {
            self.asked += 1;
            Request { serial: self.asked, query: self.query.clone(), task }
        })
    }

    fn act(&mut self, action: Action) -> Option<Task> {
        let in_case = self.open_file().is_some();
        match action {
            Action::Move(motion) if in_case && self.page == Page::Ladder => {
                let last = self.open_file().map_or(0, |file| file.exchanges.len().saturating_sub(1));
                self.rung =
                    Some(motion.from(self.rung.unwrap_or(last), self.case.page, last)).filter(|rung| *rung < last);
            }
            Action::Move(motion) if in_case => {
                self.case.top = motion.from(self.case.top, self.case.page, self.case.last_top)
            }
            Action::Move(motion) => {
                self.selected = motion.from(self.selected, self.queue.page, self.snapshot.cases.len().saturating_sub(1))
            }
            Action::NextTab if in_case => {
                let Viewport { top, last_top, stops, .. } = &self.case;
                self.case.top = stops.iter().map(|stop| *stop.min(last_top)).find(|stop| stop > top).unwrap_or(0);
            }
            Action::NextTab => {
                self.query.status = match self.query.status {
                    Some(CaseStatus::Open) => Some(CaseStatus::Closed),
                    Some(CaseStatus::Closed) => None,
                    None => Some(CaseStatus::Open),
                };
                self.act(Action::Move(Motion::First));
            }
            Action::Open if in_case => {}
            Action::Open => self.turn_to(Page::Overview),
            Action::Show(page) => self.turn_to(if in_case && self.page == page { Page::Overview } else { page }),
            Action::Back if in_case && self.page != Page::Overview => self.turn_to(Page::Overview),
            Action::Back if self.query.case.is_some() => self.query.case = None,
            Action::Back => self.query.filter.clear(),
            Action::Filter => {
                self.query.case = None;
                self.prompt(Purpose::Filter, self.query.filter.clone());
            }
            Action::Act => {
                self.overlay =
                    Some(Overlay::Menu(Menu::new(self.current()?, self.open_file(), &self.snapshot.presentation)))
            }
            Action::FollowAdvice => {
                match Menu::new(self.current()?, self.open_file(), &self.snapshot.presentation).advised() {
                    Some(confirmation) => self.overlay = Some(Overlay::Confirm(confirmation)),
                    None => self.refuse(&format!(
                        "Nothing that is recommended can be done from here; {} shows what can.",
                        Action::Act.key_name()
                    )),
                }
            }
            Action::Help => self.overlay = Some(Overlay::Help),
            Action::Quit => self.has_quit = true,
            Action::Assign | Action::Note | Action::Close | Action::Reopen | Action::Export => {
                return self.act_on(self.current()?.clone(), action);
            }
        }
        None
    }

    fn turn_to(&mut self, page: Page) {
        self.rung = None;
        (self.query.case, self.page, self.case) = (self.current().map(|case| case.id), page, Viewport::default());
    }

    fn act_on(&mut self, case: Case, action: Action) -> Option<Task> {
        let id = case.id;
        match (action, case.verdict()) {
            (Action::Assign | Action::Close, Some(verdict)) => {
                self.refuse(&format!("Case {id} is closed as {verdict}; {} reopens it.", Action::Reopen.key_name()));
            }
            (Action::Assign, _) => self.prompt(Purpose::Assign(id), self.user.clone()),
            (Action::Close, _) => self.overlay = Some(Overlay::Verdict(case)),
            (Action::Note, _) => self.prompt(Purpose::Note(id), String::new()),
            (Action::Export, _) => self.prompt(Purpose::Export(id), format!("case-{id}.txt")),
            _ => return Some(Task::Change(id, Change::Reopen)),
        }
        None
    }

    fn prompt(&mut self, purpose: Purpose, text: String) {
        self.overlay = Some(Overlay::Prompt(Prompt::new(purpose, text)));
    }

    fn type_in(&mut self, mut prompt: Prompt, key: KeyEvent) -> Option<Task> {
        let text = Some(prompt.text.trim().to_owned()).filter(|text| !text.is_empty());
        match (key.code, prompt.purpose) {
            (KeyCode::Esc, Purpose::Filter) => self.query.filter.clear(),
            (KeyCode::Esc, _) | (KeyCode::Enter, Purpose::Filter) => {}
            (KeyCode::Enter, Purpose::Assign(id)) => return Some(Task::Change(id, Change::Assign(text))),
            (KeyCode::Enter, Purpose::Note(id)) => return Some(Task::Change(id, Change::Note(text?))),
            (KeyCode::Enter, Purpose::Export(id)) => return Some(Task::Export(id, text?.into())),
            _ => {
                prompt.edit(key);
                self.overlay = Some(Overlay::Prompt(prompt));
            }
        }
        None
    }

    fn give_verdict(&mut self, case: Case, key: KeyEvent) -> Option<Task> {
        let close = |id: CaseId, verdict| Some(Task::Change(id, Change::Close { verdict, note: None }));
        match key.code {
            _ if key.modifiers.contains(KeyModifiers::CONTROL) => None,
            KeyCode::Char('f' | 'F') => close(case.id, Verdict::Fraud),
            KeyCode::Char('h' | 'H') => close(case.id, Verdict::Honest),
            KeyCode::Esc | KeyCode::Char('q') => None,
            _ => {
                self.overlay = Some(Overlay::Verdict(case));
                None
            }
        }
    }
}
