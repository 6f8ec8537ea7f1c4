//! Which of a case's calls are the fraud's, and are to come off the bill.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};

use super::exposure::Prices;
use super::{Desk, cases};
use crate::model::{CaseId, DAY, Direction, Money, Record, Service, Span};
use crate::store::Tx;

/// Numbers that the line dealt with in this time before the fraud are taken for its owner's.
const CONTACT_DAYS: i64 = 60;
const MOST_CALLS: usize = 50_000;

#[derive(Clone, Debug)]
pub struct BilledCall {
    pub record: Record,
    pub cost: Money,
    pub is_fraud: bool,
}

impl BilledCall {
    /// How a person names it. The switch's own ids are not unique.
    pub fn key(&self) -> String {
        format!("{:010x}", self.record.fingerprint().cast_unsigned() >> 24)
    }
}

/// What the case's lines made since their first evidence, oldest first. Unless an analyst has said
/// otherwise, the fraud's calls are those to numbers that the line had not dealt with before.
fn calls(tx: &Tx, case: CaseId) -> Result<Vec<BilledCall>> {
    let (settings, marks) = (tx.settings()?.into_settings(), BTreeMap::from_iter(tx.marks(case)?));
    let (prices, mut calls) = (Prices { tariff: &settings.desk.money, locale: tx.locale()? }, Vec::new());
    for member in tx.lines_of_case(case, u32::MAX)? {
        let (mut contacts, mut made) = (BTreeSet::new(), Vec::new());
        tx.scan_line(&member.line, Span::since(member.since - CONTACT_DAYS * DAY), |record| {
            if record.start < member.since {
                contacts.extend(record.other_party().filter(|_| contacts.len() < MOST_CALLS).cloned());
            } else if record.direction == Direction::Out
                && record.service != Service::Topup
                && calls.len() + made.len() < MOST_CALLS
            {
                made.push(record);
            }
        })?;
        let price = prices.of_line(tx, &member.line)?;
        calls.extend(made.into_iter().map(|record| {
            let is_new = record.other_party().is_some_and(|other| !contacts.contains(other));
            BilledCall {
                cost: price(&record),
                is_fraud: marks.get(&record.fingerprint()).copied().unwrap_or(is_new),
                record,
            }
        }));
    }
    calls.sort_by(|a, b| a.record.cmp(&b.record));
    Ok(calls)
}

/// Fixes the marks as they stand, on a verdict of fraud.
pub(super) fn settle(tx: &Tx, case: CaseId) -> Result<()> {
    calls(tx, case)?
        .iter()
        .filter(|call| call.is_fraud)
        .try_for_each(|call| tx.mark_call(case, &call.record, true, call.cost))
}

impl Desk {
    pub fn billed_calls(&self, id: CaseId) -> Result<Vec<BilledCall>> {
        self.store.read(|tx| {
            let (case, mut calls) = (cases::existing(tx, id)?, calls(tx, id)?);
            if case.closed.is_some() {
                let marked: BTreeSet<_> =
                    tx.marks(id)?.into_iter().filter(|(_, is_fraud)| *is_fraud).map(|(call, _)| call).collect();
                let is_confirmed = case.verdict() == Some(crate::model::Verdict::Fraud);
                calls
                    .iter_mut()
                    .for_each(|call| call.is_fraud = is_confirmed && marked.contains(&call.record.fingerprint()));
            }
            Ok(calls)
        })
    }

    /// Each of `which` is a call's key, a number rung, or `all`. Gives how many calls that was.
    pub fn mark_calls(&mut self, id: CaseId, which: &[String], is_fraud: bool) -> Result<u64> {
        let numbers = which.iter().map(|text| self.party(text)).collect::<Result<Vec<_>>>()?;
        self.store.write(|tx| {
            cases::existing(tx, id)?;
            let (calls, mut marked) = (calls(tx, id)?, 0);
            for (text, number) in which.iter().zip(&numbers) {
                let is_meant = |call: &&BilledCall| {
                    text == "all" || call.key() == *text || call.record.other_party() == Some(number)
                };
                let before = marked;
                for call in calls.iter().filter(is_meant) {
                    tx.mark_call(id, &call.record, is_fraud, call.cost)?;
                    marked += 1;
                }
                if marked == before {
                    bail!("case {id} has no call {text}; `centinela case calls {id}` lists them");
                }
            }
            let detail =
                format!("{} as {}", which.join(", "), if is_fraud { "the fraud's" } else { "the subscriber's own" });
            tx.audit(&self.user, "mark", &id.target(), &detail)?;
            tx.reference_changed().map(|()| marked)
        })
    }
}
