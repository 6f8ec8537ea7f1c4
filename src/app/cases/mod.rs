//! A case's life cycle: assign, note, close, reopen, and regrouping.

mod billing;
mod case_file;
mod lookup;

pub use billing::BilledCall;
pub use case_file::{CaseFile, CaseRecord, Depth};
pub(super) use lookup::existing_case;

use anyhow::{Context, Result, bail};

use super::subject::subject;
use crate::Error;
use crate::cases::Change;
use crate::engine::{reassess, with_key_checked};
use crate::model::{Alarm, Case, CaseId, Verdict};
use crate::settings::Prices;
use crate::store::{AlarmFilter, CaseFilter, Member, WriteTx};

/// A case's closing is looked for among this many entries of its history.
const MAX_SEARCHED_ENTRIES: u32 = 1000;

subject!(cases: CaseQueries, cases_mut: CaseCommands);

impl CaseQueries<'_> {
    pub fn get(&self, id: CaseId) -> Result<Case> {
        self.app.store.read(|tx| existing_case(tx, id))
    }

    /// Whether the case is there. A store that cannot say is an error, and not a no.
    pub fn exists(&self, id: CaseId) -> Result<bool> {
        self.app.store.read(|tx| Ok(tx.cases().get(id)?.is_some()))
    }

    /// Says in a sentence what last happened to a case, if it is no longer open.
    pub fn fate(&self, id: CaseId) -> Result<Option<String>> {
        self.app.store.read(|tx| match tx.cases().get(id)? {
            Some(case) if case.closed.is_none() => Ok(None),
            Some(case) => {
                let closing = tx
                    .audit()
                    .of(&id.target(), MAX_SEARCHED_ENTRIES)?
                    .into_iter()
                    .rfind(|entry| entry.action == "close");
                Ok(closing.map(|entry| format!("Case {id} has just been {} by {}.", case.standing(), entry.by)))
            }
            None => Ok(Some(match tx.regrouping().merged_into(id)? {
                Some(into) => format!("Case {id} has just been merged into case {into}."),
                None => format!("Case {id} has just been withdrawn: later records explained it."),
            })),
        })
    }

    pub fn each(&self, filter: &CaseFilter, mut visit: impl FnMut(Case) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.cases().each(filter, |case| visit(with_key_checked(tx, case)?)))
    }

    pub fn each_alarm(&self, filter: &AlarmFilter, visit: impl FnMut(Alarm) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.alarms().each(filter, visit))
    }
}

impl CaseCommands<'_> {
    /// Gives the case as it is afterwards.
    pub fn change(&mut self, id: CaseId, change: &Change) -> Result<Case> {
        self.app.store.write(|tx| {
            let case = existing_case(tx, id)?;
            change.check(&case).map_err(|cause| Error::Refused(cause.to_string()))?;
            match change {
                Change::Assign(assignee) => tx.cases().assign(id, assignee.as_deref().map(str::trim))?,
                Change::Note(_) => {}
                Change::Close { verdict, .. } => {
                    tx.cases().close(id, *verdict)?;
                    if *verdict == Verdict::Fraud {
                        billing::settle(tx, id)?;
                    }
                    // The rules consult verdicts.
                    tx.meta().reference_changed()?;
                }
                Change::Park(until) => tx.cases().park(id, *until)?,
                Change::Classify(fraud_type) => tx.regrouping().fix_fraud_type(id, fraud_type)?,
                Change::Absorb(other) => {
                    Change::Absorb(id).check(&existing_case(tx, *other)?)?;
                    tx.regrouping().merge_case(*other, id)?;
                    reassess(tx, id)?;
                }
                Change::Release { alarm, to } => release(tx, id, *alarm, *to)?,
                Change::Reopen => reopen(tx, id)?,
            }

            let (action, detail) = change.audit();
            tx.audit().record(&self.app.user, action, &id.target(), &detail)?;
            existing_case(tx, id)
        })
    }
}

fn reopen(tx: &WriteTx, id: CaseId) -> Result<()> {
    let settings = tx.meta().settings()?.into_settings();
    let prices = Prices { tariff: &settings.global.money, locale: tx.meta().locale()? };
    for member in tx.cases().lines(id, u32::MAX)? {
        if let Some((other, _)) = tx.cases().open_membership(&member.line)? {
            bail!("{} is now in case {other}, and a subject has one open case; close that one first", member.line);
        }
        prices.recount(tx, id, &member)?;
    }

    tx.cases().reopen(id)?;
    tx.meta().reference_changed()?;
    reassess(tx, id)?;
    Ok(())
}

fn release(tx: &WriteTx, id: CaseId, alarm: i64, to: Option<CaseId>) -> Result<()> {
    let found = tx.alarms().find(alarm)?.filter(|alarm| alarm.case == Some(id));
    let alarm =
        found.with_context(|| format!("case {id} has no alarm {alarm}; `centinela alarms --case {id}` lists them"))?;
    tx.regrouping().take_alarm_out(&alarm, id)?;

    if let Some(to) = to {
        Change::Absorb(id).check(&existing_case(tx, to)?)?;
        tx.cases().put_alarm(alarm.id, to)?;
        // A line belongs to one open case, so one that stays behind does not join the other too.
        if tx.cases().open_membership(&alarm.subject)?.is_none() {
            let settings = tx.meta().settings()?.into_settings();
            let (since, _) = tx.alarms().reach(alarm.id)?;
            let member = Member { line: alarm.subject, since };
            tx.cases().put_line(to, &member.line, member.since)?;
            Prices { tariff: &settings.global.money, locale: tx.meta().locale()? }.recount(tx, to, &member)?;
        }
        reassess(tx, to)?;
    }
    reassess(tx, id)?;
    Ok(())
}
