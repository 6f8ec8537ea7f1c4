//! Sharing a batch's buckets among threads. Each helper reads on a connection of its own, which shows the
//! store as it was before this transaction; the caller's thread judges too, and does all the writing.

use std::sync::mpsc::sync_channel;
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::{Result, anyhow};

use super::prefetch::prefetch;
use super::shard::{BatchContext, Outcome, Shard};
use crate::model::Calendar;
use crate::rules::Arrival;
use crate::store::{BUCKETS, Bucket, Store, Tx};

/// Fewer records than this are not worth a thread.
const LEAST_SHARED: usize = 200;
/// With more, they would wait for the one thread that parses.
const MAX_HELPERS: usize = 3;

#[derive(Default)]
pub struct ThreadPool(Option<Vec<Store>>);

impl ThreadPool {
    /// Those who can be of use: none, if this transaction has changed what they would read.
    fn helpers(&mut self, tx: &Tx, records: usize) -> Result<&mut [Store]> {
        if records < LEAST_SHARED {
            return Ok(&mut []);
        }
        let spawn = || {
            let count = thread::available_parallelism().map_or(0, |cores| cores.get() - 1).min(MAX_HELPERS);
            (0..count).filter_map(|_| tx.another_reader().transpose()).collect()
        };
        let helpers = self.0.take().map_or_else(spawn, Ok)?;
        let helpers = self.0.insert(helpers);
        let seen = helpers.first().map(|helper| helper.read(|tx| tx.revisions())).transpose()?;
        Ok(if seen == Some(tx.revisions()?) { helpers } else { &mut [] })
    }

    /// Empties `records`, and gives `write` each bucket's outcome, in no order.
    pub fn judge(
        &mut self,
        tx: &Tx,
        batch_context: &BatchContext,
        buckets: &mut [Shard],
        records: &mut [Vec<Arrival>],
        mut write: impl FnMut(Bucket, Outcome) -> Result<()>,
    ) -> Result<()> {
        let helpers = self.helpers(tx, records.iter().map(Vec::len).sum())?;
        let jobs = Bucket::all().zip(buckets).zip(records).filter(|(_, arrivals)| !arrivals.is_empty());
        let jobs = &Mutex::new(jobs);
        let work = &|tx: &Tx, deliver: &mut dyn FnMut(Bucket, Outcome) -> Result<()>| {
            let calendar = Calendar::new(batch_context.criteria.locale.zone);
            let learner = batch_context.criteria.learner(&calendar);
            while let Some(((bucket, lines), arrivals)) = { jobs.lock().unwrap_or_else(PoisonError::into_inner).next() }
            {
                prefetch(arrivals);
                super::redact::hide_pins(&batch_context.criteria.settings.global.restrictions, arrivals);
                let outcome = lines.take_in(tx, batch_context, &learner, bucket, arrivals)?;
                // Room for as many again, but not for one crowded batch for ever.
                let count = arrivals.len();
                arrivals.clear();
                arrivals.shrink_to(4096.max(2 * count));
                deliver(bucket, outcome)?;
            }
            Ok(())
        };
        thread::scope(|scope| {
            let (sender, outcomes) = sync_channel(BUCKETS / 8);
            let hired = helpers.iter_mut().map(|helper| {
                let sender = sender.clone();
                let mut send =
                    move |bucket, outcome| sender.send((bucket, outcome)).map_err(|_| anyhow!("the commit has failed"));
                thread::Builder::new()
                    .name("judge".into())
                    .spawn_scoped(scope, move || helper.read(|tx| work(tx, &mut send)))
            });
            let threads = hired.collect::<Result<Vec<_>, _>>()?;
            drop(sender);
            work(tx, &mut |bucket, outcome| {
                [(bucket, outcome)]
                    .into_iter()
                    .chain(outcomes.try_iter())
                    .try_for_each(|(bucket, outcome)| write(bucket, outcome))
            })?;
            outcomes.into_iter().try_for_each(|(bucket, outcome)| write(bucket, outcome))?;
            threads
                .into_iter()
                .try_for_each(|thread| thread.join().map_err(|_| anyhow!("a rule stopped unexpectedly"))?)
        })
    }
}
