//! A case's life cycle: assign, note, close, reopen.

use anyhow::{Context, Result, bail};

use super::Desk;
use super::exposure::Prices;
use crate::cases::Change;
use crate::model::{Case, CaseId};
use crate::store::Tx;

pub(super) fn existing(tx: &Tx, id: CaseId) -> Result<Case> {
    tx.case(id)?.with_context(|| format!("there is no case {id}; `centinela cases` lists them"))
}

impl Desk {
    pub fn case(&self, id: CaseId) -> Result<Case> {
        self.store.read(|tx| existing(tx, id))
    }

    /// Gives the case as it is afterwards.
    pub fn change_case(&mut self, id: CaseId, change: &Change) -> Result<Case> {
        self.store.write(|tx| {
            let case = existing(tx, id)?;
            change.check(&case)?;
            match change {
                Change::Assign(assignee) => tx.assign_case(id, assignee.as_deref().map(str::trim))?,
                Change::Note(_) => {}
                Change::Close { verdict, .. } => tx.close_case(&case, *verdict)?,
                Change::Reopen => reopen(tx, id)?,
            }
            let (action, detail) = change.audit();
            tx.audit(&self.user, action, &id.target(), &detail)?;
            existing(tx, id)
        })
    }
}

fn reopen(tx: &Tx, id: CaseId) -> Result<()> {
    let settings = tx.settings()?.into_settings();
    let prices = Prices { tariff: &settings.desk.money, country: tx.locale()?.country };
    for member in tx.lines_of_case(id, u32::MAX)? {
        if let Some((other, _)) = tx.open_membership(&member.line)? {
            bail!("{} is now in case {other}, and a subject has one open case; close that one first", member.line);
        }
        prices.recount(tx, id, &member)?;
    }
    tx.reopen_case(id)?;
    super::pipeline::reassess(tx, id).map(drop)
}
