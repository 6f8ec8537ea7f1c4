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
pub struct FeedState {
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
    /// Why, so that it can still be read when the console has closed.
    pub failure: Option<String>,
}

#[derive(Clone, Default)]
struct SharedState(Arc<Mutex<FeedState>>);

impl SharedState {
    fn lock(&self) -> MutexGuard<'_, FeedState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn say(&self, message: String) {
        let messages = &mut self.lock().messages;
        if messages.len() == MAX_MESSAGES {
            messages.pop_front();
        }
        messages.push_back(message);
    }
}

impl Observer for SharedState {
    fn rejected(&mut self, source: &str, rejection: &Rejection) {
        self.say(format!("{}, line {}: {}", file_name(source), rejection.line, rejection.cause));
    }

    fn noted(&mut self, source: &str, note: &str) {
        self.say(format!("{}: {note}", file_name(source)));
    }

    fn failed(&mut self, error: &anyhow::Error) {
        let cause = format!("{error:#}");
        self.say(cause.clone());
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

struct Feed {
    state: SharedState,
    thread: JoinHandle<()>,
    is_dismissed: bool,
}

/// The ingests that this console has started.
pub struct Feeds {
    app: App,
    options: ReadOptions,
    stop: Arc<AtomicBool>,
    feeds: Vec<Feed>,
}

impl Feeds {
    pub fn new(app: App, options: ReadOptions) -> Self {
        Self { app, options, stop: Arc::default(), feeds: Vec::new() }
    }

    pub fn start(&mut self, inputs: Inputs) -> Result<()> {
        let running = self.feeds.iter().filter(|feed| !feed.thread.is_finished()).count();
        ensure!(running < MAX_RUNNING, "{MAX_RUNNING} ingests are running already; wait for one to end");
        self.dismiss_ended();

        let state = SharedState::default();
        file_name(&inputs.first_name()).clone_into(&mut state.lock().source);
        let app = self.app.reopen()?;
        let options = self.options;
        let stop = Arc::clone(&self.stop);
        let mut observer = state.clone();
        let thread = thread::Builder::new().name("ingest".into()).spawn(move || {
            let ending = ingest(app, inputs, options, &mut observer, &stop).unwrap_or_else(|error| {
                observer.failed(&error);
                "The ingest stopped; feeding it again stores only the rest.".into()
            });
            observer.lock().ending = Some(ending);
        })?;
        self.feeds.push(Feed { state, thread, is_dismissed: false });
        Ok(())
    }

    /// How each ingest stands, leaving out those that have been dismissed.
    pub fn states(&self) -> Vec<FeedState> {
        self.feeds.iter().filter(|feed| !feed.is_dismissed).map(|feed| feed.state.lock().clone()).collect()
    }

    /// Takes the ingests that have ended off the screen, and clears the messages of the others.
    pub fn dismiss_ended(&mut self) {
        for feed in &mut self.feeds {
            let mut state = feed.state.lock();
            feed.is_dismissed = state.ending.is_some();
            state.messages.clear();
        }
    }

    /// Stops them all, waits for what they have read to be committed, and gives how each ended.
    pub fn finish(self) -> Result<Vec<FeedState>> {
        self.stop.store(true, Ordering::Relaxed);
        let mut states = Vec::new();
        for feed in self.feeds {
            feed.thread.join().map_err(|_| anyhow!("an ingest stopped unexpectedly; feed the same input again"))?;
            states.push(feed.state.lock().clone());
        }
        Ok(states)
    }
}

/// Runs one ingest to its end, and gives the sentence that sums it up.
fn ingest(
    mut app: App,
    inputs: Inputs,
    options: ReadOptions,
    state: &mut SharedState,
    stop: &AtomicBool,
) -> Result<String> {
    if let Some(locale) = app.ensure_store()? {
        state.say(format!("made the store, and assumed {locale}; `centinela init` chooses them"));
    }
    if let Some(note) = inputs.waiting_note() {
        state.say(note);
    }
    let _outbox_relay = app.outbox_relay()?;

    let has_end = !inputs.is_endless();
    let began = Instant::now();
    let sources = app.sources(inputs)?;
    let summary = app.ingest(sources, options, state, stop)?;
    state.lock().summary = summary;
    if has_end && stop.load(Ordering::Relaxed) {
        state.failed(&anyhow!("stopped before the end of the input; feeding it again stores only the rest"));
    }
    Ok(summary.sentence(began.elapsed()))
}

/// The files that a person has typed: one name that may have spaces, or else several with spaces between.
pub fn typed_files(text: &str) -> Result<Vec<PathBuf>> {
    let expand = |name: &str| match name.strip_prefix("~/").zip(dirs::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None => PathBuf::from(name),
    };
    let files = if expand(text).exists() { vec![expand(text)] } else { text.split_whitespace().map(expand).collect() };
    for file in &files {
        ensure!(file.as_os_str() != "-" && file.exists(), "There is no file {}.", file.display());
    }
    Ok(files)
}
