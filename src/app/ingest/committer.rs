//! The committing thread of an ingest. It takes the reader's batches, runs them through the pipeline, and tells of it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::reader::{LULL, Message, Rows, Tray};
use crate::app::resolving::hear_captured;
use crate::app::{App, IngestSummary, Observer, Progress};
use crate::engine::{Bins, Pipeline};
use crate::ingest::Gauge;
use crate::model::{CellSite, Rejection};
use crate::store::{Damage, Tally, WriteTx};

/// How often the signal to stop is looked at.
const POLL: Duration = Duration::from_millis(100);
/// After that signal, the rows that have been taken from a pipe are waited for this long.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(1);

/// Warns of the first batch with rows that are dated too early or too late. The summary gives their totals.
fn date_notes(so_far: Tally, batch: Tally) -> Vec<String> {
    let mut notes = Vec::new();
    if so_far.ahead == 0 && batch.ahead > 0 {
        notes.push(
            "it has rows that are dated ahead of the clock. They are kept and judged; \
             check the switch's clock, this machine's, and --timezone"
                .to_owned(),
        );
    }
    if so_far.past_retention == 0 && batch.past_retention > 0 {
        notes.push(
            "it has records that are past retention, which are neither stored nor judged; \
             to keep them, raise store.retention_days and feed it again"
                .to_owned(),
        );
    }
    notes
}

/// The source in hand.
#[derive(Default)]
struct Feed {
    name: String,
    gauge: Gauge,
    /// Whether it is a pipe, some of whose rows have been read and not committed.
    is_filling: bool,
    /// Whether its last commit has not waited for the disk.
    is_unsynced: bool,
}

/// What a series of ingests keeps from one to the next.
#[derive(Default)]
pub struct FeedState {
    pub pipeline: Pipeline,
    /// A service's posts and messages that come one after another share one load.
    load: Option<Load>,
}

/// A source's row in the store's table of loads.
struct Load {
    source: String,
    id: i64,
}

pub struct Committer<'a> {
    app: &'a mut App,
    observer: &'a mut dyn Observer,
    state: &'a mut FeedState,
    feed: Feed,
    pub summary: IngestSummary,
    /// Emptied bins go back to the reader through this.
    spares: SyncSender<Bins>,
    tray: Arc<Tray>,
}

impl<'a> Committer<'a> {
    pub fn new(
        app: &'a mut App,
        observer: &'a mut dyn Observer,
        state: &'a mut FeedState,
        spares: SyncSender<Bins>,
        tray: Arc<Tray>,
    ) -> Self {
        Self { app, observer, state, feed: Feed::default(), summary: IngestSummary::default(), spares, tray }
    }

    /// Commits what the reader sends, until it ends or `stop` is set. Says whether the reader has finished.
    pub fn drain(&mut self, receiver: &Receiver<Message>, stop: &AtomicBool) -> Result<bool> {
        while !stop.load(Ordering::Relaxed) {
            if self.feed.is_filling && self.take_from_tray(receiver, Rows::is_due)? {
                continue;
            }
            match receiver.recv_timeout(if self.feed.is_filling { LULL / 4 } else { POLL }) {
                Ok(message) => self.take(message)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
            }
        }

        // What has been taken from a pipe cannot be read from it again.
        let began = Instant::now();
        while began.elapsed() < DRAIN_TIMEOUT && self.feed.gauge.size.is_none() {
            if !self.take_from_tray(receiver, |_| true)? && !self.feed.is_filling {
                break;
            }
        }
        self.sync()?;
        Ok(false)
    }

    /// Takes the tray's batch if it is `ready`, or a message that must come before it. Says whether there was either.
    fn take_from_tray(&mut self, receiver: &Receiver<Message>, ready: fn(&Rows) -> bool) -> Result<bool> {
        let mut tray = self.tray.rows();
        let message = receiver.try_recv().ok().or_else(|| tray.take_if(|rows| ready(rows)).map(Message::Full));
        drop(tray);
        let Some(message) = message else { return Ok(false) };
        self.take(message)?;
        Ok(true)
    }

    fn take(&mut self, message: Message) -> Result<()> {
        match message {
            Message::Begin(name, gauge) => {
                self.state.load.take_if(|last| last.source != name || !gauge.is_message);
                self.feed = Feed { name, gauge, ..Feed::default() };
            }
            Message::Filling => self.feed.is_filling = true,
            Message::Full(rows) => self.commit(*rows)?,
            Message::Skipped(count) => self.summary.skipped += count,
            Message::Note(note) => self.observer.noted(&self.feed.name, &note),
            Message::End(Ok(())) => self.sync()?,
            Message::End(Err(error)) => {
                self.sync()?;
                self.summary.failed += 1;
                self.observer.failed(&error);
            }
        }
        Ok(())
    }

    /// An empty commit waits for the disk, and so makes all those before it safe.
    fn sync(&mut self) -> Result<()> {
        if self.feed.is_unsynced {
            self.feed.is_unsynced = false;
            self.app.store.write(|tx| tx.meta().log_changed())?;
        }
        Ok(())
    }

    /// One commit holds the records, alarms, cases, bad rows and the line reached.
    fn commit(&mut self, Rows { mut batch, rejected, cells, last_line, .. }: Rows) -> Result<()> {
        let Self { app: App { store, user, key_file, .. }, state: FeedState { pipeline, load }, feed, summary, .. } =
            self;
        let before = *summary;
        let is_file = feed.gauge.size.is_some();
        let is_one_of_many = batch.has_sequel || !is_file;
        batch.bins_home = Some(self.spares.clone());
        feed.is_filling = false;
        // A pipe cannot be read again, and what a coordinator commits is sent on at once.
        feed.is_unsynced = batch.has_sequel && is_file && !pipeline.is_dispatching();

        pipeline.catch_up_before_writing(store)?;
        let work = |tx: &WriteTx| {
            add_new_cells(tx, &cells)?;
            let mut tally = hear_captured(tx, key_file, &mut batch)?;
            tally += pipeline.run(tx, &mut batch, &mut summary.raised)?;
            for rejection in &rejected {
                tx.loads().keep_rejected(&feed.name, rejection)?;
            }
            tally.rejected = rejected.len() as u64;

            let load = match load {
                Some(load) => load,
                None => load.insert(Load { source: feed.name.clone(), id: tx.loads().begin(user, &feed.name)? }),
            };
            tx.loads().advance(load.id, last_line, tally, feed.gauge.identity.get())?;
            summary.waiting = tx.waiting_legs().count_calls()?;
            Ok(tally)
        };
        let tally = if is_one_of_many { store.write_in_series(!feed.is_unsynced, work) } else { store.write(work) }?;

        summary.tally += tally;
        self.tray.is_store_in_demand.store(store.is_in_demand() && !pipeline.is_dispatching(), Ordering::Relaxed);
        self.tell_observer(&before, tally, &rejected);
        Ok(())
    }

    /// `before` is the summary as it stood before the batch, so that each warning is given once.
    fn tell_observer(&mut self, before: &IngestSummary, batch: Tally, rejected: &[Rejection]) {
        let Self { app, observer, feed: Feed { name, gauge, .. }, summary, .. } = self;
        for note in date_notes(before.tally, batch) {
            observer.noted(name, &note);
        }
        if app.store.damage.was_met() {
            observer.noted(name, Damage::WARNING);
        }
        for cap in summary.raised.caps.iter().filter(|cap| !before.raised.caps.contains(*cap)) {
            observer.noted(name, &format!("the cap \"{cap}\" was reached: {}", cap.effect()));
        }
        for rejection in rejected {
            observer.rejected(name, rejection);
        }
        observer.progressed(Progress { source: name, bytes: gauge.position(), size: gauge.size, so_far: summary });
    }
}

/// Stores the cells that records have placed by their own coordinates.
fn add_new_cells(tx: &WriteTx, cells: &[CellSite]) -> Result<()> {
    let mut has_new_cell = false;
    for cell in cells {
        has_new_cell |= tx.reference().add_cell_if_new(cell)?;
    }
    if has_new_cell {
        tx.meta().cells_changed()?;
    }
    Ok(())
}
