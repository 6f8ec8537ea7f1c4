//! Ingests that run in the background while the analyst works, and what the screen shows of them.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};

use crate::app::{App, IngestSummary, Inputs, Observer, Progress, ReadOptions};
use crate::model::Rejection;

/// Each running ingest holds a batch of records in memory.
const MAX_RUNNING: usize = 3;
/// This many of an ingest's latest bad rows and warnings are kept for the screen.
const MAX_MESSAGES: usize = 3;

/// How one ingest stands.
#[derive(Clone, Default)]
pub struct IngestState {
    /// The input in hand.
    pub source: String,
    /// How much of a file has been read, from 0 to 1. A pipe has no end to measure by.
    pub share: Option<f64>,
    pub summary: IngestSummary,
    /// Its latest bad rows and warnings, oldest first.
    pub messages: VecDeque<String>,
    /// What became of it, once it has ended.
    pub ending: Option<String>,
    /// An input could not be read to its end, or the store could not be written.
    pub has_failed: bool,
    /// The cause of the failure, kept so that it can still be read when the console has closed.
    pub failure: Option<String>,
}

/// An ingest's thread writes its state through this, and the console reads it.
#[derive(Clone, Default)]
struct StateHandle(Arc<Mutex<IngestState>>);

impl StateHandle {
    fn lock(&self) -> MutexGuard<'_, IngestState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add_message(&self, message: String) {
        let messages = &mut self.lock().messages;
        if messages.len() == MAX_MESSAGES {
            messages.pop_front();
        }
        messages.push_back(message);
    }
}

impl Observer for StateHandle {
    fn rejected(&mut self, source: &str, rejection: &Rejection) {
        self.add_message(format!("{}, line {}: {}", file_name(source), rejection.line, rejection.cause));
    }

    fn noted(&mut self, source: &str, note: &str) {
        self.add_message(format!("{}: {note}", file_name(source)));
    }

    fn failed(&mut self, error: &anyhow::Error) {
        let cause = format!("{error:#}");
        self.add_message(cause.clone());
        let mut state = self.lock();
        state.has_failed = true;
        state.failure = Some(cause);
    }

    fn progressed(&mut self, progress: Progress) {
        let mut state = self.lock();
        file_name(progress.source).clone_into(&mut state.source);
        state.share = progress.size.map(|size| (progress.bytes as f64 / size.max(1) as f64).min(1.0));
        state.summary = *progress.so_far;
    }
}

/// A source's name without its folders, which would leave no room on the screen for the rest.
fn file_name(source: &str) -> &str {
    source.rsplit('/').next().unwrap_or(source)
}

struct Ingest {
    state: StateHandle,
    thread: JoinHandle<()>,
    is_dismissed: bool,
}

/// The ingests that this console has started.
pub struct Ingests {
    app: App,
    options: ReadOptions,
    stop: Arc<AtomicBool>,
    started: Vec<Ingest>,
}

impl Ingests {
    pub fn new(app: App, options: ReadOptions) -> Self {
        Self { app, options, stop: Arc::default(), started: Vec::new() }
    }

    pub fn start(&mut self, inputs: Inputs) -> Result<()> {
        let running = self.started.iter().filter(|ingest| !ingest.thread.is_finished()).count();
        ensure!(running < MAX_RUNNING, "{MAX_RUNNING} ingests are running already; wait for one to end");
        self.dismiss_ended();

        let state = StateHandle::default();
        file_name(&inputs.first_name()).clone_into(&mut state.lock().source);
        let app = self.app.reopen()?;
        let options = self.options;
        let stop = Arc::clone(&self.stop);
        let mut observer = state.clone();
        let thread = thread::Builder::new().name("ingest".into()).spawn(move || {
            let ending = run(app, inputs, options, &mut observer, &stop).unwrap_or_else(|error| {
                observer.failed(&error);
                "The ingest stopped; feeding it again stores only the rest.".into()
            });
            observer.lock().ending = Some(ending);
        })?;
        self.started.push(Ingest { state, thread, is_dismissed: false });
        Ok(())
    }

    /// How each ingest stands, leaving out those that have been dismissed.
    pub fn states(&self) -> Vec<IngestState> {
        self.started.iter().filter(|ingest| !ingest.is_dismissed).map(|ingest| ingest.state.lock().clone()).collect()
    }

    /// Takes the ingests that have ended off the screen, and clears the messages of the others.
    pub fn dismiss_ended(&mut self) {
        for ingest in &mut self.started {
            let mut state = ingest.state.lock();
            ingest.is_dismissed = state.ending.is_some();
            state.messages.clear();
        }
    }

    /// Stops them all, waits for what they have read to be committed, and gives how each ended.
    pub fn finish(self) -> Result<Vec<IngestState>> {
        self.stop.store(true, Ordering::Relaxed);
        let mut states = Vec::new();
        for ingest in self.started {
            ingest.thread.join().map_err(|_| anyhow!("an ingest stopped unexpectedly; feed the same input again"))?;
            states.push(ingest.state.lock().clone());
        }
        Ok(states)
    }
}

/// Runs one ingest to its end, and gives the sentence that sums it up.
fn run(
    mut app: App,
    inputs: Inputs,
    options: ReadOptions,
    state: &mut StateHandle,
    stop: &AtomicBool,
) -> Result<String> {
    if let Some(locale) = app.ensure_store()? {
        state.add_message(format!("made the store, and assumed {locale}; `centinela init` chooses them"));
    }
    if let Some(note) = inputs.waiting_note() {
        state.add_message(note);
    }
    let _outbox_relay = app.cluster().spawn_relay()?;

    let has_end = !inputs.is_endless();
    let began = Instant::now();
    let sources = app.feeds().sources(inputs)?;
    let summary = app.feeds_mut().ingest(sources, options, state, stop)?;
    state.lock().summary = summary;
    if has_end && stop.load(Ordering::Relaxed) {
        state.failed(&anyhow!("stopped before the end of the input; feeding it again stores only the rest"));
    }
    Ok(summary.sentence(began.elapsed()))
}

/// The files that a person has typed: one name that may have spaces, or else several with spaces between.
pub fn typed_files(text: &str) -> Result<Vec<PathBuf>> {
    let whole = expand_home(text);
    let files = if whole.exists() { vec![whole] } else { text.split_whitespace().map(expand_home).collect() };
    for file in &files {
        ensure!(file.as_os_str() != "-" && file.exists(), "There is no file {}.", file.display());
    }
    Ok(files)
}

fn expand_home(name: &str) -> PathBuf {
    if let Some(rest) = name.strip_prefix("~/")
        && let Some(home) = dirs::home_dir()
    {
        return home.join(rest);
    }
    PathBuf::from(name)
}
