//! A cluster's coordinator: it sends records to their partitions, and keeps those of the lines in its cases.

use std::collections::BTreeMap;

use anyhow::Result;
use foldhash::HashSet;

use super::batch::Batch;
use super::protocol::ClusterMessage;
use super::redact::hide_pins;
use super::sorting::SortedArrivals;
use super::work::Work;
use crate::model::{Address, Cluster, DAY, Party, Record, TimeRange, Timestamp};
use crate::store::{Bucket, BucketLog, Packed, Run, WriteTx, runs};

/// The lines that have been sold and have had no record. The rule about dealers needs to know, and no one worker does.
pub struct UnheardLines {
    sold_since: Timestamp,
    lines: HashSet<Party>,
}

/// Empties the batch's records into the outbox, with one message for each partition.
pub fn dispatch(
    work: &mut Work,
    cluster: &Cluster,
    batch: &mut Batch,
    unheard: &mut Option<UnheardLines>,
) -> Result<()> {
    let Work { tx, cache, .. } = *work;
    let dealer_days = cache.settings.rules(None).dealer.days.0;
    let mut shares = BTreeMap::<Address, Packed>::new();

    for (bucket, arrivals) in Bucket::all().zip(&mut batch.bins.records) {
        if arrivals.is_empty() {
            continue;
        }
        hide_pins(&cache.settings.global.restrictions, arrivals);
        let sorted = SortedArrivals::of(arrivals);
        let records: Vec<_> = sorted.all().iter().map(|arrival| &arrival.record).collect();
        let runs = runs(&records);
        shares.entry(bucket.partition(cluster)).or_default().extend(&runs)?;

        let mut head = tx.heads().get(bucket)?;
        head.cover(records.iter().map(|record| record.start));
        tx.heads().set(bucket, &head)?;
        let first_record = head.span.map_or(Timestamp::MAX, |span| span.first);
        note_first_records(tx, &runs, first_record - (dealer_days + 1) * DAY, unheard)?;

        work.tally.stored += records.len() as u64;
        work.tally.duplicates += (arrivals.len() - records.len()) as u64;
        arrivals.clear();
    }

    let reference = tx.meta().revisions()?.reference;
    tx.cluster().count_dispatched(work.tally.stored)?;
    for (address, records) in shares {
        ClusterMessage::Records { reference, records }.post(tx, address, cluster.store)?;
    }
    Ok(())
}

/// Notes each line that was sold since `sold_since`, and now has its first record.
fn note_first_records(
    tx: &WriteTx,
    runs: &[Run],
    sold_since: Timestamp,
    unheard: &mut Option<UnheardLines>,
) -> Result<()> {
    let unheard = match unheard {
        Some(known) if known.sold_since <= sold_since => known,
        _ => {
            // A day's margin saves reading them again for a bucket that begins a little earlier.
            let sold_since = sold_since - DAY;
            unheard.insert(UnheardLines {
                sold_since,
                lines: tx.cluster().unheard_lines(sold_since)?.into_iter().collect(),
            })
        }
    };
    for run in runs {
        if unheard.lines.remove(run.line) {
            tx.cluster().note_line(run.line, true)?;
        }
    }
    Ok(())
}

/// Tells each line's worker whether to send its records.
fn set_watched(tx: &WriteTx, cluster: &Cluster, lines: Vec<Party>, is_watched: bool) -> Result<()> {
    let mut shares = BTreeMap::<Address, Vec<Party>>::new();
    for line in lines {
        shares.entry(Bucket::of(&line).partition(cluster)).or_default().push(line);
    }
    for (address, lines) in shares {
        ClusterMessage::Watch { lines, is_watched }.post(tx, address, cluster.store)?;
    }
    Ok(())
}

/// Asks for the records of whatever has joined a case.
pub fn watch_new_members(tx: &WriteTx, cluster: &Cluster) -> Result<()> {
    let mut lines = Vec::new();
    let last_member = tx.cases().each_new_member(tx.cluster().followed()?, |line| lines.push(line))?;
    tx.cluster().set_followed(last_member)?;
    set_watched(tx, cluster, lines, true)
}

/// Puts what the workers have sent in the coordinator's own log, where a case's timeline, exposure and bill look.
pub fn keep_histories(work: &Work, cluster: &Cluster, batch: &mut Batch) -> Result<()> {
    let tx = work.tx;
    let bucket_of = |record: &Record| Bucket::of(record.line());
    let mut records = std::mem::take(&mut batch.histories);
    records.sort_by(|a, b| (bucket_of(a).index(), a.line(), a).cmp(&(bucket_of(b).index(), b.line(), b)));
    records.dedup();

    let mut out_of_cases = Vec::new();
    for in_bucket in records.chunk_by(|a, b| bucket_of(a) == bucket_of(b)) {
        let mut log = BucketLog::open(tx, bucket_of(&in_bucket[0]))?;
        let mut new = Vec::new();
        for of_line in in_bucket.chunk_by(|a, b| a.line() == b.line()) {
            let line = of_line[0].line();
            let unlogged = not_yet_logged(&mut log, of_line)?;
            work.cache.prices().accrue(tx, line, unlogged.iter().copied())?;
            new.extend(unlogged);
            if tx.cases().open_with(&line.to_string())?.is_none() {
                out_of_cases.push(line.clone());
            }
        }
        let (appendix, head) = log.extended(&runs(&new))?;
        tx.log().append(log.bucket, appendix, &head)?;
    }

    for (line, profile) in batch.profiles.drain(..) {
        tx.profiles().save_changed(&line, &profile, tx.heads().get(Bucket::of(&line))?.serial)?;
    }
    set_watched(tx, cluster, out_of_cases, false)
}

/// `records` are one line's, in order, and there is at least one.
fn not_yet_logged<'r>(log: &mut BucketLog, records: &'r [Record]) -> Result<Vec<&'r Record>> {
    let span = TimeRange { first: records[0].start, last: records[records.len() - 1].start };
    let mut logged = Vec::new();
    log.scan(records[0].line(), span, |record| logged.push(record))?;
    logged.sort();
    Ok(records.iter().filter(|record| logged.binary_search(record).is_err()).collect())
}
