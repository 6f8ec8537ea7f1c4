//! What the store holds, and which rules have nothing to work with.

use anyhow::Result;

use super::upkeep::UpkeepQueries;
use crate::model::text::{counted, thousands};
use crate::model::{Action, CapCount, Cluster, Locale, Outlets, Rule, Timestamp, Word};
use crate::rules::{Coverage, Need, definition};
use crate::settings::Settings;
use crate::store::{Inventory, ReadTx};

/// What the stored records have is told by this many of the newest, so that a large store answers at once.
const EXAMINED_RECORDS: u64 = 200_000;

#[derive(Clone, Debug)]
pub struct Status {
    pub locale: Locale,
    pub inventory: Inventory,
    pub newest_record: Option<Timestamp>,
    /// The start of the latest record, if that is dated ahead of the clock.
    pub furthest_ahead: Option<Timestamp>,
    pub cluster: Option<Cluster>,
    pub idle: Vec<IdleRule>,
    pub caps: Vec<CapCount>,
    pub outlets: Outlets,
    pub waiting: WaitingActions,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct IdleRule {
    pub rule: Rule,
    pub why: &'static str,
    pub remedy: &'static str,
}

/// The actions that the network has yet to get, or to report on.
#[derive(Clone, Debug, Default)]
pub struct WaitingActions {
    pub count: u64,
    /// How many of them nothing has carried out to the network.
    pub stuck: u64,
    /// Whether there were too many to look at, so that both counts may be higher.
    is_cut: bool,
    oldest: Option<Action>,
}

impl WaitingActions {
    const MAX_EXAMINED: u32 = 10_000;

    fn read(tx: &ReadTx) -> Result<Self> {
        let unfinished = tx.actions().unfinished(Self::MAX_EXAMINED)?;
        let mut waiting = Self { is_cut: unfinished.len() == Self::MAX_EXAMINED as usize, ..Self::default() };
        for action in unfinished.into_iter().map(|action| action.seen_at(Timestamp::now())).filter(Action::is_waiting) {
            waiting.count += 1;
            waiting.stuck += u64::from(action.is_stuck());
            waiting.oldest = Some(action);
        }
        Ok(waiting)
    }

    /// Says how many wait, as in `2 actions are waiting, and 1 has not reached the network`.
    pub fn headline(&self) -> Option<String> {
        if self.count == 0 {
            return None;
        }
        let at_least = if self.is_cut { "at least " } else { "" };
        let verb = if self.count == 1 { "is" } else { "are" };
        let stuck = match self.stuck {
            0 => String::new(),
            1 if self.count == 1 => ", and has not reached the network".into(),
            1 => ", and 1 has not reached the network".into(),
            stuck => format!(", and {} have not reached the network", thousands(stuck)),
        };
        Some(format!("{at_least}{} {verb} waiting{stuck}", counted(self.count, "action")))
    }

    /// Gives the headline, and says how the oldest stands.
    pub fn sentence(&self) -> Option<String> {
        let oldest = self.oldest.as_ref()?;
        Some(format!("{}. {}", self.headline()?, oldest.summary()))
    }
}

impl Status {
    /// Counts as idle the rules that need something which the records lack.
    pub fn add_blind_rules(&mut self, coverage: &Coverage) {
        for blind in coverage.blind_rules() {
            if let Some(lack) = blind.lacks.first()
                && !self.idle.iter().any(|idle| idle.rule == blind.rule)
            {
                self.idle.push(IdleRule { rule: blind.rule, why: lack.absence(), remedy: "centinela inspect FILE" });
            }
        }
    }

    /// Says what can carry an action out, as in `no gateway has been heard from; no hook is set`.
    pub fn outlets_sentence(&self) -> String {
        let Outlets { has_hook, authentication_heard, sms_heard } = self.outlets;
        let mut parts = Vec::new();
        for (kind, heard) in [("authentication", authentication_heard), ("SMS", sms_heard)] {
            if let Some(time) = heard {
                parts.push(format!("a gateway last sent {kind} messages at {}", time.long(self.locale.zone)));
            }
        }
        if parts.is_empty() {
            parts.push("no gateway has been heard from".into());
        }
        parts.push(if has_hook { "a hook is set" } else { "no hook is set" }.into());
        parts.join("; ")
    }
    pub fn ahead_sentence(&self) -> Option<String> {
        let latest = self.furthest_ahead?.long(self.locale.zone);
        Some(format!("records are dated ahead of the clock, up to {latest}; check the switch's clock and zone"))
    }
}

impl UpkeepQueries<'_> {
    /// Says which details the newest records have. This reads the log, so it is no part of [`Self::status`], which the
    /// console asks for again and again.
    pub fn coverage(&self) -> Result<Coverage> {
        let mut coverage = Coverage::default();
        self.app.store.read(|tx| {
            // A coordinator's own log has only the lines of cases, which say nothing of the feed.
            if tx.cluster().get()?.is_some_and(|cluster| cluster.is_coordinator) {
                return Ok(());
            }
            tx.log().scan_newest(EXAMINED_RECORDS, |record| coverage.add(&record))
        })?;
        Ok(coverage)
    }

    pub fn status(&self) -> Result<Status> {
        self.app.store.read(|tx| {
            let inventory = tx.meta().inventory()?;
            let settings = tx.meta().settings()?.into_settings();
            let idle = Rule::ALL.iter().filter_map(|&rule| idle(rule, &settings, &inventory)).collect();
            Ok(Status {
                locale: tx.meta().locale()?,
                inventory,
                newest_record: tx.meta().newest_record()?,
                furthest_ahead: tx.heads().furthest_ahead()?,
                cluster: tx.cluster().get()?,
                idle,
                caps: tx.caps().counts()?,
                outlets: tx.outlets().get()?,
                waiting: WaitingActions::read(tx)?,
            })
        })
    }
}

fn idle(rule: Rule, settings: &Settings, held: &Inventory) -> Option<IdleRule> {
    const INGEST: &str = "centinela ingest FILE";
    const LOAD_SUBSCRIBERS: &str = "centinela load subscribers FILE";

    let unless = |has_data: bool, why, remedy| (!has_data).then_some(IdleRule { rule, why, remedy });
    if !settings.rules(None).is_enabled(rule) {
        return Some(IdleRule { rule, why: "turned off", remedy: "centinela settings set RULE.enabled true" });
    }
    match definition(rule).needs {
        Need::Records => unless(held.records > 0, "no records", INGEST),
        Need::Cells => unless(held.cells > 0, "no cells", "centinela load cells FILE"),
        Need::Lists => unless(held.list_entries > 0, "no lists", "centinela list load NAME FILE"),
        Need::FailureReports => unless(held.failure_reports > 0, "no failure reports", INGEST),
        Need::Subscribers => unless(held.subscribers > 0, "no subscribers", LOAD_SUBSCRIBERS),
        Need::ActivationDates => unless(held.has_activations, "no activation dates", LOAD_SUBSCRIBERS),
        Need::Dealers => unless(held.has_dealers, "no dealers", LOAD_SUBSCRIBERS),
        Need::ExternalAlarms => unless(held.external_alarms > 0, "no external alarms", INGEST),
        Need::SmsSignalling => unless(held.has_sms, "no SMS signalling", "centinela gateway"),
        Need::TopUps => unless(held.has_vouchers, "no top-ups", INGEST),
        Need::Patterns => unless(!settings.global.patterns.is_empty(), "no patterns", "centinela settings load FILE"),
        Need::Domain => unless(held.has_domain, "no domain", "centinela domain set NAME --uri URI"),
    }
}
