//! Feeding sources to the pipeline: one thread reads and parses, the caller's judges and commits.

mod committer;
mod inputs;
mod reader;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::{Duration, Instant as Clock};

use anyhow::{Result, anyhow};

use super::{App, IngestSummary, Observer, ReadOptions};
use crate::engine::{Bins, Pipeline};
use crate::ingest::Source;
use crate::model::Rejection;
use crate::store::RejectedRow;
use committer::{Feed, Run};
use reader::{Reader, Tray};

pub use inputs::Inputs;

const MAX_MESSAGES: usize = 64;
/// One batch fills while the other is judged.
const BATCHES_IN_FLIGHT: usize = 2;
const REOPENING: Duration = Duration::from_secs(1);

/// An app that is fed again and again, and keeps the rules' caches in between.
pub struct Feeder {
    app: App,
    pipeline: Pipeline,
    /// The last source's name and row. A service's posts and messages, one after another, share one.
    load: Option<(String, i64)>,
}

impl Feeder {
    pub fn new(app: App) -> Self {
        Self { app, pipeline: Pipeline::default(), load: None }
    }

    pub(super) fn keep_rejected(&mut self, source: &str, rejection: &Rejection) -> Result<()> {
        self.app.store.write(|tx| tx.keep_rejected(source, rejection))
    }

    /// As [`App::ingest`].
    pub fn ingest(
        &mut self,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let summary = self.app.feed(&mut self.pipeline, &mut self.load, sources, options, observer, stop);
        if summary.is_err() {
            self.pipeline = Pipeline::default();
            self.load = None;
        }
        summary
    }
}

impl App {
    /// Reads each source in turn, until the last ends or `stop` is set. Everything that the summary
    /// counts has been committed.
    pub fn ingest(
        &mut self,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let mut pipeline = Pipeline::default();
        let summary = self.feed(&mut pipeline, &mut None, sources, options, observer, stop);
        pipeline.discard();
        summary
    }

    /// Each file that comes to have this name, from where an earlier run left it.
    pub(super) fn following(&self, path: PathBuf) -> Result<impl Iterator<Item = Result<Source>> + Send + use<>> {
        let app = self.colleague()?;
        let mut last_opened: Option<Clock> = None;
        Ok(std::iter::from_fn(move || {
            // The same file again at once means that it could not be read, which has been said.
            if let Some(opened) = last_opened.replace(Clock::now()) {
                thread::sleep(REOPENING.saturating_sub(opened.elapsed()));
            }
            Some(Source::follow(&path).and_then(|mut source| {
                let reached =
                    source.gauge.identity.get().map(|identity| app.store.read(|tx| tx.line_reached(identity)));
                source.resume_after = reached.transpose()?.unwrap_or(0);
                Ok(source)
            }))
        }))
    }

    fn feed(
        &mut self,
        pipeline: &mut Pipeline,
        load: &mut Option<(String, i64)>,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let (sender, receiver) = sync_channel(MAX_MESSAGES);
        let (spares, emptied) = sync_channel(BATCHES_IN_FLIGHT);
        for _ in 0..BATCHES_IN_FLIGHT {
            _ = spares.send(Bins::default());
        }

        let locale = self.locale()?;
        let tray = Arc::<Tray>::default();
        let reader = Reader { sender, emptied, tray: Arc::clone(&tray) };
        // Never joined after a stop: it may be waiting on a pipe that will not speak again.
        let reader = thread::Builder::new()
            .name("reader".into())
            .spawn(move || reader.read_all(sources, &options.context(locale)))?;
        // The pipeline catches up while the first batch is being read.
        self.store.read(|tx| {
            pipeline.catch_up(tx)?;
            Ok(())
        })?;
        let mut run = Run {
            app: self,
            observer,
            pipeline,
            load,
            feed: Feed::default(),
            summary: IngestSummary::default(),
            spares,
            tray,
        };
        if run.drain(&receiver, stop)? {
            reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly; feed the same input again"))??;
        }
        Ok(run.summary)
    }
}

impl App {
    pub fn each_rejected_row(&self, most: Option<u64>, visit: impl FnMut(RejectedRow) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_rejected_row(most, visit))
    }
}
