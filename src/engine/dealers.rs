//! Reviews the dealers once a day.

use std::collections::BTreeMap;

use anyhow::Result;

use super::profile_loader::ProfileLoader;
use super::shard::Shard;
use super::work::Work;
use crate::model::{DAY, Party, TimeRange, Timestamp};
use crate::rules::dealer::{self, Sales};
use crate::store::Bucket;

const MAX_WAITING: usize = 500_000;

/// `before` is the newest record's start before this batch. A review is as of a day's end.
pub fn review_dealers(work: &mut Work, buckets: &[Shard], before: Option<Timestamp>) -> Result<()> {
    let tx = work.tx;
    let cache = work.cache;
    let settings = &cache.settings.rules(None).dealer;
    let calendar = &cache.calendar;
    let Some(TimeRange { first, last }) = tx.log_span()?.filter(|_| settings.enabled) else { return Ok(()) };
    if before.is_some_and(|before| calendar.day(before) == calendar.day(last)) {
        return Ok(());
    }
    let now = calendar.span(calendar.day(last)).first;
    let learner = cache.learner();
    let mut dealers = BTreeMap::<String, Sales>::new();
    let mut waiting = Vec::new();
    // A bucket at a time, since the store is asked of the lines that this process has not met.
    let mut tally = |waiting: &mut Vec<(String, Party, bool)>| {
        waiting.sort_by_key(|(_, line, _)| Bucket::of(line).0);
        for sold in waiting.chunk_by(|a, b| Bucket::of(&a.1) == Bucket::of(&b.1)) {
            let bucket = Bucket::of(&sold[0].1);
            let mut profile_loader = ProfileLoader::open(tx, bucket, &learner)?;
            for (dealer, line, is_fraud) in sold {
                let is_used = match cache.cluster {
                    Some(_) => tx.is_noted(line)?,
                    None => buckets[bucket.index()]
                        .has_heard(line, &profile_loader.log.head)
                        .map_or_else(|| profile_loader.knows(line), Ok)?,
                };
                let sales = dealers.entry(dealer.clone()).or_default();
                sales.lines += 1;
                sales.fraudulent += i64::from(*is_fraud);
                sales.silent += i64::from(!is_fraud && !is_used);
            }
        }
        waiting.clear();
        anyhow::Ok(())
    };
    tx.each_activation(
        TimeRange { first: now - settings.days.0 * DAY, last: now },
        |dealer, line, activated, is_fraud| {
            let has_had_time = now - activated.max(first) >= settings.silent_days.0 * DAY;
            waiting.extend((is_fraud || has_had_time).then_some((dealer, line, is_fraud)));
            if waiting.len() < MAX_WAITING { Ok(()) } else { tally(&mut waiting) }
        },
    )?;
    tally(&mut waiting)?;
    work.judgements.extend(dealer::judge(settings, &dealers, now).into_iter().map(|judgement| (u32::MAX, judgement)));
    Ok(())
}
