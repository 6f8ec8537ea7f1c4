//! The committing thread of an ingest.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant as Clock};

use anyhow::Result;

use super::reader::{LULL, Message, Rows, Tray};
use crate::app::resolving::hear_captured;
use crate::app::{App, IngestSummary, Observer, Progress};
use crate::engine::{Bins, Pipeline};
use crate::ingest::Gauge;
use crate::store::{Damage, Tally, Tx};

/// How often the signal to stop is looked at.
const POLL: Duration = Duration::from_millis(100);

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
pub struct Feed {
    name: String,
    gauge: Gauge,
    /// It is a pipe, and some of its rows have been read and not committed.
    is_filling: bool,
    /// Its last commit has not waited for the disk.
    is_unsynced: bool,
}

pub struct Run<'a> {
    pub app: &'a mut App,
    pub observer: &'a mut dyn Observer,
    pub pipeline: &'a mut Pipeline,
    pub load: &'a mut Option<(String, i64)>,
    pub feed: Feed,
    pub summary: IngestSummary,
    pub spares: SyncSender<Bins>,
    pub tray: Arc<Tray>,
}

impl Run<'_> {
    /// `true` means that the reader has finished.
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
        let began = Clock::now();
        while began.elapsed() < 10 * POLL && self.feed.gauge.size.is_none() {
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
                self.load.take_if(|(last, _)| *last != name || !gauge.is_message);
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

    fn sync(&mut self) -> Result<()> {
        if std::mem::take(&mut self.feed.is_unsynced) { self.app.store.write(|tx| tx.log_changed()) } else { Ok(()) }
    }

    /// One commit holds the records, alarms, cases, bad rows and the line reached.
    fn commit(&mut self, Rows { mut batch, rejected, cells, last_line, .. }: Rows) -> Result<()> {
        let Self { app: App { store, user, key_file, .. }, feed, pipeline, load, summary, observer, .. } = self;
        feed.is_filling = false;
        batch.bins_home = Some(self.spares.clone());
        // A pipe cannot be read again, and what a coordinator commits is sent on at once.
        feed.is_unsynced = batch.has_sequel && feed.gauge.size.is_some() && !pipeline.is_dispatching();
        let is_one_of_many = batch.has_sequel || feed.gauge.size.is_none();
        let caps_told = summary.raised.caps;
        // Others can write while a large list is being read.
        store.read(|tx| {
            pipeline.catch_up(tx)?;
            Ok(())
        })?;

        let work = |tx: &Tx| {
            let mut has_new_cell = false;
            for cell in &cells {
                has_new_cell |= tx.add_cell_if_new(cell)?;
            }
            if has_new_cell {
                tx.cells_changed()?;
            }
            let mut tally = hear_captured(tx, key_file, &mut batch)?;
            tally += pipeline.run(tx, &mut batch, &mut summary.raised)?;
            for rejection in &rejected {
                tx.keep_rejected(&feed.name, rejection)?;
            }
            tally.rejected = rejected.len() as u64;
            let current = match load.take() {
                Some(current) => current,
                None => (feed.name.clone(), tx.begin_load(user, &feed.name)?),
            };
            let (_, load_id) = load.insert(current);
            tx.advance_load(*load_id, last_line, tally, feed.gauge.identity.get())?;
            Ok(tally)
        };
        let tally = if is_one_of_many { store.write_in_series(!feed.is_unsynced, work) } else { store.write(work) }?;
        for note in date_notes(summary.tally, tally) {
            observer.noted(&feed.name, &note);
        }
        summary.tally += tally;
        self.tray.is_store_in_demand.store(store.is_in_demand() && !pipeline.is_dispatching(), Ordering::Relaxed);
        if store.damage.was_met() {
            observer.noted(&feed.name, Damage::WARNING);
        }
        for cap in summary.raised.caps.iter().filter(|cap| !caps_told.contains(*cap)) {
            observer.noted(&feed.name, &format!("the cap \"{cap}\" was reached: {}", cap.effect()));
        }
        for rejection in &rejected {
            observer.rejected(&feed.name, rejection);
        }
        let bytes = feed.gauge.position();
        let size = feed.gauge.size;
        observer.progressed(Progress { source: &feed.name, bytes, size, so_far: summary });
        Ok(())
    }
}
