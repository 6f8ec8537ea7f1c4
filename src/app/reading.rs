//! The reading thread of an ingest. It parses, and deals the events into batches for the other to commit.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender};

use anyhow::{Result, anyhow};

use super::pipeline::{Batch, Bins};
use crate::ingest::{Context, Gauge, Sink, Source, read_events};
use crate::model::{Cell, Event, HiddenCall, Rejection};

/// A batch has a couple of records for each line in memory, whose state is then fetched once for them all.
const BATCH: RangeInclusive<usize> = 300_000..=1_200_000;
const RECORDS_A_LINE: usize = 2;
/// While a gateway or a person is waiting to write.
const COURTEOUS_BATCH: usize = 10_000;
/// With reads of 64 KiB, this bounds a batch of very long rows.
const ROWS_A_READ: usize = 250;
/// How many of a pipe's reads may wait for the store.
pub const MOST_CHUNKS: usize = 256;

pub type Row = Result<Event, Rejection>;

pub enum Message {
    Begin(String, Gauge),
    /// What one read of a pipe gave. The other thread decides when to commit it.
    Chunk {
        rows: Vec<Row>,
        read_at: std::time::Instant,
        last_line: u64,
    },
    /// Enough of a file for a commit. Its bins are sent back when they are empty.
    Full {
        rows: Box<Rows>,
        last_line: u64,
    },
    Note(String),
    Place(Cell),
    Hidden(HiddenCall),
    Skipped(u64),
    End(Result<()>),
}

fn batch_size(bins: &Bins) -> usize {
    (RECORDS_A_LINE * bins.lines).clamp(*BATCH.start(), *BATCH.end())
}

/// What has been read and not committed.
#[derive(Default)]
pub struct Rows {
    pub batch: Batch,
    pub rejected: Vec<Rejection>,
    pub reads: usize,
}

impl Rows {
    #[inline(always)]
    pub fn push(&mut self, row: Row) {
        match row {
            Ok(event) => self.batch.push(event),
            Err(rejection) => self.rejected.push(rejection),
        }
    }

    fn len(&self) -> usize {
        self.batch.len() + self.rejected.len()
    }

    pub fn is_full(&self, is_in_demand: bool) -> bool {
        let most = batch_size(&self.batch.bins);
        self.len() >= if is_in_demand { COURTEOUS_BATCH } else { most } || self.reads >= most / ROWS_A_READ
    }
}

pub struct Reader {
    pub sender: SyncSender<Message>,
    /// Two go round, so that one fills while the other is committed.
    pub emptied: Receiver<Bins>,
    pub is_in_demand: Arc<AtomicBool>,
}

impl Reader {
    pub fn read_all(&self, sources: impl Iterator<Item = Result<Source>>, context: &Context) -> Result<()> {
        for source in sources {
            let result = source.and_then(|mut source| {
                self.send(Message::Begin(source.name.clone(), source.gauge.clone()))?;
                let (size, resume_after) = (source.gauge.size, source.resume_after);
                let mut dealer = Dealer {
                    reader: self,
                    sequences: std::mem::take(&mut source.sequences),
                    size,
                    chunk: Vec::new(),
                    rows: None,
                    last_line: 0,
                    resume_after,
                };
                read_events(source, context, &mut dealer).and(dealer.flush(true))
            });
            self.send(Message::End(result))?;
        }
        Ok(())
    }

    fn send(&self, message: Message) -> Result<()> {
        self.sender.send(message).map_err(|_| anyhow!("the ingest has stopped"))
    }
}

struct Dealer<'a> {
    reader: &'a Reader,
    /// Of a file. A pipe has none.
    size: Option<u64>,
    chunk: Vec<Row>,
    rows: Option<Box<Rows>>,
    last_line: u64,
    resume_after: u64,
    sequences: Vec<u64>,
}

impl Dealer<'_> {
    #[inline(always)]
    fn push(&mut self, line: u64, row: Row) -> Result<()> {
        if line <= self.resume_after && self.resume_after > 0 {
            return Ok(());
        }
        // A call that is completed at the input's end has no line of its own.
        self.last_line = if line == u64::MAX { self.last_line } else { line };
        if let (Some(size), None) = (self.size, &self.rows) {
            let bins = self.reader.emptied.recv()?;
            // No record's row is shorter than this.
            let records = batch_size(&bins).min((size / 32) as usize);
            self.rows = Some(Box::new(Rows { batch: Batch::in_bins(bins, records), ..Rows::default() }));
        }
        match &mut self.rows {
            Some(rows) => rows.push(row),
            None => self.chunk.push(row),
        }
        let waiting = self.rows.as_ref().map_or(self.chunk.len(), |rows| rows.len());
        if waiting.is_multiple_of(1024) { self.flush(false) } else { Ok(()) }
    }

    fn flush(&mut self, is_last: bool) -> Result<()> {
        let (last_line, is_in_demand) = (self.last_line, self.reader.is_in_demand.load(Ordering::Relaxed));
        match self.rows.take_if(|rows| is_last || rows.is_full(is_in_demand)) {
            Some(mut rows) => {
                rows.batch.has_sequel = !is_last;
                self.reader.send(Message::Full { rows, last_line })
            }
            None if self.chunk.is_empty() => Ok(()),
            None => {
                let next = Vec::with_capacity(self.chunk.len() + self.chunk.len() / 8);
                self.reader.send(Message::Chunk {
                    rows: std::mem::replace(&mut self.chunk, next),
                    read_at: std::time::Instant::now(),
                    last_line,
                })
            }
        }
    }
}

impl Sink<Event> for Dealer<'_> {
    #[inline(always)]
    fn row(&mut self, line: u64, event: Event) -> Result<()> {
        self.push(line, Ok(event))
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        let sequence = self.sequences.get(rejection.line.saturating_sub(1) as usize).or(self.sequences.last());
        self.push(rejection.line, Err(Rejection { line: sequence.copied().unwrap_or(rejection.line), ..rejection }))
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.reader.send(Message::Note(note))
    }

    fn place(&mut self, cell: Cell) -> Result<()> {
        self.reader.send(Message::Place(cell))
    }

    fn hidden_call(&mut self, call: HiddenCall) -> Result<()> {
        self.reader.send(Message::Hidden(call))
    }

    fn skipped(&mut self, count: u64) -> Result<()> {
        self.reader.send(Message::Skipped(count))
    }

    fn pause(&mut self, last_line: u64) -> Result<()> {
        self.last_line = last_line;
        self.rows.iter_mut().for_each(|rows| rows.reads += 1);
        self.flush(false)
    }
}
