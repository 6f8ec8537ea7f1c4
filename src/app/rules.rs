//! What a supervisor tunes by: each rule's record, snoozes, and lines' profiles.

use anyhow::{Result, ensure};

use super::cluster::ask_worker;
use super::status::IdleRule;
use super::subject::subject;
use crate::engine::ProfileLoader;
use crate::engine::protocol::Enquiry;
use crate::model::{GroupMove, Party, Profile, Rule, Snooze, Timestamp, Word};
use crate::reference::ReferenceCache;
use crate::store::{Bucket, ReadTx, RuleRecord};

#[derive(Clone, Debug)]
pub struct RuleStanding {
    pub rule: Rule,
    pub is_in_shadow: bool,
    pub idle: Option<IdleRule>,
    pub record: RuleRecord,
}

impl RuleStanding {
    /// Gives the share of fraud among those of its cases that have a verdict.
    pub fn true_share(&self) -> Option<f64> {
        let decided = self.record.fraud + self.record.honest;
        (decided > 0).then(|| self.record.fraud as f64 / decided as f64)
    }

    pub fn description(&self) -> &'static str {
        crate::rules::definition(self.rule).description
    }

    pub fn state(&self) -> String {
        match self.idle {
            Some(idle) => format!("idle: {}", idle.why),
            None if self.is_in_shadow => "shadow".into(),
            None => "on".into(),
        }
    }
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Habits {
    pub profile: Profile,
    /// When the profile's day in hand began.
    pub day: Timestamp,
    pub moves: Vec<GroupMove>,
}

pub(super) fn habits(tx: &ReadTx, cache: &ReferenceCache, line: &Party) -> Result<Option<Habits>> {
    let learner = cache.learner();
    let profile = ProfileLoader::open(tx, Bucket::of(line), &learner)?.profile_of(line)?;
    let Some(profile) = profile.filter(Profile::has_begun) else { return Ok(None) };
    Ok(Some(Habits { day: cache.calendar.span(profile.day).first, profile, moves: tx.profiles().group_moves(line)? }))
}

subject!(rules: RuleQueries, rules_mut: RuleCommands);

impl RuleQueries<'_> {
    pub fn standings(&self) -> Result<Vec<RuleStanding>> {
        let idle = self.app.upkeep().status()?.idle;
        self.app.store.read(|tx| {
            let shadow = tx.meta().settings()?.into_settings().global.cases.shadow;
            let standing = |&rule| {
                let idle = idle.iter().find(|idle| idle.rule == rule).copied();
                Ok(RuleStanding {
                    rule,
                    is_in_shadow: shadow.contains(&rule),
                    idle,
                    record: tx.verdicts().rule_record(rule)?,
                })
            };
            Rule::ALL.iter().map(standing).collect()
        })
    }

    pub fn habits(&self, line: &Party) -> Result<Option<Habits>> {
        match ask_worker(self.app, line, &Enquiry::Habits(line.clone()))? {
            Some(from_worker) => Ok(from_worker),
            None => self.app.store.read(|tx| habits(tx, &ReferenceCache::for_learning(tx)?, line)),
        }
    }

    pub fn each_snooze(&self, visit: impl FnMut(Snooze) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.verdicts().each_snooze(visit))
    }
}

impl RuleCommands<'_> {
    pub fn snooze(&mut self, snooze: &Snooze) -> Result<()> {
        self.app.store.write(|tx| {
            tx.verdicts().put_snooze(snooze)?;
            let detail = format!("{} until {}", snooze.rule, snooze.until.long(tx.meta().locale()?.zone));
            tx.audit().record(&self.app.user, "snooze", &snooze.subject.to_string(), &detail)
        })
    }

    pub fn wake(&mut self, rule: Rule, subject: &Party) -> Result<()> {
        self.app.store.write(|tx| {
            ensure!(
                tx.verdicts().remove_snooze(rule, subject)?,
                "{rule} is not snoozed for {subject}; `centinela rules snoozed` lists what is"
            );
            tx.audit().record(&self.app.user, "wake", &subject.to_string(), rule.word())
        })
    }
}
