//! The thread that talks to the store, so that a slow query or a busy writer never stops a key.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tokio::sync::mpsc;

use super::screens::{MAX_ROWS, Place, Screen, TableData};
use super::task::{Done, Task};
use crate::app::{App, CaseFile, CaseFilter, CaseOrder, Depth, Presentation, Pulse, Question, Status};
use crate::model::{Action, Case, CaseId, CaseStatus};

/// The queue holds the worst this many; the filter reaches the rest.
pub const MAX_CASES: usize = 2000;
/// How often it asks whether anyone else has changed the store.
const POLL: Duration = Duration::from_millis(250);

const CHARTED_HOURS: usize = 168;
const FOLLOWED_ACTIONS: u64 = 20;

/// What the console is looking at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    pub status: Option<CaseStatus>,
    pub filter: String,
    pub case: Option<CaseId>,
    pub order: CaseOrder,
    pub screen: Screen,
    /// The open case in hand, whose closing by somebody else is news.
    pub watched: Option<CaseId>,
}

impl Default for Query {
    fn default() -> Self {
        Self {
            status: Some(CaseStatus::Open),
            filter: String::new(),
            case: None,
            order: CaseOrder::Score,
            screen: Screen::QUEUE,
            watched: None,
        }
    }
}

#[derive(Debug)]
pub struct Request {
    pub serial: u64,
    pub query: Query,
    pub task: Option<Task>,
    /// The screen waits for its answer.
    pub is_urgent: bool,
}

pub struct Snapshot {
    pub cases: Vec<Case>,
    /// The queue is read only while it is on the screen.
    pub has_queue: bool,
    pub file: Option<CaseFile>,
    /// The one that the sheets are of.
    pub screen: Screen,
    pub sheets: Vec<TableData>,
    pub looked_up: String,
    pub pulse: Option<Pulse>,
    /// What became of the watched case.
    pub fate: Option<(CaseId, String)>,
    /// The latest actions, so that the message about one can follow it.
    pub actions: Vec<Action>,
    pub status: Status,
    pub presentation: Presentation,
}

pub struct Reply {
    /// Of the last request that it answers.
    pub serial: u64,
    pub snapshot: Result<Snapshot>,
    /// How the request's task went.
    pub outcome: Option<Result<Done>>,
}

impl Snapshot {
    pub fn take(app: &App, query: &Query) -> Result<Self> {
        let mut cases = Vec::new();
        let mut filter = CaseFilter::new(query.status, &query.filter, app.user());
        (filter.order, filter.limit) = (query.order, Some(MAX_CASES as u64));
        filter.parked = filter.parked.or((query.status == Some(CaseStatus::Open)).then_some(false));
        let has_queue = query.screen == Screen::QUEUE && query.case.is_none();
        if has_queue {
            app.each_case(&filter, |case| {
                cases.push(case);
                Ok(())
            })?;
        }
        let question = Question { most: Some(MAX_ROWS), ..query.screen.question(app)? };
        let mut actions = Vec::new();
        app.each_action(Some(FOLLOWED_ACTIONS), |action| {
            actions.push(action);
            Ok(())
        })?;
        let case = match query.case {
            Some(id) if app.has_case(id)? => Some(id),
            _ => None,
        };
        Ok(Self {
            cases,
            has_queue,
            file: case.map(|id| app.case_file(id, Depth::SCREEN)).transpose()?,
            screen: query.screen.clone(),
            sheets: query.screen.sheets(app, &question)?,
            looked_up: question.name,
            pulse: (query.screen == Screen::At(Place::Overview)).then(|| app.pulse(CHARTED_HOURS)).transpose()?,
            fate: query
                .watched
                .map(|id| Ok::<_, anyhow::Error>(app.fate(id)?.map(|fate| (id, fate))))
                .transpose()?
                .flatten(),
            actions,
            status: app.status()?,
            presentation: app.presentation()?,
        })
    }
}

pub fn answer(app: &mut App, request: &Request) -> Reply {
    let outcome = request.task.as_ref().map(|task| task.perform(app));
    Reply { serial: request.serial, snapshot: Snapshot::take(app, &request.query), outcome }
}

pub struct Worker {
    pub requests: SyncSender<Request>,
    pub replies: mpsc::Receiver<Reply>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(app: App) -> Result<Self> {
        let (requests, inbox) = sync_channel(256);
        let (outbox, replies) = mpsc::channel(4);
        let thread = thread::Builder::new().name("store".into()).spawn(move || serve(app, &inbox, &outbox))?;
        Ok(Self { requests, replies, thread })
    }

    /// Waits for changes that were asked for just before quitting.
    pub fn finish(self) -> Result<()> {
        drop((self.requests, self.replies));
        self.thread.join().map_err(|_| anyhow!("the console lost its connection to the store"))
    }
}

fn serve(mut app: App, inbox: &Receiver<Request>, outbox: &mpsc::Sender<Reply>) {
    let mut request = Request { serial: 0, query: Query::default(), task: None, is_urgent: false };
    let (mut seen, mut rests_until) = (None, Instant::now());
    loop {
        let is_asked = match inbox.recv_timeout(POLL) {
            Ok(next) => {
                request = next;
                // The newest look replaces those still waiting; a task is never dropped.
                while request.task.is_none()
                    && let Ok(newer) = inbox.try_recv()
                {
                    request = Request { is_urgent: request.is_urgent || newer.is_urgent, ..newer };
                }
                true
            }
            Err(RecvTimeoutError::Timeout) => false,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        if !is_asked && Instant::now() < rests_until {
            continue;
        }
        let version = app.version().ok();
        let began = Instant::now();
        // A new case in hand changes nothing on the screen.
        let is_news = std::mem::take(&mut request.is_urgent) && is_asked;
        if std::mem::replace(&mut seen, version) != version || is_news {
            // With the console gone, the tasks still in the inbox are carried out all the same.
            let _ = outbox.blocking_send(answer(&mut app, &request));
            request.task = None;
            // A slow listing is refreshed less often, so that it takes a fifth of a core at most.
            rests_until = Instant::now() + 4 * began.elapsed();
        }
    }
}
