//! The reading thread of an ingest. It parses, and gathers the events into batches for the other thread to commit.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use crate::engine::{Batch, Bins};
use crate::ingest::{Context, Gauge, Sink, Source, read_events};
use crate::model::{CellSite, Event, HiddenCall, Rejection, SuccessReport};

/// A batch has a couple of records for each line in memory, whose state is then fetched once for them all.
const BATCH: RangeInclusive<usize> = 360_000..=1_200_000;
const RECORDS_A_LINE: usize = 2;
/// A batch has this many rows at most while a gateway or a person is waiting to write.
const COURTEOUS_BATCH: usize = 10_000;
/// A leg takes several times the memory of a record.
const MAX_LEGS: usize = 50_000;
/// This bounds a batch of very long rows.
const BYTES_A_ROW: u64 = 256;
/// No record's row is shorter than this, so a file's size bounds its records.
const MIN_ROW_BYTES: u64 = 32;
const ROWS_BETWEEN_CHECKS: usize = 1024;

/// A pipe's rows wait for this long, and only for [`LULL`] once it falls silent.
const USUAL_WAIT: Duration = Duration::from_millis(50);
pub const LULL: Duration = Duration::from_millis(15);
/// Rows that come this fast are a file being poured in, which small batches would only hold up.
const FLOOD_A_SECOND: f64 = 100_000.0;
const MAX_WAIT: Duration = Duration::from_secs(1);

pub enum Message {
    Begin(String, Gauge),
    /// A pipe's batch has its first row, and is to be looked for in the [`Tray`].
    Filling,
    /// There is enough for a commit. Its bins are sent back when they are empty.
    Full(Box<Rows>),
    Note(String),
    Skipped(u64),
    End(Result<()>),
}

/// What has been read and not committed.
pub struct Rows {
    pub batch: Batch,
    pub rejected: Vec<Rejection>,
    pub cells: Vec<CellSite>,
    pub last_line: u64,
    bytes: u64,
    began: Instant,
    paused: Instant,
}

fn batch_size(bins: &Bins) -> usize {
    (RECORDS_A_LINE * bins.lines).clamp(*BATCH.start(), *BATCH.end())
}

impl Rows {
    fn len(&self) -> usize {
        self.batch.len() + self.batch.captured_successes.len() + self.rejected.len()
    }

    fn is_full(&self, is_in_demand: bool) -> bool {
        let usual_size = batch_size(&self.batch.bins);
        let max_rows = if is_in_demand { COURTEOUS_BATCH } else { usual_size };
        self.len() >= max_rows || self.batch.leg_count() >= MAX_LEGS || self.bytes >= BYTES_A_ROW * usual_size as u64
    }

    /// Whether rows from a pipe have waited long enough for a commit.
    pub fn is_due(&self) -> bool {
        let waited = self.began.elapsed();
        let is_flood = self.len() as f64 >= FLOOD_A_SECOND * waited.as_secs_f64();
        let (wait, lull) = if is_flood { (MAX_WAIT, USUAL_WAIT) } else { (USUAL_WAIT, LULL) };
        waited >= wait || self.paused.elapsed() >= lull
    }
}

/// Where the reader leaves a pipe's batch before each read, which may never return.
#[derive(Default)]
pub struct Tray {
    rows: Mutex<Option<Box<Rows>>>,
    pub is_store_in_demand: AtomicBool,
}

impl Tray {
    pub fn rows(&self) -> MutexGuard<'_, Option<Box<Rows>>> {
        self.rows.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Reader {
    pub sender: SyncSender<Message>,
    /// Two sets of bins go round, so that one fills while the other is judged.
    pub emptied: Receiver<Bins>,
    pub tray: Arc<Tray>,
}

impl Reader {
    pub fn read_all(&self, sources: impl Iterator<Item = Result<Source>>, context: &Context) -> Result<()> {
        for source in sources {
            let result = source.and_then(|source| self.read(source, context));
            self.send(Message::End(result))?;
        }
        Ok(())
    }

    fn read(&self, mut source: Source, context: &Context) -> Result<()> {
        self.send(Message::Begin(source.name.clone(), source.gauge.clone()))?;
        let mut builder = BatchBuilder {
            reader: self,
            size: source.gauge.size,
            resume_after: source.resume_after,
            sequences: std::mem::take(&mut source.sequences),
            rows: None,
        };

        let read = read_events(source, context, &mut builder);
        // The rows before a failure are committed too.
        let finished = builder.finish();
        read.and(finished)
    }

    fn send(&self, message: Message) -> Result<()> {
        self.sender.send(message).map_err(|_| anyhow!("the ingest has stopped"))
    }
}

struct BatchBuilder<'a> {
    reader: &'a Reader,
    /// The file's size in bytes. A pipe has none.
    size: Option<u64>,
    /// An earlier run has committed the lines up to this one.
    resume_after: u64,
    /// For messages from a stream, this has each line's sequence number, by which a rejection names it.
    sequences: Vec<u64>,
    rows: Option<Box<Rows>>,
}

impl BatchBuilder<'_> {
    #[inline(always)]
    fn rows(&mut self) -> Result<&mut Rows> {
        let rows = self.rows.take().map_or_else(|| self.next_rows(), Ok)?;
        Ok(self.rows.insert(rows))
    }

    #[cold]
    fn next_rows(&self) -> Result<Box<Rows>> {
        if let Some(rows) = self.reader.tray.rows().take() {
            return Ok(rows);
        }
        let bins = self.reader.emptied.recv()?;
        if self.size.is_none() {
            self.reader.send(Message::Filling)?;
        }

        let max_records = self.size.unwrap_or(u64::MAX) / MIN_ROW_BYTES;
        let records = batch_size(&bins).min(max_records as usize);
        let now = Instant::now();
        Ok(Box::new(Rows {
            batch: Batch::in_bins(bins, records),
            rejected: Vec::new(),
            cells: Vec::new(),
            last_line: 0,
            bytes: 0,
            began: now,
            paused: now,
        }))
    }

    /// Notes that a row has been added to the batch.
    #[inline(always)]
    fn advance(&mut self, line: u64) -> Result<()> {
        let Some(rows) = &mut self.rows else { return Ok(()) };
        rows.last_line = line;
        if !rows.len().is_multiple_of(ROWS_BETWEEN_CHECKS) {
            return Ok(());
        }
        // A line of a dump or of a JSON page may have more rows to come.
        rows.last_line = line.saturating_sub(1);
        self.send_if_full()
    }

    fn is_committed(&self, line: u64) -> bool {
        line <= self.resume_after && self.resume_after > 0
    }

    /// An earlier release kept a call that was up only in memory, so its start is taken from the file again.
    #[cold]
    fn push_committed(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Leg(leg) if leg.is_moment() && leg.former.is_some() => {
                self.rows()?.batch.push_again(*leg);
                self.send_if_full()
            }
            _ => Ok(()),
        }
    }

    fn send_if_full(&mut self) -> Result<()> {
        let is_in_demand = self.reader.tray.is_store_in_demand.load(Ordering::Relaxed);
        let is_full = |rows: &mut Box<Rows>| {
            rows.is_full(is_in_demand) || (self.size.is_none() && rows.began.elapsed() >= MAX_WAIT)
        };
        let Some(mut rows) = self.rows.take_if(is_full) else { return Ok(()) };
        rows.batch.has_sequel = true;
        self.reader.send(Message::Full(rows))
    }

    fn finish(self) -> Result<()> {
        let rows = self.rows.or_else(|| self.reader.tray.rows().take());
        rows.map_or(Ok(()), |rows| self.reader.send(Message::Full(rows)))
    }
}

impl Sink<Event> for BatchBuilder<'_> {
    #[inline(always)]
    fn row(&mut self, line: u64, event: Event) -> Result<()> {
        if self.is_committed(line) {
            return self.push_committed(event);
        }
        self.rows()?.batch.push(event);
        self.advance(line)
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        let sequence = self.sequences.get(rejection.line.saturating_sub(1) as usize).or(self.sequences.last());
        let line = sequence.copied().unwrap_or(rejection.line);
        let place = rejection.line;
        if self.is_committed(place) {
            return Ok(());
        }
        self.rows()?.rejected.push(Rejection { line, ..rejection });
        self.advance(place)
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.reader.send(Message::Note(note))
    }

    fn place(&mut self, cell: CellSite) -> Result<()> {
        self.rows()?.cells.push(cell);
        Ok(())
    }

    fn hidden_call(&mut self, call: HiddenCall) -> Result<()> {
        self.rows()?.batch.hidden.push(call);
        Ok(())
    }

    fn captured_success(&mut self, report: SuccessReport) -> Result<()> {
        self.rows()?.batch.captured_successes.push(report);
        self.send_if_full()
    }

    fn skipped(&mut self, count: u64) -> Result<()> {
        self.reader.send(Message::Skipped(count))
    }

    fn pause(&mut self, last_line: u64, bytes: usize) -> Result<()> {
        let Some(rows) = &mut self.rows else { return Ok(()) };
        rows.last_line = last_line;
        rows.bytes += bytes as u64;
        rows.paused = Instant::now();
        self.send_if_full()?;
        if self.size.is_none() {
            *self.reader.tray.rows() = self.rows.take();
        }
        Ok(())
    }
}
