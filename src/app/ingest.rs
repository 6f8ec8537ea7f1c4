//! Feeding sources to the pipeline: one thread reads and parses, the caller's judges and commits.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant as Clock};

use anyhow::{Result, anyhow};

use super::pipeline::{Batch, Pipeline, Raised};
use super::{Desk, Observer, ReadOptions};
use crate::ingest::{Gauge, Sink, Source, read_events};
use crate::model::{Cell, Event, HiddenCall, Locale, Rejection};
use crate::store::Tally;

/// Enough for several records of each line, whose state is then fetched once for them all.
const LARGEST_BATCH: usize = 400_000;
/// While a gateway or a person is waiting to write.
const COURTEOUS_BATCH: usize = 10_000;
/// With chunks of one 64 KiB read each, this bounds a batch of very long rows, and lets the reader
/// work through a whole commit.
const MOST_CHUNKS: usize = 512;
/// A pipe's rows wait for this long at most, and only for [`LULL`] once it falls silent.
const LONGEST_WAIT: Duration = Duration::from_millis(150);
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

enum Message {
    Begin(String, Gauge),
    Rows { rows: Vec<Result<Event, Rejection>>, last_line: u64 },
    Note(String),
    Place(Cell),
    Hidden(HiddenCall),
    Skipped(u64),
    End(Result<()>),
}

/// A desk that is fed again and again, and keeps the rules' caches in between.
pub struct Feeder {
    desk: Desk,
    pipeline: Pipeline,
}

impl Feeder {
    pub fn new(desk: Desk) -> Self {
        Self { desk, pipeline: Pipeline::default() }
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
            .feed(&mut self.pipeline, sources, options, observer, stop)
            .inspect_err(|_| self.pipeline = Pipeline::default())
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
        self.feed(&mut Pipeline::default(), sources, options, observer, stop)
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
        pipeline: &mut Pipeline,
        sources: impl Iterator<Item = Result<Source>> + Send + 'static,
        options: ReadOptions,
        observer: &mut dyn Observer,
        stop: &AtomicBool,
    ) -> Result<IngestSummary> {
        let (sender, receiver) = sync_channel(MOST_CHUNKS);
        let locale = self.locale()?;
        // Never joined after a stop: it may be waiting on a pipe that will not speak again.
        let reader =
            thread::Builder::new().name("reader".into()).spawn(move || read_all(sources, options, locale, &sender))?;
        let mut run = Run { desk: self, observer, pipeline, feed: Feed::default(), summary: IngestSummary::default() };
        if run.drain(&receiver, stop)? {
            reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly; feed the same input again"))??;
        }
        Ok(run.summary)
    }
}

fn read_all(
    sources: impl Iterator<Item = Result<Source>>,
    options: ReadOptions,
    locale: Locale,
    sender: &SyncSender<Message>,
) -> Result<()> {
    let context = options.context(locale);
    let mut chunker = Chunker { sender, rows: Vec::new(), last_line: 0, resume_after: 0 };
    for source in sources {
        let result = source.and_then(|source| {
            chunker.send(Message::Begin(source.name.clone(), source.gauge.clone()))?;
            chunker.resume_after = source.resume_after;
            read_events(source, &context, &mut chunker)
        });
        chunker.pause(chunker.last_line)?;
        chunker.send(Message::End(result))?;
    }
    Ok(())
}

struct Chunker<'a> {
    sender: &'a SyncSender<Message>,
    rows: Vec<Result<Event, Rejection>>,
    last_line: u64,
    resume_after: u64,
}

impl Chunker<'_> {
    fn push(&mut self, line: u64, row: Result<Event, Rejection>) -> Result<()> {
        self.rows.extend((line > self.resume_after).then_some(row));
        if self.rows.len() >= 1024 { self.pause(if line == u64::MAX { self.last_line } else { line }) } else { Ok(()) }
    }

    fn send(&self, message: Message) -> Result<()> {
        self.sender.send(message).map_err(|_| anyhow!("the ingest has stopped"))
    }
}

impl Sink<Event> for Chunker<'_> {
    fn row(&mut self, line: u64, event: Event) -> Result<()> {
        self.push(line, Ok(event))
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        self.push(rejection.line, Err(rejection))
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.send(Message::Note(note))
    }

    fn place(&mut self, cell: Cell) -> Result<()> {
        self.send(Message::Place(cell))
    }

    fn hidden_call(&mut self, call: HiddenCall) -> Result<()> {
        self.send(Message::Hidden(call))
    }

    fn skipped(&mut self, count: u64) -> Result<()> {
        self.send(Message::Skipped(count))
    }

    fn pause(&mut self, last_line: u64) -> Result<()> {
        self.last_line = last_line;
        if self.rows.is_empty() {
            return Ok(());
        }
        let next = Vec::with_capacity(self.rows.len() + self.rows.len() / 8);
        let rows = std::mem::replace(&mut self.rows, next);
        self.send(Message::Rows { rows, last_line })
    }
}

/// The source in hand, and its rows that are not committed yet.
#[derive(Default)]
struct Feed {
    name: String,
    gauge: Gauge,
    load: Option<i64>,
    last_line: u64,
    batch: Batch,
    rejected: Vec<Rejection>,
    cells: Vec<Cell>,
    chunks: usize,
    waiting_since: Option<Clock>,
}

struct Run<'a> {
    desk: &'a mut Desk,
    observer: &'a mut dyn Observer,
    pipeline: &'a mut Pipeline,
    feed: Feed,
    summary: IngestSummary,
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
                self.commit()?;
            }
        }
        // What has been taken from a pipe cannot be read from it again.
        receiver.try_iter().take(MOST_CHUNKS + 1).try_for_each(|message| self.take(message))?;
        self.commit().map(|()| false)
    }

    fn take(&mut self, message: Message) -> Result<()> {
        let feed = &mut self.feed;
        match message {
            Message::Begin(name, gauge) => (feed.name, feed.gauge, feed.load) = (name, gauge, None),
            Message::Hidden(call) => feed.batch.hidden.push(call),
            Message::Place(cell) => feed.cells.push(cell),
            Message::Skipped(count) => self.summary.skipped += count,
            Message::Note(note) => self.observer.noted(&feed.name, &note),
            Message::Rows { rows, last_line } => {
                for row in rows {
                    match row {
                        Ok(event) => feed.batch.push(event),
                        Err(rejection) => feed.rejected.push(rejection),
                    }
                }
                (feed.last_line, feed.chunks) = (last_line, feed.chunks + 1);
                feed.waiting_since.get_or_insert_with(Clock::now);
                let largest = if self.desk.store.is_in_demand() { COURTEOUS_BATCH } else { LARGEST_BATCH };
                if feed.batch.len() + feed.rejected.len() >= largest || feed.chunks >= 2 * MOST_CHUNKS {
                    self.commit()?;
                }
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
        let Self { desk: Desk { store, user, .. }, feed, pipeline, summary, observer } = self;
        if feed.waiting_since.take().is_none() {
            return Ok(());
        }
        let tally = store.write(|tx| {
            if feed.cells.drain(..).try_fold(false, |is_new, cell| anyhow::Ok(tx.add_cell_if_new(&cell)? || is_new))? {
                tx.reference_changed()?;
            }
            let mut tally = pipeline.run(tx, &mut feed.batch, &mut summary.raised)?;
            feed.rejected.iter().try_for_each(|rejection| tx.keep_rejected(&feed.name, rejection))?;
            tally.rejected = feed.rejected.len() as u64;
            let load = feed.load.map_or_else(|| tx.begin_load(user, &feed.name), Ok)?;
            tx.advance_load(*feed.load.insert(load), feed.last_line, tally, feed.gauge.identity.get())?;
            Ok(tally)
        })?;
        summary.tally += tally;
        feed.chunks = 0;
        feed.rejected.drain(..).for_each(|rejection| observer.rejected(&feed.name, &rejection));
        observer.progressed(Progress {
            source: &feed.name,
            bytes: feed.gauge.position(),
            size: feed.gauge.size,
            so_far: summary,
        });
        Ok(())
    }
}
