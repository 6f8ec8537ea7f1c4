//! Taking actions, undoing them and settling them, as a person asks.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::cases::existing_case;
use super::subject::subject;
use crate::actions::orders::finish;
use crate::actions::{Actor, Target};
use crate::model::{Action, ActionRequest, ActionSpec, ActionStatus, Forecast, MINUTE, Suspended, Timestamp};
use crate::signalling::auth::provisioning::{KeyDigits, rekey};
use crate::store::{ReadTx, Vault};

pub struct Taken {
    pub action: Action,
    /// A new A-key is given here, and never again.
    pub key: Option<KeyDigits>,
}

subject!(actions: ActionQueries, actions_mut: ActionCommands);

impl ActionQueries<'_> {
    /// Says how the action would go out if it were taken now.
    pub fn forecast(&self, request: &ActionRequest) -> Result<Forecast> {
        let party = self.app.parser().party(&request.target)?;
        self.app.store.read(|tx| {
            let mobile = Target::line(tx, &request.target, &party)?.mobile;
            Ok(tx.outlets().get()?.forecast(&request.spec, mobile.is_some(), Timestamp::now()))
        })
    }

    pub fn get(&self, id: i64) -> Result<Action> {
        let action =
            self.app.store.read(|tx| tx.actions().get(id))?.with_context(|| format!("there is no action {id}"))?;
        Ok(action.seen_at(Timestamp::now()))
    }

    pub fn each(&self, most: Option<u64>, mut visit: impl FnMut(Action) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.actions().each(most, |action| visit(action.seen_at(Timestamp::now()))))
    }
}

impl ActionCommands<'_> {
    pub fn take(&mut self, request: &ActionRequest) -> Result<Taken> {
        let numbering = self.app.numbering()?;
        let taken = self.app.store.write(|tx| {
            let actor = Actor::new(tx, &self.app.user)?;
            let mut request = request.clone();
            if request.spec == ActionSpec::Reinstate && request.until.is_none() {
                let minutes = tx.meta().settings()?.into_settings().global.restrictions.reinstate_minutes.0;
                request.until = Some(actor.now + minutes * MINUTE);
            }
            if let Some(case) = request.case {
                existing_case(tx, case)?;
            }

            let action = actor.take(&request, &numbering)?.map_err(|refusal| anyhow!(refusal))?;
            let mut key = None;
            if action.spec == ActionSpec::NewAKey
                && let Some(min) = action.min
                && let Some((mobile, state)) = tx.mobiles().get(min)?
            {
                key = Some(rekey(tx, &Vault::open_or_create(tx, &self.app.key_file)?, &mobile, &state)?);
            }
            Ok(Taken { action, key })
        })?;

        if let (Some(sender), Some(min), Some(key)) = (&self.app.new_key_sender, taken.action.min, &taken.key) {
            // A full channel loses a simulated subscriber's key, and nothing else.
            let _ = sender.try_send((min, key.clone()));
        }
        Ok(taken)
    }

    pub fn undo(&mut self, id: i64) -> Result<Action> {
        self.app.store.write(|tx| {
            let actor = Actor::new(tx, &self.app.user)?;
            let action = existing_action(tx, id)?;
            if action.can_be_undone() {
                return actor.end(&action, ActionStatus::Undone, &format!("undone by {}", actor.by));
            }

            ensure!(action.spec != ActionSpec::NewAKey, "the old A-key is gone, so action {id} cannot be undone");
            ensure!(!action.is_with_the_network(), "the network has action {id} already, so it cannot be called back");
            bail!("action {id} is over, with the status {}, so there is nothing to undo", action.status)
        })
    }

    /// Undoes a line's suspensions: all of them, or one service's.
    pub fn restore(&mut self, subscriber: &str, only: Option<Suspended>) -> Result<Vec<Action>> {
        let party = self.app.parser().party(subscriber)?;
        self.app.store.write(|tx| {
            let actor = Actor::new(tx, &self.app.user)?;
            let line = Target::line(tx, subscriber, &party)?.party;
            let mut suspensions = tx.actions().live_on(&line)?;
            suspensions.retain(|action| match action.spec {
                ActionSpec::Suspend { service } => only.is_none_or(|only| only == service),
                _ => false,
            });
            ensure!(
                !suspensions.is_empty(),
                "{line} has no such suspension; `centinela actions` shows what is in force, \
                 and the subscriber file's are lifted there"
            );

            let progress = format!("restored by {}", actor.by);
            suspensions.iter().map(|action| actor.end(action, ActionStatus::Undone, &progress)).collect()
        })
    }

    /// Records what a person knows to have become of an action that nothing here could carry out or hear of.
    pub fn settle(&mut self, id: i64, has_succeeded: bool) -> Result<Action> {
        self.app.store.write(|tx| {
            let actor = Actor::new(tx, &self.app.user)?;
            let action = existing_action(tx, id)?;
            ensure!(action.can_be_settled(), why_unsettleable(&action));
            tx.actions().settle_by_hand(id, actor.by)?;

            if action.is_outside_order() && action.is_live {
                let status = if has_succeeded { ActionStatus::Succeeded } else { ActionStatus::Failed };
                finish(tx, actor.by, &action, status, &format!("settled by hand, by {}", actor.by), actor.now)?;
            } else if has_succeeded {
                let Action { spec, target, .. } = &action;
                let detail = format!("{} on {target} (action {id}) was carried out by hand", spec.label());
                tx.audit().record(actor.by, "settle", &action.audit_target(), &detail)?;
            } else {
                bail!(
                    "action {id} has no report that could fail; if it will not be carried out, `centinela act undo {id}`"
                );
            }
            existing_action(tx, id)
        })
    }
}

fn existing_action(tx: &ReadTx, id: i64) -> Result<Action> {
    tx.actions().get(id)?.with_context(|| format!("there is no action {id}; `centinela actions` lists them"))
}

fn why_unsettleable(action: &Action) -> String {
    if action.is_waiting() {
        format!("action {} is this centre's own, and only the gateway's report settles it", action.id)
    } else {
        format!("action {} is waiting for nothing. {}", action.id, action.summary())
    }
}
