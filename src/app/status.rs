//! What the store holds, and which rules have nothing to work with.

use anyhow::Result;

use super::Desk;
use crate::model::settings::Rules;
use crate::model::{Instant, Locale, Rule, Word};
use crate::store::Inventory;

#[derive(Clone, Debug)]
pub struct Status {
    pub locale: Locale,
    pub inventory: Inventory,
    pub newest_record: Option<Instant>,
    pub idle: Vec<IdleRule>,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct IdleRule {
    pub rule: Rule,
    pub why: &'static str,
    pub remedy: &'static str,
}

impl Desk {
    pub fn status(&self) -> Result<Status> {
        self.store.read(|tx| {
            let (inventory, settings) = (tx.inventory()?, tx.settings()?.into_settings());
            let idle = Rule::ALL.iter().filter_map(|&rule| idle(rule, settings.rules(None), &inventory)).collect();
            Ok(Status { locale: tx.locale()?, inventory, newest_record: tx.newest_record()?, idle })
        })
    }
}

fn idle(rule: Rule, rules: &Rules, held: &Inventory) -> Option<IdleRule> {
    let (enabled, data, why, remedy) = match rule {
        Rule::Collision => (rules.collision.enabled, held.records, "no records", "centinela ingest FILE"),
        Rule::Velocity => (rules.velocity.enabled, held.cells, "no cells", "centinela load cells FILE"),
        Rule::Blacklist => (rules.blacklist.enabled, held.list_entries, "no lists", "centinela list load NAME FILE"),
        Rule::AuthFailure => {
            (rules.auth_failure.enabled, held.failure_reports, "no failure reports", "centinela ingest FILE")
        }
        Rule::Unauthorized => {
            (rules.unauthorized.enabled, held.subscribers, "no subscribers", "centinela load subscribers FILE")
        }
        Rule::SmsSpoofing => {
            (rules.sms_spoofing.enabled, held.has_sms.into(), "no SMS signalling", "centinela gateway")
        }
        Rule::External => (rules.external.enabled, held.external_alarms, "no external alarms", "centinela ingest FILE"),
    };
    match (enabled, data) {
        (false, _) => Some(IdleRule { rule, why: "turned off", remedy: "centinela settings set RULE.enabled true" }),
        (true, 0) => Some(IdleRule { rule, why, remedy }),
        (true, _) => None,
    }
}
