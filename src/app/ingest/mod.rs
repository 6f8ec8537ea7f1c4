//! Feeding sources to the pipeline: one thread reads and parses, the caller's judges and commits.

mod committer;
mod inputs;
mod reader;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::subject::subject;
use super::{App, IngestSummary, Observer, ReadOptions};
use crate::engine::Bins;
use crate::ingest::Source;
use crate::model::Rejection;
use crate::store::RejectedRow;
use committer::{Committer, FeedState};
use reader::{Reader, Tray};

pub use inputs::Inputs;

const MAX_MESSAGES: usize = 64;
/// One batch fills while the other is judged.
const BATCHES_IN_FLIGHT: usize = 2;
/// A followed file is not opened again sooner than this.
const REOPEN_INTERVAL: Duration = Duration::from_secs(1);

/// An app that is fed again and again, and keeps the rules' caches in between.
pub struct Feeder {
    app: App,
    state: FeedState,
}

impl Feeder {
    pub fn new(app: App) -> Self {
        Self { app, state: FeedState::default() }
    }

    pub(super) fn keep_rejected(&mut self, source: &str, rejection: &Rejection) -> Result<()> {
        self.app.store.write(|tx| tx.loads().keep_rejected(source, rejection))
    }

    /// Reads each source in turn, as one ingest does.
    pub fn ingest(
        &mut self,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let summary = self.app.feeds_mut().feed(&mut self.state, sources, options, observer, stop);
        if summary.is_err() {
            self.state = FeedState::default();
        }
        summary
    }
}

subject!(feeds: FeedQueries, feeds_mut: FeedCommands);

impl FeedQueries<'_> {
    /// Opens each file that comes to have this name, to be read from where an earlier run left it.
    pub(super) fn following(&self, path: PathBuf) -> Result<impl Iterator<Item = Result<Source>> + Send + use<>> {
        let app = self.app.reopen()?;
        let mut last_opened: Option<Instant> = None;
        Ok(std::iter::repeat_with(move || {
            // The same file again at once means that it could not be read, which has been said.
            if let Some(opened) = last_opened.replace(Instant::now()) {
                thread::sleep(REOPEN_INTERVAL.saturating_sub(opened.elapsed()));
            }

            let mut source = Source::follow(&path)?;
            if let Some(identity) = source.gauge.identity.get() {
                source.resume_after = app.store.read(|tx| tx.loads().line_reached(identity))?;
            }
            Ok(source)
        }))
    }

    pub fn each_rejected_row(&self, most: Option<u64>, visit: impl FnMut(RejectedRow) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.loads().each_rejected_row(most, visit))
    }
}

impl FeedCommands<'_> {
    /// Reads each source in turn, until the last ends or `stop` is set. Everything that the summary
    /// counts has been committed.
    pub fn ingest(
        &mut self,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let mut state = FeedState::default();
        let summary = self.feed(&mut state, sources, options, observer, stop);
        state.pipeline.discard();
        summary
    }

    fn feed(
        &mut self,
        state: &mut FeedState,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let (sender, receiver) = sync_channel(MAX_MESSAGES);
        let (spares, emptied) = sync_channel(BATCHES_IN_FLIGHT);
        for _ in 0..BATCHES_IN_FLIGHT {
            spares.send(Bins::default())?;
        }

        let context = self.app.store.read(|tx| options.context_for_calls(tx))?;
        let tray = Arc::<Tray>::default();
        let reader = Reader { sender, emptied, tray: Arc::clone(&tray) };

        // The reader is not joined after a stop, since it may be waiting on a pipe that will not speak again.
        let reader = thread::Builder::new().name("reader".into()).spawn(move || reader.read_all(sources, &context))?;

        // The pipeline catches up while the first batch is being read.
        state.pipeline.catch_up_before_writing(&self.app.store)?;

        let mut committer = Committer::new(self.app, observer, state, spares, tray);
        if committer.drain(&receiver, stop)? {
            reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly; feed the same input again"))??;
        }
        Ok(committer.summary)
    }
}
