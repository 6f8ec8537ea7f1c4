//! One bucket's profiles. Saving them with each commit would cost more than the records do, so they
//! are saved now and then, and brought up to date from the blocks that the log has gained since.

use anyhow::Result;
use foldhash::HashMap;

use crate::app::exposure::plan_of;
use crate::detect::Learner;
use crate::model::{Party, Profile};
use crate::store::{Bucket, Tx};

/// Profiles are saved when this many records for each of them would have to be replayed.
const REPLAYED_A_LINE: usize = 12;
/// About four million lines for all buckets together. Past it the longest silent are forgotten.
const MOST_LINES: usize = 16_384;

#[derive(Default)]
pub struct Shelf {
    pub profiles: HashMap<Party, Box<Profile>>,
    through_block: i64,
    revision: Option<i64>,
    unsaved_records: usize,
    /// It holds something that a replay would not find again.
    pub must_be_saved: bool,
}

impl Shelf {
    pub fn catch_up(&mut self, tx: &Tx, bucket: Bucket, learner: &Learner) -> Result<()> {
        let (through_block, revision) = tx.profiles_mark(bucket)?;
        if self.revision != Some(revision) {
            let (profiles, through_block) =
                tx.profiles(bucket)?.map_or((Vec::new(), 0), |saved| (saved, through_block));
            let profiles = profiles.into_iter().map(|(line, profile)| (line, Box::new(profile))).collect();
            *self = Self { profiles, through_block, revision: Some(revision), ..Self::default() };
        }
        self.through_block = tx.each_block_after(bucket, self.through_block, |records| {
            self.unsaved_records += records.len();
            for run in records.chunk_by(|a, b| a.line() == b.line()) {
                let plan = plan_of(tx, &learner.desk.money, run[0].line())?;
                let profile = self.profiles.entry(run[0].line().clone()).or_default();
                for record in run {
                    if let Some(day) = learner.turn_for(profile, record) {
                        learner.turn(profile, day);
                    }
                    learner.fold(profile, record, plan.as_deref());
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// After `records` were folded in and appended to the log.
    pub fn settle(&mut self, tx: &Tx, bucket: Bucket, records: usize) -> Result<()> {
        (self.through_block, self.unsaved_records) = (tx.last_block(bucket)?, self.unsaved_records + records);
        if !std::mem::take(&mut self.must_be_saved) && self.unsaved_records < REPLAYED_A_LINE * self.profiles.len() {
            return Ok(());
        }
        if let Some(excess) = self.profiles.len().checked_sub(MOST_LINES) {
            let mut by_day: Vec<_> = self.profiles.iter().map(|(line, profile)| (profile.day, line.clone())).collect();
            by_day.sort_unstable();
            by_day.iter().take(excess).for_each(|(_, line)| drop(self.profiles.remove(line)));
        }
        let profiles: Vec<_> = self.profiles.iter().map(|(line, profile)| (line, &**profile)).collect();
        (self.revision, self.unsaved_records) = (Some(tx.save_profiles(bucket, self.through_block, &profiles)?), 0);
        Ok(())
    }

    pub fn is_overfull(&self) -> bool {
        self.profiles.len() > MOST_LINES + MOST_LINES / 4
    }
}
