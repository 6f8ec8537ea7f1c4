//! The actions that the policy takes by itself, and takes back when their grounds are gone.

use anyhow::Result;

use super::casework::CaseChanges;
use super::copied_keys::with_key_checked;
use crate::actions::Actor;
use crate::cases::automatic;
use crate::model::{Action, ActionStatus, CaseId, POLICY, WITHDRAWN};
use crate::reference::ReferenceCache;
use crate::store::WriteTx;

pub fn follow_cases(tx: &WriteTx, cache: &ReferenceCache, changes: &CaseChanges) -> Result<()> {
    let actor = Actor::with_settings(tx, POLICY, &cache.settings);
    for &case in &changes.unfounded {
        for action in tx.actions().live_by(POLICY, case)? {
            withdraw(&actor, case, &action)?;
        }
    }
    for &case in &changes.shrunk {
        for action in tx.actions().live_by(POLICY, case)? {
            // A blocked range is never a member, and rests on the case as a whole.
            if !action.spec.is_block() && !tx.cases().is_member(case, &action.target)? {
                withdraw(&actor, case, &action)?;
            }
        }
    }

    if cache.settings.global.policy.iter().any(|policy| !policy.start.is_empty()) {
        for &case in &changes.opened {
            start(&actor, cache, case)?;
        }
    }
    Ok(())
}

fn start(actor: &Actor, cache: &ReferenceCache, id: CaseId) -> Result<()> {
    let Some(case) = actor.tx.cases().get(id)? else { return Ok(()) };
    let case = with_key_checked(actor.tx, case)?;
    for request in automatic(&case, &cache.settings.global) {
        if let Err(refusal) = actor.take(&request, &cache.numbering)? {
            let note = format!("did not start {}: {refusal}", request.spec.label());
            actor.tx.audit().record(actor.by, "note", &id.target(), &note)?;
        }
    }
    Ok(())
}

fn withdraw(actor: &Actor, case: CaseId, action: &Action) -> Result<()> {
    if action.can_be_undone() {
        actor.end(action, ActionStatus::Undone, WITHDRAWN)?;
        return Ok(());
    }
    let note = format!("action {} has lost its grounds, but the network has it already", action.id);
    actor.tx.audit().record(actor.by, "note", &case.target(), &note)
}
