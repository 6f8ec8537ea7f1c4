//! `dealer`: activations that stay silent or turn out fraudulent far more often than other dealers'.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::detector::{Detector, Need};
use crate::model::{
    Activation, DAY, Finding, FindingId, FraudType, Judgement, Party, Rule, Score, TimeRange, Timestamp,
};
use crate::settings::{Count, Days, Percent, Within};

/// The `[dealer]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct Dealer {
    pub enabled: bool,
    fraud_type: FraudType,
    score: Score,
    activations: Count,
    silent_days: Days,
    pub days: Within<1, 365>,
    bad_percent: Percent,
    times_others: Count,
}

impl Detector for Dealer {
    const DESCRIPTION: &str = "A dealer whose activations stay silent or turn out fraudulent";
    const NEEDS: Need = Need::Dealers;

    fn is_enabled(&self) -> bool {
        self.enabled
    }
}

impl Dealer {
    /// Gives the time whose activations count as recent.
    pub fn period(&self, now: Timestamp) -> TimeRange {
        TimeRange { first: now - self.days.0 * DAY, last: now }
    }

    /// A line's silence means nothing until records have been fed for long enough since its sale.
    pub fn can_be_judged(&self, activation: &Activation, first_record: Timestamp, now: Timestamp) -> bool {
        activation.is_fraud || now - activation.time.max(first_record) >= self.silent_days.0 * DAY
    }
}

/// One dealer's recent activations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sales {
    lines: i64,
    silent: i64,
    fraudulent: i64,
}

impl Sales {
    pub fn add(&mut self, activation: &Activation, is_used: bool) {
        self.lines += 1;
        if activation.is_fraud {
            self.fraudulent += 1;
        } else if !is_used {
            self.silent += 1;
        }
    }

    fn bad(self) -> i64 {
        self.silent + self.fraudulent
    }
}

/// Nothing is ever withdrawn, so that what a dealer did stays on record when its activations grow old.
pub fn judge(settings: &Dealer, dealers: &BTreeMap<String, Sales>, now: Timestamp) -> Vec<Judgement> {
    let all_lines: i64 = dealers.values().map(|sales| sales.lines).sum();
    let all_bad: i64 = dealers.values().map(|sales| sales.bad()).sum();

    let mut judgements = Vec::new();
    for (name, sales) in dealers {
        let other_lines = all_lines - sales.lines;
        let other_bad = all_bad - sales.bad();
        let stands_out = sales.lines.min(other_lines) >= settings.activations.0
            && 100 * sales.bad() >= settings.bad_percent.0 * sales.lines
            && sales.bad() * other_lines >= settings.times_others.0 * other_bad * sales.lines;
        if !stands_out {
            continue;
        }

        let reason = format!(
            "Of {} recent activations by {name}, {} stayed silent and {} were fraud: {}%, against {}% for other \
             dealers",
            sales.lines,
            sales.silent,
            sales.fraudulent,
            100 * sales.bad() / sales.lines,
            100 * other_bad / other_lines
        );
        let id = FindingId { rule: Rule::Dealer, subject: Party::new(name), topic: String::new(), event: 0 };
        judgements.push(Judgement::Found(Finding::new(id, now, settings.score, settings.fraud_type.clone(), reason)));
    }
    judgements
}
