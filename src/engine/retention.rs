//! Keeps records that are past the retention period out of a batch, and out of the store.

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::model::{DAY, HOUR, Timestamp};

const PRUNING_INTERVAL: i64 = HOUR;

#[derive(Default)]
pub struct Retention {
    /// When old records were last removed from the store.
    pruned: Option<Timestamp>,
}

impl Retention {
    /// Age is judged by the clock, so that a record that is dated far ahead expires nothing.
    pub fn apply(&mut self, work: &mut Work, batch: &mut Batch) -> Result<()> {
        let days = work.cache.settings.global.store.retention_days.0;
        if days == 0 {
            return Ok(());
        }
        let now = Timestamp::now();
        let cutoff = now - days * DAY;

        for arrivals in &mut batch.bins.records {
            let before = arrivals.len();
            arrivals.retain(|arrival| arrival.record.start >= cutoff);
            work.tally.past_retention += (before - arrivals.len()) as u64;
        }
        // Scripts rely on the stored, the duplicates and the rejected adding up to the rows read.
        work.tally.duplicates += work.tally.past_retention;

        if self.pruned.is_none_or(|last| now - last >= PRUNING_INTERVAL) {
            self.pruned = Some(now);
            work.tx.upkeep().forget_before(cutoff)?;
        }
        Ok(())
    }
}
