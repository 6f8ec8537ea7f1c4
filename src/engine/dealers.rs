//! Gathers each dealer's sales once a day, for the `dealer` rule.

use std::collections::BTreeMap;

use anyhow::Result;

use super::profile_loader::ProfileLoader;
use super::shards::Shards;
use super::work::Work;
use crate::model::{Activation, Party, Timestamp};
use crate::rules::dealer::{self, Sales};
use crate::store::Bucket;

/// Activations are looked up this many at a time, which bounds the memory that they take.
const MAX_WAITING: usize = 500_000;

/// Reviews the dealers as of the last midnight, unless that has been done.
/// `newest_before` is the newest record's start before this batch.
pub fn review(work: &mut Work, shards: &Shards, newest_before: Option<Timestamp>) -> Result<()> {
    let Work { tx, cache, .. } = *work;
    let settings = &cache.settings.rules(None).dealer;
    let calendar = &cache.calendar;
    if !settings.enabled {
        return Ok(());
    }
    let Some(logged) = tx.heads().log_span()? else { return Ok(()) };
    let today = calendar.day(logged.last);
    if newest_before.is_some_and(|before| calendar.day(before) == today) {
        return Ok(());
    }
    let midnight = calendar.span(today).first;

    let mut dealers = BTreeMap::new();
    let mut waiting = Vec::new();
    tx.reference().each_activation(settings.period(midnight), |activation| {
        if settings.can_be_judged(&activation, logged.first, midnight) {
            waiting.push(activation);
        }
        if waiting.len() >= MAX_WAITING {
            count_sales(work, shards, std::mem::take(&mut waiting), &mut dealers)?;
        }
        Ok(())
    })?;
    count_sales(work, shards, waiting, &mut dealers)?;

    work.conclude(dealer::judge(settings, &dealers, midnight));
    Ok(())
}

/// It goes a bucket at a time, since the store is asked about the lines that this process has not met.
fn count_sales(
    work: &Work,
    shards: &Shards,
    mut activations: Vec<Activation>,
    dealers: &mut BTreeMap<String, Sales>,
) -> Result<()> {
    let learner = work.cache.learner();
    let bucket_of = |activation: &Activation| Bucket::of(&activation.line);
    activations.sort_by_key(|activation| bucket_of(activation).index());

    for in_bucket in activations.chunk_by(|one, next| bucket_of(one) == bucket_of(next)) {
        let mut loader = ProfileLoader::open(work.tx, bucket_of(&in_bucket[0]), &learner)?;
        for activation in in_bucket {
            let is_used = has_had_a_record(work, shards, &mut loader, &activation.line)?;
            dealers.entry(activation.dealer.clone()).or_default().add(activation, is_used);
        }
    }
    Ok(())
}

fn has_had_a_record(work: &Work, shards: &Shards, loader: &mut ProfileLoader, line: &Party) -> Result<bool> {
    // A coordinator has no profiles, and notes each new line's first record instead.
    if work.cache.cluster.is_some() {
        return work.tx.cluster().is_noted(line);
    }
    match shards.of(loader.log.bucket).has_heard(line, &loader.log.head) {
        Some(has_heard) => Ok(has_heard),
        None => loader.knows(line),
    }
}
