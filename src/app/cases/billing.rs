//! Which of a case's calls are the fraud's, and are to come off the bill.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use foldhash::HashSet;

use super::lookup::existing_case;
use crate::app::subject::subject;
use crate::model::{Cap, CapHit, CaseId, DAY, Direction, Money, Party, Record, Service, TimeRange, Verdict};
use crate::settings::Prices;
use crate::store::{Member, ReadTx, WriteTx};

/// Numbers that the line dealt with in this time before the fraud are taken for its owner's.
const CONTACT_DAYS: i64 = 60;
/// A ring's calls are put in order of time this many at once.
const SORTED_AT_ONCE: usize = 50_000;

#[derive(Clone, Debug)]
pub struct BilledCall {
    pub record: Record,
    pub cost: Money,
    pub is_fraud: bool,
}

impl BilledCall {
    /// Gives the name by which a person marks the call. The switch's own ids are not unique.
    pub fn key(&self) -> String {
        format!("{:010x}", self.record.fingerprint().cast_unsigned() >> 24)
    }
}

/// Visits what the case's lines made since their first evidence, a line at a time. Unless an analyst has said
/// otherwise, the fraud's calls are those to numbers that the line had not dealt with before.
/// Gives the caps that it reached.
fn each_call(tx: &ReadTx, case: CaseId, mut visit: impl FnMut(BilledCall) -> Result<()>) -> Result<Vec<CapHit>> {
    let settings = tx.meta().settings()?.into_settings();
    let prices = Prices { tariff: &settings.global.money, locale: tx.meta().locale()? };
    let mut hits = Vec::new();
    for member in tx.cases().lines(case, u32::MAX)? {
        let contacts = contacts(tx, &member)?;
        if contacts.len() == Cap::Contacts.limit() {
            hits.push(CapHit::new(Cap::Contacts, &member.line));
        }

        let price = prices.of_line(tx, &member.line)?;
        tx.log().each_record(Some(&member.line), TimeRange::since(member.since), |record| {
            if record.direction == Direction::Out && record.service != Service::Topup {
                let is_stranger = record.other_party().is_some_and(|other| !contacts.contains(other));
                let is_fraud = tx.verdicts().mark_of(case, &record)?.unwrap_or(is_stranger);
                visit(BilledCall { cost: price(&record), is_fraud, record })?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
    }
    Ok(hits)
}

fn contacts(tx: &ReadTx, member: &Member) -> Result<HashSet<Party>> {
    let before = TimeRange { first: member.since - CONTACT_DAYS * DAY, last: member.since - 1 };
    let mut contacts = HashSet::default();
    tx.log().scan_line(&member.line, before, |record| {
        if contacts.len() < Cap::Contacts.limit() {
            contacts.extend(record.other_party().cloned());
        }
    })?;
    Ok(contacts)
}

/// Fixes the marks as they stand, on a verdict of fraud.
pub(super) fn settle(tx: &WriteTx, case: CaseId) -> Result<()> {
    let mut hits = each_call(tx, case, |call| {
        if call.is_fraud {
            tx.verdicts().mark_call(case, &call.record, true, call.cost)?;
        }
        Ok(())
    })?;

    if tx.verdicts().has_more_fraudulent_calls(Cap::ConfirmedCalls.limit())? {
        hits.push(CapHit::new(Cap::ConfirmedCalls, case.target()));
    }
    hits.iter().try_for_each(|hit| tx.caps().count_hit(hit))
}

subject!(bills: BillQueries, bills_mut: BillCommands);

impl BillQueries<'_> {
    /// Visits the calls oldest first. For a ring with very many, that order holds within each line.
    pub fn each_call(&self, id: CaseId, mut visit: impl FnMut(BilledCall) -> Result<()>) -> Result<()> {
        let mut pass_on = |calls: &mut Vec<BilledCall>| {
            calls.sort_by(|a, b| a.record.cmp(&b.record));
            calls.drain(..).try_for_each(&mut visit)
        };
        self.app.store.read(|tx| {
            let verdict = existing_case(tx, id)?.verdict();
            let mut calls = Vec::new();
            each_call(tx, id, |mut call| {
                // A closed case's bill is what was marked when it was closed, or since.
                if let Some(verdict) = verdict {
                    call.is_fraud = verdict == Verdict::Fraud && tx.verdicts().mark_of(id, &call.record)? == Some(true);
                }
                calls.push(call);
                if calls.len() < SORTED_AT_ONCE { Ok(()) } else { pass_on(&mut calls) }
            })?;
            pass_on(&mut calls)
        })
    }
}

impl BillCommands<'_> {
    /// Each of `which` is a call's key, a number rung, or `all`. Gives how many calls that was.
    pub fn mark_calls(&mut self, id: CaseId, which: &[String], is_fraud: bool) -> Result<u64> {
        let numbers = which.iter().map(|text| self.app.parser().party(text)).collect::<Result<Vec<_>>>()?;
        self.app.store.write(|tx| {
            existing_case(tx, id)?;

            let mut counts = vec![0; which.len()];
            each_call(tx, id, |call| {
                let key = call.key();
                for ((text, number), count) in which.iter().zip(&numbers).zip(&mut counts) {
                    if text == "all" || *text == key || call.record.other_party() == Some(number) {
                        tx.verdicts().mark_call(id, &call.record, is_fraud, call.cost)?;
                        *count += 1;
                    }
                }
                Ok(())
            })?;
            if let Some((text, _)) = which.iter().zip(&counts).find(|(_, count)| **count == 0) {
                bail!("case {id} has no call {text}; `centinela case calls {id}` lists them");
            }

            let whose = if is_fraud { "the fraud's" } else { "the subscriber's own" };
            tx.audit().record(&self.app.user, "mark", &id.target(), &format!("{} as {whose}", which.join(", ")))?;
            tx.meta().reference_changed()?;
            Ok(counts.iter().sum())
        })
    }
}
