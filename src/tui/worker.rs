//! The thread that talks to the store, so that a slow query or a busy writer never stops a key.

use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use tokio::sync::mpsc;

use crate::app::{CaseFile, CaseFilter, Change, Depth, Desk, KeyDigits, Presentation, Status, Taken};
use crate::model::{Case, CaseId, CaseStatus, Instant, Intent, Party};
use crate::report::{Format, Report, Scope};

/// The queue holds the worst this many; the filter reaches the rest.
pub const MOST_CASES: usize = 2000;
/// How often it asks whether anyone else has changed the store.
const POLL: Duration = Duration::from_millis(250);

/// What the console is looking at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    pub status: Option<CaseStatus>,
    pub filter: String,
    pub case: Option<CaseId>,
}

impl Default for Query {
    fn default() -> Self {
        Self { status: Some(CaseStatus::Open), filter: String::new(), case: None }
    }
}

#[derive(Clone, Debug)]
pub enum Task {
    Change(CaseId, Change),
    Export(CaseId, PathBuf),
    Act(Intent),
    Undo(i64),
}

#[derive(Debug)]
pub struct Request {
    pub serial: u64,
    pub query: Query,
    pub task: Option<Task>,
}

pub struct Snapshot {
    pub cases: Vec<Case>,
    pub file: Option<CaseFile>,
    pub status: Status,
    pub presentation: Presentation,
}

pub enum Done {
    Said(String),
    /// For this line. It must be shown, since it cannot be asked for again.
    NewKey(Party, KeyDigits),
}

pub struct Reply {
    /// Of the last request that it answers.
    pub serial: u64,
    pub snapshot: Result<Snapshot>,
    /// How the request's task went.
    pub outcome: Option<Result<Done>>,
}

impl Snapshot {
    pub fn take(desk: &Desk, query: &Query) -> Result<Self> {
        let mut cases = Vec::new();
        let filter = CaseFilter { limit: Some(MOST_CASES as u64), ..CaseFilter::new(query.status, &query.filter) };
        desk.each_case(&filter, |case| {
            cases.push(case);
            Ok(())
        })?;
        let file = query.case.map(|id| desk.case_file(id, Depth::SCREEN)).transpose()?;
        Ok(Self { cases, file, status: desk.status()?, presentation: desk.presentation()? })
    }
}

pub fn answer(desk: &mut Desk, request: &Request) -> Reply {
    let outcome = request.task.as_ref().map(|task| perform(desk, task));
    Reply { serial: request.serial, snapshot: Snapshot::take(desk, &request.query), outcome }
}

fn perform(desk: &mut Desk, task: &Task) -> Result<Done> {
    match task {
        Task::Change(id, change) => desk.change_case(*id, change).map(|_| Done::Said(change.confirmation(*id))),
        Task::Act(intent) => Ok(match desk.act(intent)? {
            Taken { action, key: Some(key) } => Done::NewKey(action.target, key),
            // Its status may change at any moment, and the case shows that.
            Taken { action, key: None } => Done::Said(format!("Took {} on {}.", action.measure.label(), action.target)),
        }),
        Task::Undo(id) => Ok(Done::Said(desk.undo(*id)?.summary())),
        Task::Export(id, path) => {
            let file = File::create_new(path).with_context(|| format!("cannot write {}", path.display()))?;
            Report::CaseDetail.write(
                desk,
                &Scope::One(*id),
                Format::for_path(path),
                Instant::now(),
                &mut BufWriter::new(file),
            )?;
            Ok(Done::Said(format!("Wrote {}.", std::path::absolute(path)?.display())))
        }
    }
}

pub struct Worker {
    pub requests: SyncSender<Request>,
    pub replies: mpsc::Receiver<Reply>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(desk: Desk) -> Result<Self> {
        let (requests, inbox) = sync_channel(256);
        let (outbox, replies) = mpsc::channel(4);
        let thread = thread::Builder::new().name("store".into()).spawn(move || serve(desk, &inbox, &outbox))?;
        Ok(Self { requests, replies, thread })
    }

    /// Waits for changes that were asked for just before quitting.
    pub fn finish(self) -> Result<()> {
        drop((self.requests, self.replies));
        self.thread.join().map_err(|_| anyhow!("the console lost its connection to the store"))
    }
}

fn serve(mut desk: Desk, inbox: &Receiver<Request>, outbox: &mpsc::Sender<Reply>) {
    let mut request = Request { serial: 0, query: Query::default(), task: None };
    let mut seen = None;
    loop {
        let is_asked = match inbox.recv_timeout(POLL) {
            Ok(next) => {
                request = next;
                // The newest look replaces those still waiting; a task is never dropped.
                while request.task.is_none()
                    && let Ok(newer) = inbox.try_recv()
                {
                    request = newer;
                }
                true
            }
            Err(RecvTimeoutError::Timeout) => false,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        let version = desk.version().ok();
        if std::mem::replace(&mut seen, version) != version || is_asked {
            // With the console gone, the tasks still in the inbox are carried out all the same.
            let _ = outbox.blocking_send(answer(&mut desk, &request));
            request.task = None;
        }
    }
}
