//! Keeps the legs of unfinished calls in the store, so that they meet the rest after any break.
//!
//! A wait is timed by the clock and not by the feed, since a switch's files may be fed in any order.

use std::collections::BTreeSet;

use anyhow::Result;
use foldhash::HashSet;

use super::work::Work;
use crate::calls::{Awaited, Call, Incomplete};
use crate::model::{Cap, CapHit, FeedOrder, HOUR, Judgement, Leg, MINUTE, Ordered, Record, Tie, Timestamp};
use crate::rules::blacklist;
use crate::store::WaitingLeg;

/// A switch writes the legs of a call that has ended within moments of each other.
const PAYER_WAIT: i64 = 10 * MINUTE;
/// These bound what one batch takes out of the store. The rest is left for the next.
const MAX_OF_ONE_TIE: u64 = 1000;
const MAX_OVERDUE: u64 = 100_000;

pub struct WaitingCalls {
    now: Timestamp,
    wait: i64,
    /// The rest of a call may be in the next batch of the same file, so nothing is overdue before that.
    has_sequel: bool,
    is_full: bool,
    /// The calls that were listed as waiting before this batch took them out, and those that it has put in.
    pub recalled: BTreeSet<Record>,
    pub kept: BTreeSet<Record>,
}

impl WaitingCalls {
    /// Takes out of the store, and adds to `legs`, the legs that are tied to them and those whose wait is over.
    pub fn recall(work: &mut Work, legs: &mut Vec<Ordered<Leg>>, has_sequel: bool) -> Result<Self> {
        let Work { tx, cache, .. } = *work;
        let mut waiting = Self {
            now: Timestamp::now(),
            wait: cache.settings.global.calls.wait_hours.0 * HOUR,
            has_sequel,
            is_full: false,
            recalled: BTreeSet::new(),
            kept: BTreeSet::new(),
        };
        if !tx.waiting_legs().any()? {
            return Ok(waiting);
        }

        if !has_sequel {
            waiting.add(tx.waiting_legs().take_overdue(waiting.now, MAX_OVERDUE)?, legs);
        }
        // A leg that is recalled may have further ties, so the list grows while it is gone through.
        let mut asked: HashSet<Tie> = HashSet::default();
        let mut next = 0;
        while let Some(ties) = legs.get(next).map(|leg| ties_to_recall(&leg.item)) {
            for tie in ties.into_iter().filter(|tie| asked.insert(*tie)) {
                waiting.add(tx.waiting_legs().take_tied(tie, MAX_OF_ONE_TIE)?, legs);
            }
            next += 1;
        }

        waiting.is_full = !legs.is_empty() && tx.waiting_legs().count()? >= Cap::WaitingLegs.limit() as u64;
        if waiting.is_full {
            work.conclude([Judgement::Capped(CapHit::new(Cap::WaitingLegs, "the feed"))]);
        }
        Ok(waiting)
    }

    fn add(&mut self, taken: Vec<WaitingLeg>, legs: &mut Vec<Ordered<Leg>>) {
        for WaitingLeg { leg, record } in taken {
            self.recalled.extend(record);
            legs.push(Ordered::at(FeedOrder::FIRST, leg));
        }
    }

    pub fn may_wait(&self, leg: &Leg) -> bool {
        let until = leg.waits_until.unwrap_or(self.now + self.wait);
        !self.is_full && (self.has_sequel || until > self.now)
    }

    pub fn keep(&mut self, work: &Work, incomplete: Vec<Incomplete>) -> Result<()> {
        for Incomplete { legs, calls, awaited } in incomplete {
            let wait = match awaited {
                Awaited::RestOfCall => self.wait,
                Awaited::Payer => self.wait.min(PAYER_WAIT),
            };
            let until = legs.iter().filter_map(|leg| leg.waits_until).fold(self.now + wait, Timestamp::min);

            let mut records = calls.into_iter().map(|call| call.record);
            for leg in legs {
                let waiting = WaitingLeg { leg, record: records.next() };
                if work.tx.waiting_legs().put(&waiting, until)? {
                    self.kept.extend(waiting.record);
                }
            }
        }
        Ok(())
    }

    /// A call to a listed number is not left unreported while it waits. Its finding gives way to the whole call's.
    pub fn check_lists(&self, work: &mut Work, whole: &[Call]) {
        let context = work.cache.shared().context(None, None);
        let mut judgements = Vec::new();
        for record in self.kept.difference(&self.recalled) {
            blacklist::judge(context, record, &mut |finding| judgements.push(Judgement::Found(finding)));
        }

        let mut replaced: BTreeSet<_> = self.recalled.difference(&self.kept).collect();
        for call in whole {
            replaced.remove(&call.record);
        }
        for record in replaced {
            blacklist::judge(context, record, &mut |finding| judgements.push(Judgement::Withdrawn(finding.id)));
        }
        work.conclude(judgements);
    }
}

fn ties_to_recall(leg: &Leg) -> Vec<Tie> {
    let by_caller = leg.caller_tie().filter(|_| !leg.is_echo);
    leg.ties.iter().copied().chain(by_caller).collect()
}
