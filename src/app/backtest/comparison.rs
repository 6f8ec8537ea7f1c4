//! Compares a store's cases with another store's, and with known incidents.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};

use super::labels::Incident;
use crate::model::{Case, FraudType, Rule, Verdict};
use crate::store::{AlarmFilter, CaseFilter, ReadTx};

const MAX_COMPARED: usize = 200_000;
const MAX_FAULTS_SHOWN: usize = 50;

/// Counts of cases. Two count as the same when they share a subject.
#[derive(Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Difference {
    pub today: u64,
    pub candidate: u64,
    pub gained: u64,
    pub lost: u64,
    /// How many of those lost were closed as fraud.
    pub lost_fraud: u64,
    /// How many of those lost were closed as honest.
    pub lost_honest: u64,
}

#[derive(Debug, Default, serde::Serialize)]
pub struct Detection {
    pub incidents: u64,
    pub caught: u64,
    /// How many were caught as exactly one case, with the right fraud type.
    pub exact: u64,
    pub cases: u64,
    pub false_cases: u64,
    /// The median time from an incident's start to its case.
    pub median_seconds: Option<i64>,
    /// There is a sentence on each of the first few that went wrong.
    pub faults: Vec<String>,
}

/// All of a store's cases that a replay could give.
#[derive(Default)]
pub struct CaseSet {
    cases: Vec<RuledCase>,
    /// The places in `cases` of those that name each number, handset or range.
    by_name: BTreeMap<String, Vec<usize>>,
}

/// A case, with the rules behind it.
struct RuledCase {
    case: Case,
    rules: BTreeSet<Rule>,
}

fn names(case: &Case) -> impl Iterator<Item = String> {
    case.linked.iter().cloned().chain([case.subject.to_string()])
}

impl CaseSet {
    pub fn read(tx: &ReadTx) -> Result<Self> {
        let mut set = Self::default();
        tx.cases().each(&CaseFilter::default(), |case| {
            ensure!(set.cases.len() < MAX_COMPARED, "there are too many cases to compare; tighten the settings");
            let mut rules = BTreeSet::new();
            tx.alarms().each(&AlarmFilter { case: Some(case.id), ..AlarmFilter::default() }, |alarm| {
                rules.insert(alarm.rule);
                Ok(())
            })?;

            // The gateway's messages are not kept, so they cannot be replayed.
            if case.is_about_an_smsc || rules.contains(&Rule::Resolution) {
                return Ok(());
            }
            for name in names(&case) {
                set.by_name.entry(name).or_default().push(set.cases.len());
            }
            set.cases.push(RuledCase { case, rules });
            Ok(())
        })?;
        Ok(set)
    }

    /// Gives the places of the cases that have any of these names.
    fn naming(&self, names: impl Iterator<Item = String>) -> BTreeSet<usize> {
        names.filter_map(|name| self.by_name.get(&name)).flatten().copied().collect()
    }

    /// Gives the cases that `rule` has a part in, or all of them.
    fn by_rule(&self, rule: Option<Rule>) -> impl Iterator<Item = &Case> {
        let ruled = self.cases.iter().filter(move |ruled| rule.is_none_or(|rule| ruled.rules.contains(&rule)));
        ruled.map(|ruled| &ruled.case)
    }

    pub fn difference(&self, candidate: &Self, rule: Option<Rule>) -> Difference {
        let mut difference = Difference::default();
        for case in self.by_rule(rule) {
            difference.today += 1;
            if candidate.naming(names(case)).is_empty() {
                difference.lost += 1;
                difference.lost_fraud += u64::from(case.verdict() == Some(Verdict::Fraud));
                difference.lost_honest += u64::from(case.verdict() == Some(Verdict::Honest));
            }
        }
        for case in candidate.by_rule(rule) {
            difference.candidate += 1;
            difference.gained += u64::from(self.naming(names(case)).is_empty());
        }
        difference
    }

    pub fn against(&self, incidents: &[Incident]) -> Detection {
        let mut detection =
            Detection { incidents: incidents.len() as u64, cases: self.cases.len() as u64, ..Detection::default() };
        let mut true_cases = BTreeSet::new();
        let mut delays = Vec::new();

        for incident in incidents {
            let found = self.naming(incident.subjects.iter().cloned());
            let cases: Vec<_> = found.iter().map(|&index| &self.cases[index].case).collect();
            detection.caught += u64::from(!cases.is_empty());
            match fault(incident, &cases) {
                Some(fault) => detection.faults.push(fault),
                None => detection.exact += 1,
            }
            if let Some((opened, from)) = cases.iter().map(|case| case.opened).min().zip(incident.from) {
                delays.push((opened - from).max(0));
            }
            true_cases.extend(found);
        }

        for (index, RuledCase { case, .. }) in self.cases.iter().enumerate() {
            if !true_cases.contains(&index) {
                detection.false_cases += 1;
                detection.faults.push(format!("False case on {}: {}.", case.subject, case.reason));
            }
        }
        if detection.faults.len() > MAX_FAULTS_SHOWN {
            let left_out = detection.faults.split_off(MAX_FAULTS_SHOWN).len();
            detection.faults.push(format!("And {left_out} more."));
        }

        delays.sort_unstable();
        Detection { median_seconds: delays.get(delays.len() / 2).copied(), ..detection }
    }
}

/// Says how an incident's cases fall short of being one case of the right type, if they do.
fn fault(incident: &Incident, cases: &[&Case]) -> Option<String> {
    let label = incident.fraud_type.as_ref();
    let kind = label.map_or("the incident", FraudType::as_str);
    let subject = &incident.subjects[0];
    match cases {
        [] => Some(format!("Missed {kind} of {subject}.")),
        [case] if label.is_none_or(|label| *label == case.fraud_type) => None,
        [case] => Some(format!("Took {kind} of {subject} for {}.", case.fraud_type)),
        _ => Some(format!("Split {kind} of {subject} into {} cases.", cases.len())),
    }
}
