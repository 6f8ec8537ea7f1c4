//! Feeding sources to the pipeline: one thread reads and parses, the caller's judges and commits.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant as Clock};

use anyhow::{Result, anyhow};

use super::learning::hear_captured;
use super::pipeline::{Bins, Pipeline, Raised};
use super::reading::{MOST_CHUNKS, Message, Reader, Rows};
use super::{Desk, Observer, ReadOptions};
use crate::ingest::{Gauge, Source};
use crate::model::{Cell, HiddenCall, Rejection};
use crate::store::{Damage, Tally};

/// A pipe's rows wait for this long at most, and only for [`LULL`] once it falls silent.
const LONGEST_WAIT: Duration = Duration::from_millis(70);
const LULL: Duration = Duration::from_millis(10);
const REOPENING: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, Default)]
pub struct IngestSummary {
    pub tally: Tally,
    pub raised: Raised,
    /// Other traffic in captures.
    pub skipped: u64,
    /// Inputs that could not be read to their end.
    pub failed: u64,
}

#[derive(Clone, Copy)]
pub struct Progress<'a> {
    pub source: &'a str,
    pub bytes: u64,
    pub size: Option<u64>,
    pub so_far: &'a IngestSummary,
}

/// A desk that is fed again and again, and keeps the rules' caches in between.
pub struct Feeder {
    desk: Desk,
    pipeline: Pipeline,
    /// The last source's name and row. A service's posts and messages, one after another, share one.
    load: Option<(String, i64)>,
}

impl Feeder {
    pub fn new(desk: Desk) -> Self {
        Self { desk, pipeline: Pipeline::default(), load: None }
    }

    pub(super) fn keep_rejected(&mut self, source: &str, rejection: &Rejection) -> Result<()> {
        self.desk.store.write(|tx| tx.keep_rejected(source, rejection))
    }

    /// As [`Desk::ingest`].
    pub fn ingest(
        &mut self,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        self.desk
            .feed((&mut self.pipeline, &mut self.load), sources, options, observer, stop)
            .inspect_err(|_| (self.pipeline, self.load) = (Pipeline::default(), None))
    }
}

impl Desk {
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
        let summary = self.feed((&mut pipeline, &mut None), sources, options, observer, stop);
        pipeline.discard();
        summary
    }

    /// Each file that comes to have this name, from where an earlier run left it.
    pub fn following(&self, path: PathBuf) -> Result<impl Iterator<Item = Result<Source>> + Send + use<>> {
        let (desk, mut last) = (self.colleague()?, None);
        Ok(std::iter::from_fn(move || {
            // The same file again at once means that it could not be read, which has been said.
            let opened = last.replace(Clock::now());
            opened.into_iter().for_each(|opened: Clock| thread::sleep(REOPENING.saturating_sub(opened.elapsed())));
            Some(Source::follow(&path).and_then(|mut source| {
                let reached =
                    source.gauge.identity.get().map(|identity| desk.store.read(|tx| tx.line_reached(identity)));
                source.resume_after = reached.transpose()?.unwrap_or(0);
                Ok(source)
            }))
        }))
    }

    fn feed(
        &mut self,
        (pipeline, load): (&mut Pipeline, &mut Option<(String, i64)>),
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let ((sender, receiver), (spares, emptied)) = (sync_channel(MOST_CHUNKS), sync_channel(2));
        (0..2).for_each(|_| _ = spares.send(Bins::default()));
        let (locale, is_in_demand) = (self.locale()?, Arc::new(AtomicBool::new(false)));
        let reader = Reader { sender, emptied, is_in_demand: Arc::clone(&is_in_demand) };
        // Never joined after a stop: it may be waiting on a pipe that will not speak again.
        let reader = thread::Builder::new()
            .name("reader".into())
            .spawn(move || reader.read_all(sources, &options.context(locale)))?;
        // While the first batch is being read.
        self.store.read(|tx| pipeline.catch_up(tx).map(drop))?;
        let mut run = Run {
            desk: self,
            observer,
            pipeline,
            load,
            feed: Feed::default(),
            summary: IngestSummary::default(),
            spares,
            is_in_demand,
        };
        if run.drain(&receiver, stop)? {
            reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly; feed the same input again"))??;
        }
        Ok(run.summary)
    }
}

/// The source in hand, and its rows that are not committed yet.
#[derive(Default)]
struct Feed {
    name: String,
    gauge: Gauge,
    last_line: u64,
    rows: Box<Rows>,
    hidden: Vec<HiddenCall>,
    cells: Vec<Cell>,
    waiting_since: Option<Clock>,
}

struct Run<'a> {
    desk: &'a mut Desk,
    observer: &'a mut dyn Observer,
    pipeline: &'a mut Pipeline,
    load: &'a mut Option<(String, i64)>,
    feed: Feed,
    summary: IngestSummary,
    spares: SyncSender<Bins>,
    is_in_demand: Arc<AtomicBool>,
}

impl Run<'_> {
    /// `true` means that the reader has finished.
    fn drain(&mut self, receiver: &Receiver<Message>, stop: &AtomicBool) -> Result<bool> {
        while !stop.load(Ordering::Relaxed) {
            let is_live = self.feed.gauge.size.is_none();
            match receiver.recv_timeout(if self.feed.waiting_since.is_some() { LULL } else { LONGEST_WAIT }) {
                Ok(message) => self.take(message)?,
                Err(RecvTimeoutError::Timeout) if is_live => self.commit()?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
            }
            if is_live && self.feed.waiting_since.is_some_and(|since| since.elapsed() >= LONGEST_WAIT) {
                self.commit_all_waiting(receiver)?;
            }
        }
        // What has been taken from a pipe cannot be read from it again.
        self.commit_all_waiting(receiver).map(|()| false)
    }

    fn commit_all_waiting(&mut self, receiver: &Receiver<Message>) -> Result<()> {
        receiver.try_iter().take(MOST_CHUNKS + 1).try_for_each(|message| self.take(message))?;
        self.commit()
    }

    fn take(&mut self, message: Message) -> Result<()> {
        let feed = &mut self.feed;
        match message {
            Message::Begin(name, gauge) => {
                self.load.take_if(|(last, _)| *last != name || !gauge.is_message);
                (feed.name, feed.gauge) = (name, gauge);
            }
            Message::Hidden(call) => feed.hidden.push(call),
            Message::Place(cell) => feed.cells.push(cell),
            Message::Skipped(count) => self.summary.skipped += count,
            Message::Note(note) => self.observer.noted(&feed.name, &note),
            Message::Chunk { rows, read_at, last_line } => {
                rows.into_iter().for_each(|row| feed.rows.push(row));
                (feed.last_line, feed.rows.reads) = (last_line, feed.rows.reads + 1);
                feed.waiting_since.get_or_insert(read_at);
                if feed.rows.is_full(self.desk.store.is_in_demand()) {
                    self.commit()?;
                }
            }
            Message::Full { mut rows, last_line } => {
                rows.batch.bins_home = Some(self.spares.clone());
                feed.rows = rows;
                (feed.last_line, feed.waiting_since) = (last_line, Some(Clock::now()));
                self.commit()?;
                self.is_in_demand
                    .store(self.desk.store.is_in_demand() && !self.pipeline.is_dealing(), Ordering::Relaxed);
            }
            Message::End(result) => {
                self.commit()?;
                if let Err(error) = result {
                    self.summary.failed += 1;
                    self.observer.failed(&error);
                }
            }
        }
        Ok(())
    }

    /// One commit holds the records, alarms, cases, bad rows and the line reached.
    fn commit(&mut self) -> Result<()> {
        let Self { desk: Desk { store, user, key_file, .. }, feed, pipeline, load, summary, observer, .. } = self;
        if feed.waiting_since.take().is_none() {
            return Ok(());
        }
        store.set_bulk(feed.rows.batch.has_sequel && !store.is_in_demand())?;
        let tally = store.write(|tx| {
            if feed.cells.drain(..).try_fold(false, |is_new, cell| anyhow::Ok(tx.add_cell_if_new(&cell)? || is_new))? {
                tx.reference_changed()?;
            }
            feed.rows.batch.hidden.append(&mut feed.hidden);
            let mut tally = hear_captured(tx, key_file, &mut feed.rows.batch)?;
            tally += pipeline.run(tx, &mut feed.rows.batch, &mut summary.raised)?;
            feed.rows.rejected.iter().try_for_each(|rejection| tx.keep_rejected(&feed.name, rejection))?;
            tally.rejected = feed.rows.rejected.len() as u64;
            let row =
                load.take().map_or_else(|| anyhow::Ok((feed.name.clone(), tx.begin_load(user, &feed.name)?)), Ok)?;
            tx.advance_load(load.insert(row).1, feed.last_line, tally, feed.gauge.identity.get())?;
            Ok(tally)
        })?;
        summary.tally += tally;
        feed.rows.reads = 0;
        if store.damage.was_met() {
            observer.noted(&feed.name, Damage::WARNING);
        }
        feed.rows.rejected.drain(..).for_each(|rejection| observer.rejected(&feed.name, &rejection));
        observer.progressed(Progress {
            source: &feed.name,
            bytes: feed.gauge.position(),
            size: feed.gauge.size,
            so_far: summary,
        });
        Ok(())
    }
}
