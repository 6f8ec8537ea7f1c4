//! The part of a batch's work that needs no store, done a bucket ahead on another thread.

use std::sync::mpsc::sync_channel;
use std::thread;

use anyhow::Result;

use crate::detect::Arrival;
use crate::model::settings::RestrictionSettings;
use crate::model::{Direction, Party, Record};
use crate::network::auth::FeatureCode;
use crate::store::{Blocks, Bucket};

/// Fewer records than this are not worth a thread.
const LEAST_SHARED: usize = 5000;

/// A bucket's records in order, each once.
pub struct Sorted<'a> {
    pub bucket: Bucket,
    pub arrivals: &'a mut Vec<Arrival>,
    pub repeats: u64,
    /// They serve unless the log turns out to have some of the records.
    pub blocks: Result<Blocks>,
}

pub fn each_sorted(
    buckets: &mut [Vec<Arrival>],
    codes: &RestrictionSettings,
    visit: impl FnMut(Sorted) -> Result<()>,
) -> Result<()> {
    let is_shared = buckets.iter().map(Vec::len).sum::<usize>() >= LEAST_SHARED;
    let mut sorted = (0..=u8::MAX).map(Bucket).zip(buckets).filter(|(_, arrivals)| !arrivals.is_empty()).map(
        |(bucket, arrivals)| {
            let read = arrivals.len();
            arrivals.iter_mut().for_each(|arrival| hide_pin(codes, &mut arrival.record));
            sort(arrivals);
            arrivals.dedup_by(|a, b| a.record == b.record);
            let blocks = Blocks::of(arrivals.iter().map(|arrival| &arrival.record));
            Sorted { bucket, repeats: (read - arrivals.len()) as u64, arrivals, blocks }
        },
    );
    if !is_shared {
        return sorted.try_for_each(visit);
    }
    thread::scope(|scope| {
        let (sender, receiver) = sync_channel(8);
        scope.spawn(move || sorted.all(|bucket| sender.send(bucket).is_ok()));
        receiver.into_iter().try_for_each(visit)
    })
}

/// By line, then by record. Records are large, so their keys are sorted and each moves once.
fn sort(arrivals: &mut [Arrival]) {
    arrivals.sort_by_cached_key(|arrival| (arrival.record.line().clone(), arrival.record.start));
    for same_second in
        arrivals.chunk_by_mut(|a, b| a.record.start == b.record.start && a.record.line() == b.record.line())
    {
        same_second.sort_by(|a, b| a.record.cmp(&b.record));
    }
}

/// A switch writes a record for a feature code too, with the PIN in its dialled digits.
fn hide_pin(codes: &RestrictionSettings, record: &mut Record) {
    let Some(callee) = record.callee.as_mut().filter(|callee| callee.0.number().is_none()) else { return };
    let dialled = callee.to_string();
    if let Some((_, pin)) =
        FeatureCode::parse(&dialled, codes).filter(|_| record.caller.is_some() && record.direction == Direction::Out)
    {
        *callee = Party::new(dialled.trim_end_matches('#').strip_suffix(pin).unwrap_or_default());
    }
}
