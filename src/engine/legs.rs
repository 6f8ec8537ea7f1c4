//! Makes records of a batch's legs, and of those that were waiting for them in the store.

use anyhow::Result;

use super::batch::Batch;
use super::redact::hide_pins_of_leg;
use super::repeated_calls;
use super::waiting_calls::WaitingCalls;
use super::work::Work;
use crate::calls::{Assembly, Network, assemble};
use crate::store::Tally;

/// What it takes to count a batch's legs as the rows that they were, and not as the records that they became.
#[derive(Clone, Copy, Default)]
pub struct LegCounts {
    rows: u64,
    call_events: u64,
    records: u64,
    began_waiting: u64,
    ended_waiting: u64,
}

impl LegCounts {
    /// A call counts as stored when it is first listed, though it may then be waiting. Its other legs are duplicates.
    pub fn correct(self, tally: &mut Tally) {
        let read = (tally.stored + tally.duplicates + self.rows).saturating_sub(self.records);
        tally.stored = (tally.stored + self.began_waiting).saturating_sub(self.ended_waiting);
        tally.duplicates = read.saturating_sub(tally.stored).max(tally.past_retention);
        tally.call_events += self.call_events;
    }
}

/// Empties the batch's legs into its records, or into the store if they must wait.
pub fn take_in(work: &mut Work, batch: &mut Batch) -> Result<LegCounts> {
    let Work { tx, cache, .. } = *work;
    if batch.legs.is_empty() && !batch.has_records() {
        return Ok(LegCounts::default());
    }
    let rows = std::mem::take(&mut batch.counted_legs);
    let call_events = std::mem::take(&mut batch.call_events);

    let mut legs = repeated_calls::without_paired_moments(tx, std::mem::take(&mut batch.legs))?;
    for leg in &mut legs {
        hide_pins_of_leg(&cache.settings.global.restrictions, &mut leg.item);
    }
    let mut waiting = WaitingCalls::recall(work, &mut legs, batch.has_sequel)?;

    let subscribers = tx.reference().subscribers_among(legs.iter().flat_map(|leg| Network::parties(&leg.item)))?;
    let network = Network::new(&cache.settings, cache.reference.home_code, subscribers);
    let mut assembly = assemble(legs, &network, |leg| waiting.may_wait(leg));
    repeated_calls::drop_repeats(tx, &mut assembly)?;
    repeated_calls::remember(tx, &assembly)?;

    let Assembly { calls, incomplete, .. } = assembly;
    waiting.keep(work, incomplete)?;
    waiting.check_lists(work, &calls);

    let records = calls.len() as u64;
    for call in calls {
        batch.push_record(call.record, call.order);
    }
    let began_waiting = waiting.kept.len() as u64;
    let ended_waiting = waiting.recalled.len() as u64;
    Ok(LegCounts { rows, call_events, records, began_waiting, ended_waiting })
}
