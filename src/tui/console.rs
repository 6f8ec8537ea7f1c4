//! The console's state, and what each key does to it. No drawing, and no I/O after it is made.

use std::collections::BTreeSet;

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use super::ingests::IngestState;
use super::keymap::{Action, Motion};
use super::overlay::action_menu::{Confirmation, Menu};
use super::overlay::prompt::{Prompt, Purpose};
use super::postprocess::{Palette, Postprocess};
use super::rate::Rate;
use super::screens::Screen;
use super::screens::table_view::Browser;
use super::task::{Done, Task};
use super::worker::{Query, Reply, Request, Snapshot};
use crate::app::{App, CaseFile, CaseOrder, KeyDigits};
use crate::model::{ActionStatus, Case, CaseId, CaseStatus, Party, Timestamp};

pub enum Overlay {
    Help,
    Prompt(Prompt),
    /// Asks for a verdict. It keeps its cases, whatever happens to the queue meanwhile.
    Verdict(Case, Vec<CaseId>),
    Menu(Menu),
    Confirm(Confirmation),
    NewKey(Party, KeyDigits),
    /// Says why a key did nothing, a paragraph at a time. It takes the keys that were meant to follow.
    Refusal(Vec<String>),
}

/// What a key asks of the ingests.
pub enum FeedRequest {
    /// Start one, on the files that were typed.
    Start(String),
    Dismiss,
}

/// What an open case shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Page {
    Overview,
    Evidence,
    Ladder,
    Timeline,
    Map,
}

/// The result of the last key, shown until the next.
pub enum Notice {
    Success(String),
    Failure(String),
    /// How an action stands, which is kept up to date.
    Action(Box<crate::model::Action>),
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
    /// The screen's row of the first item.
    y: u16,
}

impl Viewport {
    /// Scrolls a table under a heading so that the selected row is in `area`.
    pub fn follow(&mut self, selected: usize, count: usize, area: ratatui::layout::Rect) {
        (self.page, self.y) = (usize::from(area.height).saturating_sub(1).max(1), area.y + 1);
        self.top =
            self.top.clamp((selected + 1).saturating_sub(self.page), selected).min(count.saturating_sub(self.page));
    }

    fn item_at(&self, y: u16) -> Option<usize> {
        y.checked_sub(self.y).map(usize::from).filter(|row| *row < self.page).map(|row| self.top + row)
    }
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
    /// The ids of the actions that were taken here, and whose end has yet to be shown.
    awaited: Vec<i64>,
    pub badge: Option<String>,
    pub store: String,
    pub has_quit: bool,
    pub marked: BTreeSet<CaseId>,
    pub browser: Browser,
    /// The screens that Esc goes back to.
    pub trail: Vec<(Screen, Option<CaseId>, Browser)>,
    pub finish: Postprocess,
    pub is_read_only: bool,
    pub to_copy: Option<String>,
    pub feeds: Vec<IngestState>,
    pub feed_request: Option<FeedRequest>,
    pub rate: Rate,
    /// In place of the clock, for tests.
    pub now: Option<Timestamp>,
    pub(super) user: String,
    asked: u64,
    answered: u64,
}

fn is_unreported(action: &crate::model::Action) -> bool {
    matches!(action.status, ActionStatus::Pending | ActionStatus::Sent)
}

impl Console {
    pub fn new(app: &App, badge: Option<String>) -> Result<Self> {
        let query = Query::default();
        Ok(Self {
            snapshot: Snapshot::take(app, &query)?,
            query,
            selected: 0,
            queue: Viewport::default(),
            case: Viewport::default(),
            page: Page::Overview,
            rung: None,
            overlay: None,
            notice: None,
            awaited: Vec::new(),
            badge,
            store: app.path().display().to_string(),
            has_quit: false,
            marked: BTreeSet::new(),
            browser: Browser::default(),
            trail: Vec::new(),
            finish: Postprocess { palette: Palette::NONE, is_ascii: false, masks_numbers: false },
            is_read_only: false,
            to_copy: None,
            feeds: Vec::new(),
            feed_request: None,
            rate: Rate::default(),
            now: None,
            user: app.user().to_owned(),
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
        self.open_file().map(|file| &file.case).or(self
            .snapshot
            .cases
            .get(self.selected)
            .filter(|_| self.query.screen == Screen::QUEUE))
    }

    pub fn is_ingesting(&self) -> bool {
        self.feeds.iter().any(|feed| feed.ending.is_none())
    }

    /// Whether going back has nothing left to do but clear what the ingests have said.
    pub fn can_dismiss_feeds(&self) -> bool {
        let is_at_queue = self.query.screen == Screen::QUEUE && self.query.case.is_none();
        let has_news = self.feeds.iter().any(|feed| feed.ending.is_some() || !feed.messages.is_empty());
        is_at_queue && has_news && self.marked.is_empty() && self.query.filter.is_empty()
    }

    /// Whether the screen has yet to show the effect of a key. Typing need not wait for that.
    pub fn is_waiting(&self) -> bool {
        self.answered < self.asked && !matches!(self.overlay, Some(Overlay::Prompt(_)))
    }

    pub fn receive(&mut self, Reply { serial, snapshot, outcome }: Reply) {
        let is_asked_for = std::mem::replace(&mut self.answered, serial) != serial;
        match snapshot {
            Ok(_) if self.browser.is_frozen && !is_asked_for && self.is_browsing() => {}
            Ok(mut snapshot) => {
                self.rate.note(snapshot.status.inventory.records);
                let was_open = |id| self.current().is_some_and(|case| case.id == id && case.closed.is_none());
                if let Some((_, fate)) = snapshot.fate.take().filter(|(id, _)| outcome.is_none() && was_open(*id)) {
                    self.refuse(&fate);
                }
                self.query.case = self.query.case.filter(|_| snapshot.file.is_some() || serial < self.asked);
                let id = self.snapshot.cases.get(self.selected).map(|case| case.id);
                let chosen = self.rows().get(self.browser.row).filter(|_| self.browser.row > 0).map(|&row| row.clone());
                let same_place = self.selected.min(snapshot.cases.len().saturating_sub(1));
                if snapshot.has_queue {
                    self.selected = snapshot.cases.iter().position(|case| Some(case.id) == id).unwrap_or(same_place);
                } else {
                    snapshot.cases = std::mem::take(&mut self.snapshot.cases);
                }
                let is_new_look_up =
                    matches!(snapshot.screen, Screen::LookUp(_)) && snapshot.screen != self.snapshot.screen;
                if is_new_look_up && snapshot.screen == self.query.screen && self.browser.sheet == 0 {
                    self.browser.sheet = snapshot.sheets.iter().position(|sheet| !sheet.rows.is_empty()).unwrap_or(0);
                }
                self.follow_actions(&snapshot);
                self.snapshot = snapshot;
                self.browser.row =
                    self.rows().iter().position(|row| Some(*row) == chosen.as_ref()).unwrap_or(self.browser.row);
            }
            Err(error) => self.refuse(&format!("{error:#}")),
        }
        match outcome {
            Some(Ok(Done::Said(text))) => self.notice = Some(Notice::Success(text)),
            Some(Ok(Done::Acted(action))) => {
                self.awaited.retain(|id| *id != action.id);
                self.awaited.extend(is_unreported(&action).then_some(action.id));
                self.notice = Some(Notice::Action(action.into()));
            }
            Some(Ok(Done::Refused(cause))) => self.refuse_key(&cause),
            Some(Ok(Done::NewKey(line, key))) => self.overlay = Some(Overlay::NewKey(line, key)),
            Some(Err(error)) => self.refuse(&format!("{error:#}")),
            None => {}
        }
    }

    /// Keeps the message about an action true, and tells of the end of one that was taken here.
    fn follow_actions(&mut self, snapshot: &Snapshot) {
        let latest = |id: i64| snapshot.actions.iter().find(|action| action.id == id);
        if let Some(Notice::Action(shown)) = &mut self.notice
            && let Some(action) = latest(shown.id)
        {
            **shown = action.clone();
            self.awaited.retain(|id| *id != action.id || is_unreported(action));
        }

        // A snapshot holds only the latest actions, and that bounds the wait too.
        let oldest = snapshot.actions.iter().map(|action| action.id).min().unwrap_or(0);
        self.awaited.retain(|id| *id >= oldest);
        let ended = self.awaited.iter().filter_map(|id| latest(*id)).find(|action| !is_unreported(action));
        if let (None, Some(action)) = (&self.notice, ended) {
            self.awaited.retain(|id| *id != action.id);
            self.notice = Some(Notice::Action(action.clone().into()));
        }
    }

    pub fn refuse(&mut self, text: &str) {
        self.notice = Some(Notice::Failure(text.to_owned()));
    }

    /// Refuses a key that would have asked a question, so that the answer typed after it is not taken for commands.
    pub fn refuse_key(&mut self, text: &str) {
        if self.overlay.is_some() {
            self.refuse(text);
        } else {
            self.overlay = Some(Overlay::Refusal(vec![text.to_owned()]));
        }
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
            Some(Overlay::Verdict(case, cases)) => self.give_verdict(case, cases, key),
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
            Some(shown @ Overlay::Refusal(_)) => {
                self.has_quit |= Action::for_key(key) == Some(Action::Quit);
                self.overlay = (!matches!(key.code, KeyCode::Esc | KeyCode::Enter)).then_some(shown);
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

    pub fn point(&mut self, mouse: MouseEvent) -> Option<Request> {
        let before = self.query.clone();
        match mouse.kind {
            _ if self.overlay.is_some() => {}
            MouseEventKind::ScrollUp => _ = self.act(Action::Move(Motion::Up)),
            MouseEventKind::ScrollDown => _ = self.act(Action::Move(Motion::Down)),
            MouseEventKind::Down(MouseButton::Left) if self.open_file().is_none() => {
                let count = if self.is_browsing() { self.rows().len() } else { self.snapshot.cases.len() };
                let (view, selected) = if self.is_browsing() {
                    (&self.browser.view, &mut self.browser.row)
                } else {
                    (&self.queue, &mut self.selected)
                };
                let item = view.item_at(mouse.row).filter(|item| *item < count)?;
                if std::mem::replace(selected, item) == item {
                    self.act(Action::Open);
                }
            }
            _ => {}
        }
        self.ask(&before, None)
    }

    /// Tells the store of a new case in hand, after a reply has moved the selection.
    pub fn watch(&mut self) -> Option<Request> {
        self.ask(&self.query.clone(), None)
    }

    fn ask(&mut self, before: &Query, mut task: Option<Task>) -> Option<Request> {
        if let Some(Overlay::Prompt(Prompt { purpose: Purpose::Filter, text, .. })) = &self.overlay {
            let text = text.clone();
            *self.filter() = text;
        }
        if self.is_read_only && task.take_if(|task| task.changes_the_store()).is_some() {
            self.refuse("This console is read-only.");
        }
        let is_urgent = task.is_some() || self.query != *before;
        self.query.watched = self.current().filter(|case| case.closed.is_none()).map(|case| case.id);
        self.asked += u64::from(is_urgent);
        (is_urgent || self.query != *before).then(|| Request {
            serial: self.asked,
            query: self.query.clone(),
            task,
            is_urgent,
        })
    }

    pub(super) fn filter(&mut self) -> &mut String {
        if self.is_browsing() { &mut self.browser.filter } else { &mut self.query.filter }
    }

    pub(super) fn act(&mut self, action: Action) -> Option<Task> {
        if self.is_browsing()
            && let Ok(task) = self.browse(action)
        {
            return task;
        }
        let in_case = self.open_file().is_some();
        let number = |console: &Self| {
            if console.is_browsing() {
                console.identity()
            } else {
                console.current().map(|case| case.subject.to_string())
            }
        };
        match action {
            Action::Move(motion) if in_case && self.page == Page::Ladder => {
                let last = self.open_file().map_or(0, |file| file.exchanges.len().saturating_sub(1));
                self.rung =
                    Some(motion.from(self.rung.unwrap_or(last), self.case.page, last)).filter(|rung| *rung < last);
            }
            Action::Move(motion) if in_case => {
                self.case.top = motion.from(self.case.top, self.case.page, self.case.last_top);
            }
            Action::Move(motion) => {
                self.selected =
                    motion.from(self.selected, self.queue.page, self.snapshot.cases.len().saturating_sub(1));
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
            Action::Back if !self.marked.is_empty() => self.marked.clear(),
            Action::Back if self.can_dismiss_feeds() => self.feed_request = Some(FeedRequest::Dismiss),
            Action::Back => self.query.filter.clear(),
            Action::Ingest if self.is_read_only => self.refuse_key("This console is read-only."),
            Action::Ingest => self.prompt(Purpose::Ingest, String::new()),
            Action::Go(place) => self.go(Screen::At(place)),
            Action::Linked => self.go(Screen::Linked(self.current()?.id)),
            Action::Find => self.prompt(Purpose::Find, number(self).unwrap_or_default()),
            Action::Palette => self.prompt(Purpose::Palette(0), String::new()),
            Action::Add => self.prompt(Purpose::Add, String::new()),
            Action::Remove => self.prompt(Purpose::Remove, String::new()),
            Action::Set => self.prompt(Purpose::Set, String::new()),
            Action::Mask => self.finish.masks_numbers ^= true,
            Action::Freeze => {}
            Action::Copy => {
                self.to_copy = number(self);
                self.notice = Some(Notice::Success(format!("Sent {} to the clipboard.", self.to_copy.as_ref()?)));
            }
            Action::Sort => self.cycle_order(),
            Action::Mark => {
                let id = self.current().filter(|_| !in_case)?.id;
                if !self.marked.remove(&id) {
                    self.marked.insert(id);
                }
                self.act(Action::Move(Motion::Down));
            }
            Action::Merge if self.marked.len() < 2 => {
                self.refuse_key(&format!("First mark two cases or more, with {}.", Action::Mark.key_name()));
            }
            Action::Merge => {
                self.prompt(Purpose::Merge(self.marked.iter().copied().collect()), self.marked.first()?.to_string());
            }
            Action::NextUnassigned => self.select_next_unassigned(in_case),
            Action::Filter => {
                self.query.case = None;
                let text = self.filter().clone();
                self.prompt(Purpose::Filter, text);
            }
            Action::Act | Action::FollowAdvice => self.open_action_menu(action),
            Action::Help => self.overlay = Some(Overlay::Help),
            Action::Quit => self.has_quit = true,
            Action::Assign
            | Action::Park
            | Action::Classify
            | Action::Note
            | Action::Close
            | Action::Reopen
            | Action::Export => {
                return self.act_on(self.current()?.clone(), action);
            }
        }
        None
    }

    fn cycle_order(&mut self) {
        self.query.order = match self.query.order {
            CaseOrder::Score => CaseOrder::Exposure,
            CaseOrder::Exposure => CaseOrder::Newest,
            CaseOrder::Newest => CaseOrder::Oldest,
            CaseOrder::Oldest => CaseOrder::Score,
        };
    }

    /// The search wraps around the end of the queue, so the selected case is tried last.
    fn select_next_unassigned(&mut self, in_case: bool) {
        let cases = &self.snapshot.cases;
        let mut following = cases.iter().enumerate().cycle().skip(self.selected + 1).take(cases.len());
        let Some((index, case)) = following.find(|(_, case)| case.assignee.is_none() && case.closed.is_none()) else {
            self.refuse("Every open case here is assigned.");
            return;
        };

        self.selected = index;
        self.query.case = in_case.then_some(case.id);
        self.case = Viewport::default();
    }

    fn open_action_menu(&mut self, action: Action) {
        let Some(case) = self.current() else {
            self.refuse_key("There is no case in hand to act on.");
            return;
        };
        let menu = Menu::new(case, self.open_file(), &self.snapshot);
        self.overlay = Some(if action == Action::Act { Overlay::Menu(menu) } else { menu.advised() });
    }

    fn turn_to(&mut self, page: Page) {
        self.rung = None;
        self.query.case = self.current().map(|case| case.id);
        self.page = page;
        self.case = Viewport::default();
    }
}
