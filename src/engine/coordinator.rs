//! A cluster's desk: dealing records out to their partitions, and keeping those of the lines in its cases.

use std::collections::BTreeMap;

use anyhow::Result;
use foldhash::HashSet;

use super::protocol::ClusterMessage;
use super::work::Work;
use super::{Batch, redact, sorting};
use crate::model::{Address, Cluster, DAY, Party, Profile, Record, TimeRange, Timestamp};
use crate::store::{Bucket, BucketLog, Packed, Tx, runs};

/// The lines sold since an instant that have had no record. The rule about dealers needs to know, and no
/// one worker does.
pub type Unheard = Option<(Timestamp, HashSet<Party>)>;

pub fn deal(work: &mut Work, cluster: &Cluster, batch: &mut Batch, unheard: &mut Unheard) -> Result<()> {
    let tx = work.tx;
    let settings = &work.cache.settings;
    let mut shares = BTreeMap::<Address, Packed>::new();
    for (bucket, arrivals) in Bucket::all().zip(&mut batch.bins.records).filter(|(_, arrivals)| !arrivals.is_empty()) {
        redact::hide_pins(&settings.global.restrictions, arrivals);
        let records: Vec<_> = sorting::sorted(arrivals).0.into_iter().map(|arrival| &arrival.record).collect();
        let runs = runs(&records);
        shares.entry(bucket.partition(cluster)).or_default().extend(&runs)?;

        let mut head = tx.head(bucket)?;
        head.cover(records.iter().map(|record| record.start));
        tx.set_head(bucket, &head)?;
        let since =
            head.span.map_or(Timestamp::MAX, |span| span.first) - (settings.rules(None).dealer.days.0 + 1) * DAY;
        if unheard.as_ref().is_none_or(|(held, _)| since < *held) {
            *unheard = Some((since - DAY, tx.unheard_lines(since - DAY)?.into_iter().collect()));
        }
        for run in runs.iter().filter(|run| unheard.as_mut().is_some_and(|(_, lines)| lines.remove(run.line))) {
            tx.note_line(run.line, true)?;
        }
        work.tally.stored += records.len() as u64;
        work.tally.duplicates += (arrivals.len() - records.len()) as u64;
        arrivals.clear();
    }
    let reference = tx.revisions()?.reference;
    tx.count_dealt(work.tally.stored)?;
    shares.into_iter().try_for_each(|(address, records)| {
        ClusterMessage::Records { reference, records }.post(tx, address, cluster.store)
    })
}

fn watch(tx: &Tx, cluster: &Cluster, lines: Vec<Party>, is_watched: bool) -> Result<()> {
    let mut shares = BTreeMap::<_, Vec<_>>::new();
    for line in lines {
        shares.entry(Bucket::of(&line).partition(cluster)).or_default().push(line);
    }
    shares
        .into_iter()
        .try_for_each(|(address, lines)| ClusterMessage::Watch { lines, is_watched }.post(tx, address, cluster.store))
}

/// Asks for the records of whatever has joined a case.
pub fn watch_new_members(tx: &Tx, cluster: &Cluster) -> Result<()> {
    let mut lines = Vec::new();
    tx.set_followed(tx.each_new_member(tx.followed()?, |line| lines.push(line))?)?;
    watch(tx, cluster, lines, true)
}

/// Puts them in the desk's own log, where a case's timeline, exposure and bill look for them.
pub fn keep_histories(
    work: &Work,
    cluster: &Cluster,
    mut records: Vec<Record>,
    profiles: &[(Party, Profile)],
) -> Result<()> {
    let (tx, mut released) = (work.tx, Vec::new());
    records.sort_by(|a, b| (Bucket::of(a.line()).0, a.line(), a).cmp(&(Bucket::of(b.line()).0, b.line(), b)));
    records.dedup();
    for records in records.chunk_by(|a, b| Bucket::of(a.line()) == Bucket::of(b.line())) {
        let (mut log, mut new) = (BucketLog::open(tx, Bucket::of(records[0].line()))?, Vec::new());
        for run in records.chunk_by(|a, b| a.line() == b.line()) {
            let (line, mut held, first_new) = (run[0].line(), Vec::new(), new.len());
            log.scan(line, TimeRange { first: run[0].start, last: run[run.len() - 1].start }, |record| {
                held.push(record);
            })?;
            held.sort();
            new.extend(run.iter().filter(|record| held.binary_search(record).is_err()));
            work.cache.prices().accrue(tx, line, new[first_new..].iter().copied())?;
            released.extend(tx.open_case_with(&line.to_string())?.is_none().then(|| line.clone()));
        }
        let (appendix, head) = log.extended(&runs(&new))?;
        tx.append(log.bucket, appendix, &head)?;
    }
    for (line, profile) in profiles {
        tx.save_changed_profile(line, profile, tx.head(Bucket::of(line))?.serial)?;
    }
    watch(tx, cluster, released, false)
}
