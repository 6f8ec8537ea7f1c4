//! What is common to all screens: it passes keys on, carries out their effects, and takes the worker's replies.
//!
//! It draws nothing, and does no I/O after it is made.

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use super::command::{Command, Motion};
use super::effect::{Effect, IngestRequest};
use super::keymap::Keymap;
use super::notice::{AwaitedActions, Notice};
use super::overlay::Overlay;
use super::overlay::prompt::{Prompt, Purpose};
use super::overlay_keys;
use super::postprocess::{Palette, Postprocess};
use super::rate::Rate;
use super::screen_stack::ScreenStack;
use super::shared_state::SharedState;
use super::snapshot::{Query, Snapshot};
use super::source::Source;
use super::task::{Task, TaskOutcome};
use super::worker::{Reply, Request};
use crate::app::App;
use crate::model::{Case, CaseId};

const READ_ONLY: &str = "This console is read-only.";

pub struct Console {
    pub shared: SharedState,
    pub screens: ScreenStack,
    pub overlay: Option<Overlay>,
    pub notice: Option<Notice>,
    pub postprocess: Postprocess,
    pub has_quit: bool,
    /// The event loop takes this, and sends it to the clipboard.
    pub to_copy: Option<String>,
    /// The event loop takes this, and carries it out.
    pub ingest_request: Option<IngestRequest>,
    awaited: AwaitedActions,
    /// The open case that was in hand at the last request.
    watched: Option<CaseId>,
    /// The serial of the last urgent request. The screen is behind the keys until `answered` reaches it.
    asked: u64,
    answered: u64,
}

impl Console {
    pub fn new(app: &App, keymap: Keymap, badge: Option<String>) -> Result<Self> {
        let shared = SharedState {
            snapshot: Snapshot::take(app, &Query::default(), &Source::default())?,
            keymap,
            ingests: Vec::new(),
            rate: Rate::default(),
            badge,
            store_path: app.path().display().to_string(),
            user: app.user().to_owned(),
            is_read_only: false,
            now: None,
        };
        Ok(Self {
            shared,
            screens: ScreenStack::default(),
            overlay: None,
            notice: None,
            postprocess: Postprocess { palette: Palette::NONE, is_ascii: false, masks_numbers: false },
            has_quit: false,
            to_copy: None,
            ingest_request: None,
            awaited: AwaitedActions::default(),
            watched: None,
            asked: 0,
            answered: 0,
        })
    }

    /// The case that keys act on.
    pub fn current_case(&self) -> Option<&Case> {
        let snapshot = &self.shared.snapshot;
        self.screens.top(snapshot).current_case(snapshot)
    }

    pub fn prompt(&self) -> Option<&Prompt> {
        if let Some(Overlay::Prompt(prompt)) = &self.overlay { Some(prompt) } else { None }
    }

    /// Whether the screen has yet to show the effect of a key. Typing need not wait for that.
    pub fn is_waiting(&self) -> bool {
        self.answered < self.asked && self.prompt().is_none()
    }

    pub fn fail(&mut self, text: impl Into<String>) {
        self.notice = Some(Notice::Failure(text.into()));
    }

    /// Gives what the store must now be asked, if anything.
    pub fn press(&mut self, mut key: KeyEvent) -> Option<Request> {
        self.has_quit = key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
        // Enter arrives as Ctrl-J if it was typed before the console took the terminal over.
        if key == KeyEvent::new(KeyCode::Char('j'), KeyModifiers::CONTROL) {
            key = KeyCode::Enter.into();
        }
        self.notice = None;

        let before = self.query();
        let effect = match self.overlay.take() {
            Some(overlay) => overlay_keys::press(overlay, key, &self.shared),
            None => self.shared.keymap.command(key).map_or(Effect::Nothing, Effect::Run),
        };
        let task = self.apply(effect);
        self.request(&before, task)
    }

    pub fn paste(&mut self, text: &str) -> Option<Request> {
        let before = self.query();
        if let Some(Overlay::Prompt(prompt)) = &mut self.overlay {
            prompt.insert(text);
        }
        self.request(&before, None)
    }

    pub fn mouse(&mut self, event: MouseEvent) -> Option<Request> {
        let before = self.query();
        let snapshot = &self.shared.snapshot;
        let effect = match event.kind {
            _ if self.overlay.is_some() => Effect::Nothing,
            MouseEventKind::ScrollUp => Effect::Run(Command::Move(Motion::Up)),
            MouseEventKind::ScrollDown => Effect::Run(Command::Move(Motion::Down)),
            MouseEventKind::Down(MouseButton::Left) => self.screens.top_mut(snapshot).click(event.row, snapshot),
            _ => Effect::Nothing,
        };
        let task = self.apply(effect);
        self.request(&before, task)
    }

    /// Tells the store of a new case in hand, after a reply has moved the selection.
    pub fn watch(&mut self) -> Option<Request> {
        self.request(&self.query(), None)
    }

    pub fn receive(&mut self, reply: Reply) {
        let is_asked_for = reply.serial != self.answered;
        self.answered = reply.serial;

        let is_frozen = self.screens.top(&self.shared.snapshot).is_frozen();
        match reply.snapshot {
            Ok(_) if is_frozen && !is_asked_for => {}
            Ok(snapshot) => {
                // After a task, it was this analyst who closed the case.
                if reply.outcome.is_none() {
                    self.tell_fate(&snapshot);
                }
                self.replace_snapshot(snapshot);
            }
            Err(error) => self.fail(format!("{error:#}")),
        }

        match reply.outcome {
            Some(Ok(outcome)) => self.tell_outcome(outcome),
            Some(Err(error)) => self.fail(format!("{error:#}")),
            None => {}
        }
    }

    pub fn query(&self) -> Query {
        Query {
            route: self.screens.route.clone(),
            queue: self.screens.queue.query.clone(),
            case: self.screens.case.id,
            watched: self.watched,
        }
    }

    /// Carries out all of an effect but its task, which is for the worker.
    fn apply(&mut self, effect: Effect) -> Option<Task> {
        match effect {
            Effect::Nothing => {}
            Effect::Run(command) => {
                let effect = self.screens.handle(command, &self.shared).unwrap_or_else(|| self.handle(command));
                return self.apply(effect);
            }
            Effect::Navigate(navigation) => self.screens.navigate(navigation),
            Effect::Show(overlay) => self.overlay = Some(overlay),
            Effect::Fail(text) => self.fail(text),
            Effect::Refuse(text) => self.refuse(text),
            Effect::ClearFilter => self.screens.filter_mut(&self.shared.snapshot).clear(),
            Effect::Ingest(request) => self.ingest_request = Some(request),
            Effect::Perform(task) => return Some(task),
            Effect::PerformAndUnmark(task) => {
                self.screens.queue.marked.clear();
                return Some(task);
            }
            Effect::ChangeCases(cases, change) => {
                self.screens.queue.marked.retain(|id| !cases.contains(id));
                return Some(Task::on_each(&cases, &change));
            }
        }
        None
    }

    /// Takes the commands that the screens have left.
    fn handle(&mut self, command: Command) -> Effect {
        match command {
            Command::Help => Effect::Show(Overlay::Help),
            Command::Palette => Effect::prompt(Purpose::Palette { selected: 0 }, ""),
            Command::Find => Effect::prompt(Purpose::Find, self.identity().unwrap_or_default()),
            Command::Ingest if self.shared.is_read_only => Effect::Refuse(READ_ONLY.into()),
            Command::Ingest => Effect::prompt(Purpose::Ingest, ""),
            Command::Add => Effect::prompt(Purpose::Add, ""),
            Command::Remove => Effect::prompt(Purpose::Remove, ""),
            Command::Set => Effect::prompt(Purpose::Set, ""),
            Command::Act | Command::FollowAdvice => Effect::Refuse("There is no case in hand to act on.".into()),
            Command::Copy => {
                self.copy_identity();
                Effect::Nothing
            }
            Command::Mask => {
                self.postprocess.masks_numbers = !self.postprocess.masks_numbers;
                Effect::Nothing
            }
            Command::Quit => {
                self.has_quit = true;
                Effect::Nothing
            }
            _ => Effect::Nothing,
        }
    }

    fn identity(&self) -> Option<String> {
        let snapshot = &self.shared.snapshot;
        self.screens.top(snapshot).identity(snapshot)
    }

    fn copy_identity(&mut self) {
        self.to_copy = self.identity();
        if let Some(identity) = &self.to_copy {
            self.notice = Some(Notice::Success(format!("Sent {identity} to the clipboard.")));
        }
    }

    /// The refusal is a dialog, unless that would replace one that is open.
    fn refuse(&mut self, text: String) {
        if self.overlay.is_some() {
            self.fail(text);
        } else {
            self.overlay = Some(Overlay::Refusal(vec![text]));
        }
    }

    fn open_case_in_hand(&self) -> Option<CaseId> {
        self.current_case().filter(|case| case.closed.is_none()).map(|case| case.id)
    }

    /// Makes a request if there is a task, or if the query is no longer as it was `before`.
    fn request(&mut self, before: &Query, mut task: Option<Task>) -> Option<Request> {
        if let Some(Overlay::Prompt(Prompt { purpose: Purpose::Filter, text, .. })) = &self.overlay {
            self.screens.filter_mut(&self.shared.snapshot).clone_from(text);
        }
        if self.shared.is_read_only && task.as_ref().is_some_and(Task::changes_the_store) {
            task = None;
            self.fail(READ_ONLY);
        }

        // A new case in hand is not urgent, since the screen shows nothing more for it.
        let is_urgent = task.is_some() || self.query() != *before;
        self.watched = self.open_case_in_hand();
        if is_urgent {
            self.asked += 1;
        } else if self.watched == before.watched {
            return None;
        }
        Some(Request { serial: self.asked, query: self.query(), source: self.screens.source(), task, is_urgent })
    }

    /// Says so if the case in hand, which the screen still shows as open, has been closed or merged.
    fn tell_fate(&mut self, new: &Snapshot) {
        if let Some(fate) = &new.fate
            && self.open_case_in_hand() == Some(fate.case)
        {
            self.fail(&fate.sentence);
        }
    }

    fn replace_snapshot(&mut self, mut new: Snapshot) {
        self.shared.rate.note(new.status.inventory.records);
        // Only the answer to the last request shows that the case that was asked for has gone.
        if new.file.is_none() && self.answered >= self.asked {
            self.screens.case.id = None;
        }
        self.screens.refresh(&self.shared.snapshot, &new);
        self.awaited.update(&mut self.notice, &new.actions);

        if !new.has_queue {
            new.cases = std::mem::take(&mut self.shared.snapshot.cases);
        }
        self.shared.snapshot = new;
    }

    fn tell_outcome(&mut self, outcome: TaskOutcome) {
        match outcome {
            TaskOutcome::Message(text) => self.notice = Some(Notice::Success(text)),
            TaskOutcome::Acted(action) => {
                self.awaited.track(&action);
                self.notice = Some(Notice::Action(Box::new(action)));
            }
            TaskOutcome::Refused(cause) => self.refuse(cause),
            TaskOutcome::NewKey(subject, digits) => self.overlay = Some(Overlay::NewKey(subject, digits)),
        }
    }
}
