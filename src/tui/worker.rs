//! The thread that talks to the store, so that a slow query or a busy writer never stops a key.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tokio::sync::mpsc;

use super::snapshot::{Query, Snapshot};
use super::source::Source;
use super::task::{Task, TaskOutcome};
use crate::app::App;

/// How often the worker asks whether anyone else has changed the store.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// The worker rests for this many times as long as a refresh took, so that a slow listing takes a fifth of a core
/// at most.
const REST_FACTOR: u32 = 4;

const MAX_WAITING_REQUESTS: usize = 256;
const MAX_WAITING_REPLIES: usize = 4;

#[derive(Debug, Default)]
pub struct Request {
    pub serial: u64,
    pub query: Query,
    pub source: Source,
    pub task: Option<Task>,
    /// The screen waits for its answer.
    pub is_urgent: bool,
}

pub struct Reply {
    /// The serial of the last request that this answers.
    pub serial: u64,
    pub snapshot: Result<Snapshot>,
    /// How the request's task went.
    pub outcome: Option<Result<TaskOutcome>>,
}

pub struct Worker {
    pub requests: SyncSender<Request>,
    pub replies: mpsc::Receiver<Reply>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(app: App) -> Result<Self> {
        let (requests, inbox) = sync_channel(MAX_WAITING_REQUESTS);
        let (outbox, replies) = mpsc::channel(MAX_WAITING_REPLIES);
        let thread = thread::Builder::new().name("store".into()).spawn(move || serve(app, &inbox, &outbox))?;
        Ok(Self { requests, replies, thread })
    }

    /// Waits for changes that were asked for just before quitting.
    pub fn finish(self) -> Result<()> {
        drop(self.requests);
        drop(self.replies);
        self.thread.join().map_err(|_| anyhow!("the console lost its connection to the store"))
    }
}

pub fn answer(app: &mut App, request: &Request) -> Reply {
    let outcome = request.task.as_ref().map(|task| task.perform(app));
    let snapshot = Snapshot::take(app, &request.query, &request.source);
    Reply { serial: request.serial, snapshot, outcome }
}

/// Answers each urgent request, and answers the last request again whenever the store changes.
fn serve(mut app: App, inbox: &Receiver<Request>, outbox: &mpsc::Sender<Reply>) {
    let mut request = Request::default();
    let mut seen_version = None;
    let mut rests_until = Instant::now();
    loop {
        match inbox.recv_timeout(POLL_INTERVAL) {
            Ok(next) => request = skip_outdated(next, inbox),
            Err(RecvTimeoutError::Timeout) if Instant::now() < rests_until => continue,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }

        // A request that only names a new case in hand changes nothing on the screen.
        let version = app.version().ok();
        if version == seen_version && !request.is_urgent {
            continue;
        }
        seen_version = version;

        let began = Instant::now();
        // With the console gone, the tasks still in the inbox are carried out all the same.
        let _ = outbox.blocking_send(answer(&mut app, &request));
        request.task = None;
        request.is_urgent = false;
        rests_until = Instant::now() + REST_FACTOR * began.elapsed();
    }
}

/// The newest query replaces those still waiting, but a task is never dropped.
fn skip_outdated(mut request: Request, inbox: &Receiver<Request>) -> Request {
    while request.task.is_none()
        && let Ok(newer) = inbox.try_recv()
    {
        request = Request { is_urgent: request.is_urgent || newer.is_urgent, ..newer };
    }
    request
}
