//! Shares a batch's buckets among threads.
//!
//! Each helper reads on a connection of its own, which shows the store as it was before this transaction.
//! The caller's thread judges too, and does all the writing.

use std::sync::mpsc::sync_channel;
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::{Result, anyhow};

use super::prefetch::prefetch;
use super::redact::hide_pins;
use super::shard::{BatchContext, Outcome, Shard};
use crate::model::Calendar;
use crate::rules::Arrival;
use crate::store::{BUCKETS, Bucket, ReadTx, Store};

/// Fewer records than this are not worth a thread.
const MIN_SHARED_RECORDS: usize = 200;
/// Any more helpers would only wait for the one thread that parses.
const MAX_HELPERS: usize = 3;
/// A helper waits when this many outcomes have yet to be written.
const MAX_UNWRITTEN: usize = BUCKETS / 8;
/// An emptied bin may always keep room for this many records.
const MIN_BIN_ROOM: usize = 4096;

#[derive(Default)]
pub struct ThreadPool {
    /// The helpers' connections, which are opened when they are first needed.
    readers: Option<Vec<Store>>,
}

/// One bucket that has new records.
struct Job<'a> {
    bucket: Bucket,
    shard: &'a mut Shard,
    arrivals: &'a mut Vec<Arrival>,
}

impl ThreadPool {
    /// Empties `bins`, and gives `write` each bucket's outcome, in no order.
    pub fn judge(
        &mut self,
        tx: &ReadTx,
        context: &BatchContext,
        shards: &mut [Shard],
        bins: &mut [Vec<Arrival>],
        mut write: impl FnMut(Bucket, Outcome) -> Result<()>,
    ) -> Result<()> {
        let readers = self.usable_readers(tx, bins.iter().map(Vec::len).sum())?;
        let jobs =
            Bucket::all().zip(shards).zip(bins).map(|((bucket, shard), arrivals)| Job { bucket, shard, arrivals });
        let jobs = Mutex::new(jobs.filter(|job| !job.arrivals.is_empty()));
        let next_job = &|| jobs.lock().unwrap_or_else(PoisonError::into_inner).next();

        thread::scope(|scope| {
            let (sender, outcomes) = sync_channel(MAX_UNWRITTEN);
            let mut helpers = Vec::new();
            for reader in readers {
                let sender = sender.clone();
                let mut send =
                    move |bucket, outcome| sender.send((bucket, outcome)).map_err(|_| anyhow!("the commit has failed"));
                let help = move || reader.read(|tx| run_jobs(tx, context, next_job, &mut send));
                helpers.push(thread::Builder::new().name("judge".into()).spawn_scoped(scope, help)?);
            }
            // The channel now closes when the last helper ends.
            drop(sender);

            run_jobs(tx, context, next_job, &mut |bucket, outcome| {
                write(bucket, outcome)?;
                outcomes.try_iter().try_for_each(|(bucket, outcome)| write(bucket, outcome))
            })?;
            for (bucket, outcome) in outcomes {
                write(bucket, outcome)?;
            }

            for helper in helpers {
                helper.join().map_err(|_| anyhow!("a rule stopped unexpectedly"))??;
            }
            Ok(())
        })
    }

    /// Gives no reader if the batch is small, or if this transaction has changed what they would read.
    fn usable_readers(&mut self, tx: &ReadTx, records: usize) -> Result<&mut [Store]> {
        if records < MIN_SHARED_RECORDS {
            return Ok(&mut []);
        }
        let readers = match self.readers.take() {
            Some(readers) => readers,
            None => open_readers(tx)?,
        };
        let readers = self.readers.insert(readers);

        let Some(reader) = readers.first() else { return Ok(&mut []) };
        let sees_the_same = reader.read(|tx| tx.meta().revisions())? == tx.meta().revisions()?;
        Ok(if sees_the_same { readers } else { &mut [] })
    }
}

fn open_readers(tx: &ReadTx) -> Result<Vec<Store>> {
    let spare_cores = thread::available_parallelism().map_or(0, |cores| cores.get() - 1);
    (0..spare_cores.min(MAX_HELPERS)).filter_map(|_| tx.another_reader().transpose()).collect()
}

/// Judges buckets until there are none left.
fn run_jobs<'j>(
    tx: &ReadTx,
    context: &BatchContext,
    next_job: &dyn Fn() -> Option<Job<'j>>,
    deliver: &mut dyn FnMut(Bucket, Outcome) -> Result<()>,
) -> Result<()> {
    // A calendar remembers the last day that it was asked about, so each thread has its own.
    let calendar = Calendar::new(context.shared.locale.zone);
    let learner = context.shared.learner(&calendar);

    while let Some(Job { bucket, shard, arrivals }) = next_job() {
        prefetch(arrivals);
        hide_pins(&context.shared.settings.global.restrictions, arrivals);
        let outcome = shard.take_in(tx, context, &learner, bucket, arrivals)?;

        // The bin keeps room for as many again, but not for one crowded batch for ever.
        let room = MIN_BIN_ROOM.max(2 * arrivals.len());
        arrivals.clear();
        arrivals.shrink_to(room);
        deliver(bucket, outcome)?;
    }
    Ok(())
}
