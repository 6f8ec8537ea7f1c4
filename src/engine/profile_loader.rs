//! One bucket's profiles, as the store has them.
//!
//! Saving them with each commit would cost more than the records do. So they are saved now and then, and brought up to
//! date from the blocks that have been written since.

use std::collections::hash_map::Entry;

use anyhow::Result;
use foldhash::HashMap;

use crate::model::{Party, Profile};
use crate::rules::{Account, Learner};
use crate::store::{Bucket, BucketLog, Page, ReadTx};

pub struct ProfileLoader<'a> {
    pub log: BucketLog<'a>,
    learner: &'a Learner<'a>,
    /// A page that cannot be read is `None`, and its lines are learnt again from the whole log.
    pages: HashMap<u32, Option<Page>>,
}

impl<'a> ProfileLoader<'a> {
    pub fn open(tx: &'a ReadTx, bucket: Bucket, learner: &'a Learner) -> Result<Self> {
        Ok(Self { log: BucketLog::open(tx, bucket)?, learner, pages: HashMap::default() })
    }

    fn page(&mut self, page: u32) -> Result<Option<&Page>> {
        Ok(match self.pages.entry(page) {
            Entry::Occupied(held) => held.into_mut().as_ref(),
            Entry::Vacant(slot) => slot.insert(self.log.tx.profiles().page(self.log.bucket, page)?).as_ref(),
        })
    }

    /// Gives the line's saved profile, and the serial of the last block that it has learnt.
    fn saved(&mut self, line: &Party) -> Result<(Option<Profile>, i64)> {
        let head = self.log.head;
        if let Some((profile, through)) = self.log.tx.profiles().changed(line)? {
            return Ok((Some(profile), through));
        }
        let page = if head.pages() > 0 { self.page(head.page_of(line))? } else { None };
        Ok(page.map_or((None, 0), |page| (page.profile(line), head.saved_through)))
    }

    /// Gives the line's profile as it stands now, unless it has had no record.
    pub fn profile(&mut self, line: &Party, account: Option<&Account>) -> Result<Option<Profile>> {
        let learner = self.learner;
        let (mut profile, through) = self.saved(line)?;
        self.log.replay(line, through, |record| {
            let profile = profile.get_or_insert_with(|| Account::first_profile(account));
            if !learner.learns_from(&record) {
                return;
            }
            if let Some(day) = learner.turn_for(profile, &record) {
                learner.turn(profile, day);
            }
            learner.fold(profile, &record, account.and_then(Account::plan));
        })?;
        Ok(profile)
    }

    /// Does the same as [`ProfileLoader::profile`], for a caller that has not looked up the line's account.
    pub fn profile_of(&mut self, line: &Party) -> Result<Option<Profile>> {
        let account = self.log.tx.reference().terms(line)?.as_ref().map(Account::from);
        self.profile(line, account.as_ref())
    }

    pub fn knows(&mut self, line: &Party) -> Result<bool> {
        let (saved, _) = self.saved(line)?;
        Ok(saved.is_some() || self.profile(line, None)?.is_some())
    }

    /// Gives the profiles of the wanted lines, in no order.
    pub fn profiles(&mut self, is_wanted: impl Fn(&Party) -> bool) -> Result<Vec<(Party, Profile)>> {
        let head = self.log.head;
        let mut is_whole = true;
        for page in 0..head.pages() {
            is_whole &= self.page(page)?.is_some();
        }

        // A line that has had records since its page was saved is brought up to date from the log.
        let active = self.log.lines_after(if is_whole { head.saved_through } else { 0 })?;
        let mut profiles = Vec::new();
        for page in self.pages.values().flatten() {
            profiles.extend(page.profiles(|line| !active.contains(line) && is_wanted(line)));
        }
        for line in active.into_iter().filter(is_wanted) {
            profiles.extend(self.profile_of(&line)?.map(|profile| (line, profile)));
        }
        Ok(profiles)
    }
}
