//! A cluster's worker: judging its partitions' letters, and writing those that follow from them.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use super::correlation::SightingChanges;
use super::protocol::ClusterMessage;
use super::work::Work;
use super::{Batch, Pipeline, ProfileLoader, correlation};
use crate::model::{Address, Cap, CapHit, Cluster, Event, Ident, Judgement, Party, Profile, Record, TimeRange};
use crate::store::{Bucket, Packed, Tx};

/// A line's newest records, when it has more than this.
const MAX_SENT: usize = Cap::LineHistory.limit();

/// The line's records that start in `span`.
pub fn history(tx: &Tx, line: &Party, span: TimeRange) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    let trim = |records: &mut Vec<Record>| {
        records.sort();
        records.drain(..records.len().saturating_sub(MAX_SENT));
    };
    tx.scan_line(line, span, |record| {
        records.push(record);
        (records.len() >= 2 * MAX_SENT).then(|| trim(&mut records));
    })?;
    trim(&mut records);
    Ok(records)
}

impl Pipeline {
    /// The letters are all of different partitions, so their records make one batch.
    pub fn work_on(&mut self, tx: &Tx, cluster: &Cluster, letters: Vec<ClusterMessage>) -> Result<()> {
        let cache = self.refreshed(tx)?;
        let (mut work, mut batch, mut sightings) =
            (Work::new(tx, &cache), Batch::default(), SightingChanges::default());
        let mut histories = Packed::default();
        let mut profiles = Vec::new();
        let mut send = |records: Vec<Record>, profile: Profile| {
            profiles.extend(records.first().map(|record| (record.line().clone(), profile)));
            histories.add(&records)
        };
        for letter in letters {
            match letter {
                ClusterMessage::Records { records, .. } => records.each(|record| batch.push(Event::Record(record)))?,
                ClusterMessage::Sightings { changes, .. } => {
                    sightings.filed.extend(changes.filed);
                    sightings.unfiled.extend(changes.unfiled);
                }
                ClusterMessage::Watch { lines, is_watched } => {
                    for line in lines {
                        self.watched.set(&line, is_watched);
                        if tx.note_line(&line, is_watched)?
                            && is_watched
                            && let Some(profile) =
                                ProfileLoader::open(tx, Bucket::of(&line), &cache.learner())?.profile_of(&line)?
                        {
                            let records = history(tx, &line, TimeRange::ALL)?;
                            if records.len() >= MAX_SENT {
                                let hit = CapHit::new(Cap::LineHistory, &line);
                                work.judgements.push((u32::MAX, Judgement::Capped(hit)));
                            }
                            send(records, profile)?;
                        }
                    }
                }
                ClusterMessage::Judgements(_) | ClusterMessage::Histories(..) => {
                    bail!("a message for the desk came to a worker")
                }
            }
        }
        self.retain(&mut work, &mut batch)?;
        batch.order_by_time();
        let own = self.take_in_records(&mut work, &mut batch, send)?;
        let partition = |key: &str| cluster.partition_of(Ident::new(key).digest());
        let mut shares = BTreeMap::<Address, SightingChanges>::new();
        for filed in own.filed {
            shares.entry(partition(&filed.key)).or_default().filed.push(filed);
        }
        for unfiled in own.unfiled {
            shares.entry(partition(&unfiled.key)).or_default().unfiled.push(unfiled);
        }
        let reference = tx.followed()?;
        for (address, changes) in shares {
            ClusterMessage::Sightings { reference, changes }.post(tx, address, cluster.store)?;
        }
        correlation::judge_sightings(&mut work, sightings)?;

        let (_, judgements) = work.finish();
        if !judgements.is_empty() {
            ClusterMessage::Judgements(judgements).post(tx, Address::Coordinator, cluster.store)?;
        }
        if !profiles.is_empty() {
            ClusterMessage::Histories(histories, profiles).post(tx, Address::Coordinator, cluster.store)?;
        }
        self.known = Some(cache);
        Ok(())
    }
}
