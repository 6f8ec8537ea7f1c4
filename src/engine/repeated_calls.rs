//! Tells which calls the store has already, in another form than the one that is offered now.
//!
//! An exact repeat is found later, among its line's records. A call that is made of legs may differ from one feeding
//! to the next, so it is known by its switch's ids. A row that was once read differently is looked for as it read then.

use anyhow::Result;

use crate::calls::{Assembly, Call, dialogue_claim};
use crate::model::{FormerReading, Leg, Ordered, Party, TimeRange, Timestamp};
use crate::store::{Bucket, BucketLog, ReadTx, WriteTx};

/// Leaves out the starts and stops that lie within a call that has had both.
pub fn without_paired_moments(tx: &ReadTx, legs: Vec<Ordered<Leg>>) -> Result<Vec<Ordered<Leg>>> {
    let mut kept = Vec::with_capacity(legs.len());
    for leg in legs {
        let is_paired = match dialogue_claim(&leg.item).filter(|_| leg.item.is_moment()) {
            Some(claim) => !tx.counted_calls().meeting(claim, TimeRange::at(leg.item.record.start))?.is_empty(),
            None => false,
        };
        if !is_paired {
            kept.push(leg);
        }
    }
    Ok(kept)
}

/// Legs that amount only to a repeat have nothing to wait for, and are dropped too.
pub fn drop_repeats(tx: &ReadTx, Assembly { calls, incomplete, .. }: &mut Assembly) -> Result<()> {
    let all: Vec<_> = calls.iter().chain(incomplete.iter().flat_map(|legs| &legs.calls)).collect();
    let mut is_repeat = formerly_stored(tx, &all)?;
    for (call, is_repeat) in all.iter().zip(&mut is_repeat) {
        *is_repeat = *is_repeat || was_counted(tx, call)?;
    }

    let mut is_repeat = is_repeat.into_iter();
    let mut is_new = |_: &Call| is_repeat.next() == Some(false);
    calls.retain(&mut is_new);
    incomplete.retain_mut(|legs| {
        let had_calls = !legs.calls.is_empty();
        legs.calls.retain(&mut is_new);
        !had_calls || !legs.calls.is_empty()
    });
    Ok(())
}

pub fn remember(tx: &WriteTx, assembly: &Assembly) -> Result<()> {
    for dialogue in &assembly.dialogues {
        tx.counted_calls().add(dialogue.claim, dialogue.counted)?;
    }
    for call in &assembly.calls {
        for claim in &call.claims {
            tx.counted_calls().add(*claim, call.counted())?;
        }
    }
    Ok(())
}

fn was_counted(tx: &ReadTx, call: &Call) -> Result<bool> {
    for claim in &call.claims {
        if tx.counted_calls().meeting(*claim, call.reach())?.into_iter().any(|counted| call.repeats(counted)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// One place in the log where a call may have been stored.
struct Probe<'a> {
    bucket: Bucket,
    start: Timestamp,
    line: &'a Party,
    reading: &'a FormerReading,
    /// The call's index.
    call: usize,
}

/// Says of each call whether the log has one of its former readings.
fn formerly_stored(tx: &ReadTx, calls: &[&Call]) -> Result<Vec<bool>> {
    let mut probes = Vec::new();
    for (index, call) in calls.iter().enumerate() {
        for reading in &call.former {
            for line in &reading.parties {
                let bucket = Bucket::of(line);
                probes.extend(reading.starts.iter().map(|&start| Probe { bucket, start, line, reading, call: index }));
            }
        }
    }
    // In this order each block of the log is read once.
    probes.sort_by_key(|probe| (probe.bucket.index(), probe.start));

    let mut is_stored = vec![false; calls.len()];
    for of_bucket in probes.chunk_by(|one, other| one.bucket == other.bucket) {
        let mut log = BucketLog::open(tx, of_bucket[0].bucket)?;
        for Probe { start, line, reading, call, .. } in of_bucket {
            if !is_stored[*call] {
                log.scan(line, TimeRange::at(*start), |record| is_stored[*call] |= reading.matches(&record))?;
            }
        }
    }
    Ok(is_stored)
}
