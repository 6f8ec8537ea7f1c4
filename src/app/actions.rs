//! Taking actions and undoing them, as a person asks.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::App;
use crate::actions::orders::finish;
use crate::actions::{Actor, Target};
use crate::model::{
    Action, ActionRequest, ActionSpec, ActionStatus, Forecast, MINUTE, Numbering, Suspended, Timestamp,
};
use crate::signalling::auth::provisioning::{KeyDigits, rekey};
use crate::store::Vault;

pub struct Taken {
    pub action: Action,
    /// For a new A-key.
    pub key: Option<KeyDigits>,
}

impl App {
    pub fn act(&mut self, request: &ActionRequest) -> Result<Taken> {
        let numbering = Numbering::new(self.locale()?.country);
        let taken = self.store.write(|tx| {
            let actor = Actor::new(tx, &self.user)?;
            let usual = || {
                anyhow::Ok(actor.now + tx.settings()?.into_settings().global.restrictions.reinstate_minutes.0 * MINUTE)
            };
            let until =
                request.until.map(Ok).or_else(|| (request.spec == ActionSpec::Reinstate).then(usual)).transpose()?;
            request.case.map(|case| super::cases::existing_case(tx, case)).transpose()?;
            let action = actor
                .take(&ActionRequest { until, ..request.clone() }, &numbering)?
                .map_err(|refusal| anyhow!(refusal))?;
            let to_rekey = action
                .min
                .filter(|_| action.spec == ActionSpec::NewAKey)
                .map(|min| tx.mobile(min))
                .transpose()?
                .flatten();
            let key = to_rekey
                .map(|(mobile, state)| rekey(tx, &Vault::open_or_create(tx, &self.key_file)?, &mobile, &state))
                .transpose()?;
            Ok(Taken { action, key })
        })?;
        if let (Some(post), Some(min), Some(key)) = (&self.key_post, taken.action.min, &taken.key) {
            // A full post box loses a simulated customer's letter, and nothing else.
            let _ = post.try_send((min, key.clone()));
        }
        Ok(taken)
    }

    /// Says how the action would go out if it were taken now.
    pub fn forecast(&self, request: &ActionRequest) -> Result<Forecast> {
        let party = self.party(&request.target)?;
        self.store.read(|tx| {
            let mobile = Target::line(tx, &request.target, &party)?.mobile;
            Ok(tx.outlets()?.forecast(&request.spec, mobile.is_some(), Timestamp::now()))
        })
    }

    pub fn undo(&mut self, id: i64) -> Result<Action> {
        self.store.write(|tx| {
            let actor = Actor::new(tx, &self.user)?;
            let action =
                tx.action(id)?.with_context(|| format!("there is no action {id}; `centinela actions` lists them"))?;
            match action.status {
                _ if action.can_be_undone() => {
                    actor.end(&action, ActionStatus::Undone, &format!("undone by {}", self.user))
                }
                _ if action.spec == ActionSpec::NewAKey => {
                    bail!("the old A-key is gone, so action {id} cannot be undone")
                }
                _ if action.is_with_the_network() => {
                    bail!("the network has action {id} already, so it cannot be called back")
                }
                status => bail!("action {id} is over, with the status {status}, so there is nothing to undo"),
            }
        })
    }

    /// Undoes a line's suspensions: all of them, or one service's.
    pub fn restore(&mut self, subscriber: &str, only: Option<Suspended>) -> Result<Vec<Action>> {
        let party = self.party(subscriber)?;
        self.store.write(|tx| {
            let actor = Actor::new(tx, &self.user)?;
            let line = Target::line(tx, subscriber, &party)?.party;
            let mut suspensions = tx.live_actions(&line)?;
            suspensions.retain(|action| matches!(action.spec, ActionSpec::Suspend { service } if only.is_none_or(|only| only == service)));
            ensure!(!suspensions.is_empty(), "{line} has no such suspension; `centinela actions` shows what is in force, and the subscriber file's are lifted there");
            suspensions.iter().map(|action| actor.end(action, ActionStatus::Undone, &format!("restored by {}", self.user))).collect()
        })
    }

    pub fn action(&self, id: i64) -> Result<Action> {
        Ok(self
            .store
            .read(|tx| tx.action(id))?
            .with_context(|| format!("there is no action {id}"))?
            .seen_at(Timestamp::now()))
    }

    pub fn each_action(&self, most: Option<u64>, mut visit: impl FnMut(Action) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_action(most, |action| visit(action.seen_at(Timestamp::now()))))
    }
}

impl App {
    /// Records what a person knows to have become of an action that nothing here could carry out or hear of.
    pub fn settle(&mut self, id: i64, has_succeeded: bool) -> Result<Action> {
        self.store.write(|tx| {
            let actor = Actor::new(tx, &self.user)?;
            let action = tx.action(id)?.with_context(|| format!("there is no action {id}; `centinela actions` lists them"))?;
            ensure!(action.can_be_settled(), unsettleable(&action));

            tx.settle_by_hand(id, actor.by)?;
            if action.is_outside_order() && action.is_live {
                let status = if has_succeeded { ActionStatus::Succeeded } else { ActionStatus::Failed };
                finish(tx, actor.by, &action, status, &format!("settled by hand, by {}", actor.by), actor.now)?;
            } else if has_succeeded {
                let detail = format!("{} on {} (action {id}) was carried out by hand", action.spec.label(), action.target);
                tx.audit(actor.by, "settle", &action.audit_target(), &detail)?;
            } else {
                bail!("action {id} has no report that could fail; if it will not be carried out, `centinela act undo {id}`");
            }
            tx.action(id)?.context("the action was not stored")
        })
    }
}

fn unsettleable(action: &Action) -> String {
    if action.is_waiting() {
        format!("action {} is this centre's own, and only the gateway's report settles it", action.id)
    } else {
        format!("action {} is waiting for nothing. {}", action.id, action.summary())
    }
}
