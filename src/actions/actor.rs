//! Taking an action, ending it, and queueing both for the hook, inside the caller's transaction.

use anyhow::{Context, Result};

use super::lists::{self, ListOptions};
use super::refusal::refusal;
use super::target::Target;
use crate::model::{
    Action, ActionRequest, ActionSpec, ActionStatus, CaseId, ListEntry, ListKind, ListPurpose, Min, Mobile,
    MobileState, Numbering, RECORDED, Reach, SUBSCRIBER, SYSTEM, Timestamp,
};
use crate::settings::Settings;
use crate::store::WriteTx;

/// Who is acting, inside one transaction.
pub struct Actor<'a> {
    pub tx: &'a WriteTx<'a>,
    pub by: &'a str,
    pub now: Timestamp,
    /// Whether the operator has a command that is given each action.
    pub has_hook: bool,
}

impl<'a> Actor<'a> {
    /// Reads the settings, and first ends the actions whose time has run out.
    pub fn new(tx: &'a WriteTx, by: &'a str) -> Result<Self> {
        let actor = Self::with_settings(tx, by, &tx.meta().settings()?.into_settings());
        actor.expire()?;
        Ok(actor)
    }

    pub fn with_settings(tx: &'a WriteTx, by: &'a str, settings: &Settings) -> Self {
        Self { tx, by, now: Timestamp::now(), has_hook: !settings.global.hook.command.is_empty() }
    }

    /// Takes an action. The inner error is a refusal, and has changed nothing.
    pub fn take(&self, request: &ActionRequest, numbering: &Numbering) -> Result<Result<Action, String>> {
        let tx = self.tx;
        let spec = &request.spec;
        let target = match Target::of(tx, request, numbering)? {
            Ok(target) => target,
            Err(refusal) => return Ok(Err(refusal)),
        };
        if let Some(refusal) = refusal(tx, request, &target, self.has_hook, self.now)? {
            return Ok(Err(refusal));
        }

        let case = match request.case {
            Some(case) => Some(case),
            None => tx.cases().open_with(&target.party.to_string())?,
        };
        let reach = Reach {
            gateway: tx.outlets().get()?.gateway_for(spec, target.mobile.is_some(), self.now),
            delivery: None,
            has_hook: self.has_hook,
            settled_by: None,
        };
        let mut action = Action {
            id: 0,
            spec: spec.clone(),
            min: target.mobile().map(|mobile| mobile.min),
            status: if spec.is_procedure() { ActionStatus::Pending } else { ActionStatus::Active },
            progress: self.first_progress(spec, &target)?.into(),
            target: target.party,
            by: self.by.into(),
            time: self.now,
            expires: request.until,
            case,
            reach,
            is_live: true,
            stopped: 0,
        };

        self.put_in_force(&action, target.mobile)?;
        action.id = tx.actions().add(&action)?;
        Ok(Ok(self.announce(&action, "act")?))
    }

    /// Says what a new action waits for, or what else the person who takes it should know.
    fn first_progress(&self, spec: &ActionSpec, target: &Target) -> Result<&'static str> {
        let tx = self.tx;
        let mobile = target.mobile();
        Ok(match spec {
            ActionSpec::NewAKey => "it waits for the key to be typed into the handset, and its SSD update",
            _ if spec.is_procedure() && mobile.is_none() => "it waits for your own centre's report",
            _ if spec.is_procedure() => "it waits for the gateway's next poll, or the mobile's next access",
            ActionSpec::VerifyRoamer { markets, .. } => {
                let is_verified = tx.actions().live_on(&target.party)?.iter().any(|other| other.spec.verifies_roamer());
                let has_home =
                    tx.reference().subscriber(&target.party)?.is_some_and(|line| line.home_market().is_some());
                if is_verified {
                    "it applies once the line's reinstatement or override ends"
                } else if mobile.is_some() && markets.is_empty() && !has_home {
                    "it applies in every market, since the subscriber file gives the line none"
                } else {
                    RECORDED
                }
            }
            ActionSpec::PinLock { .. } if mobile.is_some_and(|mobile| mobile.pin.is_none()) => {
                "the mobile has no PIN, so only an undo lifts it"
            }
            ActionSpec::Blacklist { entry, .. } if tx.lists().is_allowed(*entry, &target.party.0, self.now)? => {
                "an allow list has it too, so its use raises no alarm while that lasts"
            }
            ActionSpec::Blacklist { .. } => "any use of it raises an alarm",
            _ => RECORDED,
        })
    }

    fn put_in_force(&self, action: &Action, mobile: Option<(Mobile, MobileState)>) -> Result<()> {
        if let ActionSpec::Blacklist { list, entry } = &action.spec {
            self.put_on_list(action, list, *entry)?;
        }
        self.tell_rules(action)?;

        let Some((mobile, mut state)) = mobile else { return Ok(()) };
        match action.spec {
            ActionSpec::NewAKey => {
                return end_procedures(self.tx, mobile.min, ActionStatus::Undone, "a new A-key took its place");
            }
            ActionSpec::SsdUpdate => {
                self.end_failed_updates(mobile.min)?;
                state.wants_update = true;
                state.authdir_due = true;
                // The serving system must ask the centre again, or the clone would go on unseen.
                state.is_revoked = state.is_shared;
            }
            ActionSpec::UniqueChallenge => {
                state.wants_challenge = true;
                state.authdir_due = true;
            }
            ActionSpec::UpdateCount => state.authdir_due = true,
            _ => state.qualdir_due = true,
        }
        self.tx.mobiles().save_state(mobile.min, &state)
    }

    fn put_on_list(&self, action: &Action, list: &str, kind: ListKind) -> Result<()> {
        let tx = self.tx;
        let note = action.case.map(CaseId::target);
        let entry = ListEntry { kind, value: action.target.0.clone(), expires: action.expires, note };
        let options = ListOptions { purpose: Some(ListPurpose::Block), ..ListOptions::default() };
        lists::put_entries(tx, list, &options, std::iter::once(entry))?;

        let mut mobiles = Vec::new();
        if kind == ListKind::Device
            && let Ok(esn) = action.target.to_string().parse()
        {
            mobiles = tx.mobiles().with_esn(esn)?;
        }
        mobiles.extend(tx.mobiles().of_line(&action.target)?);

        // A serving system that holds the SSD would never ask, and so would never be told no.
        for (mobile, state) in mobiles.into_iter().filter(|(_, state)| state.is_shared) {
            tx.mobiles().save_state(mobile.min, &MobileState { is_revoked: true, authdir_due: true, ..state })?;
        }
        Ok(())
    }

    /// An earlier update that failed keeps that as its result, whatever becomes of the new one.
    fn end_failed_updates(&self, min: Min) -> Result<()> {
        for action in self.tx.actions().live_on_mobile(min)? {
            if action.spec == ActionSpec::SsdUpdate && action.status == ActionStatus::Failed {
                let progress = "a handset without the A-key answered";
                self.tx.actions().advance(action.id, action.status, progress, Some(self.now))?;
            }
        }
        Ok(())
    }

    /// Lists, blocks and suspensions are among what a running ingest holds in memory.
    fn tell_rules(&self, action: &Action) -> Result<()> {
        let spec = &action.spec;
        if spec.is_block() || matches!(spec, ActionSpec::Blacklist { .. } | ActionSpec::Suspend { .. }) {
            self.tx.meta().reference_changed()?;
        }
        Ok(())
    }

    /// Ends an action that is in force, or that has not gone out yet.
    pub fn end(&self, action: &Action, status: ActionStatus, progress: &str) -> Result<Action> {
        let tx = self.tx;
        let progress = &match &action.reach.settled_by {
            Some(person) if !self.has_hook => {
                format!("{progress}; {person} put it in the network by hand, so lift it there too")
            }
            _ => progress.to_owned(),
        };
        tx.actions().advance(action.id, status, progress, Some(self.now))?;
        if let (ActionSpec::Blacklist { list, entry }, ActionStatus::Undone) = (&action.spec, status) {
            tx.lists().remove_entry(list, *entry, &action.target.0)?;
        }
        self.tell_rules(action)?;
        self.release_mobile(action)?;

        let ended = Action { status, progress: progress.into(), is_live: false, ..action.clone() };
        self.announce(&ended, if status == ActionStatus::Expired { "expire" } else { "undo" })
    }

    /// Takes back what an action that has ended asked of its line's mobile.
    fn release_mobile(&self, action: &Action) -> Result<()> {
        if action.spec.is_block() || matches!(action.spec, ActionSpec::Blacklist { .. }) {
            return Ok(());
        }
        let Some((mobile, mut state)) = self.tx.mobiles().of_line(&action.target)? else { return Ok(()) };

        let is_still_asked =
            self.tx.actions().live_on_mobile(mobile.min)?.iter().any(|other| other.spec == action.spec);
        match action.spec {
            ActionSpec::SsdUpdate => state.wants_update = is_still_asked,
            ActionSpec::UniqueChallenge => state.wants_challenge = is_still_asked,
            ActionSpec::UpdateCount => {}
            _ => state.qualdir_due = true,
        }
        self.tx.mobiles().save_state(mobile.min, &state)
    }

    /// Ends the blacklist actions whose entries are no longer on this list, and gives the rest their entries' ends.
    pub fn end_delisted(&self, name: &str) -> Result<()> {
        for action in self.tx.actions().live_listings(name)? {
            let ActionSpec::Blacklist { entry, .. } = action.spec else { continue };
            if !self.tx.lists().is_listed(name, entry, &action.target.0, self.now)? {
                self.end(&action, ActionStatus::Undone, &format!("{} took it off the list {name}", self.by))?;
            }
        }
        self.tx.actions().align_listings_with_entries(name)
    }

    pub fn expire(&self) -> Result<()> {
        let system = Actor { by: SYSTEM, ..*self };
        // One message dated in the future must not end an analyst's action for good.
        let is_over =
            |action: &&Action| action.by == SUBSCRIBER || action.expires.is_some_and(|end| end <= Timestamp::now());
        for action in self.tx.actions().due_to_expire(self.now)?.iter().filter(is_over) {
            system.end(action, ActionStatus::Expired, "its time ran out")?;
        }
        Ok(())
    }

    pub fn queue_for_hook(&self, action: &Action) -> Result<()> {
        let mut payload = action.to_json(self.tx.meta().locale()?.zone);
        // The hook is told of the action, and not of its own progress with it.
        if let Some(fields) = payload.as_object_mut() {
            fields.retain(|name, _| name != "standing" && name != "waiting");
        }
        payload["progress"] = action.progress.as_str().into();
        self.tx.deliveries().add(action, &payload.to_string())
    }

    /// Audits an action or its end, queues it for the hook, and gives it as it is stored.
    fn announce(&self, action: &Action, verb: &str) -> Result<Action> {
        let detail = format!("{} on {} (action {})", action.spec.label(), action.target, action.id);
        self.tx.audit().record(self.by, verb, &action.audit_target(), &detail)?;
        if self.has_hook {
            self.queue_for_hook(action)?;
        }
        self.tx.actions().get(action.id)?.context("the action was not stored")
    }
}

/// Ends the updates and challenges that a mobile can no longer finish.
pub fn end_procedures(tx: &WriteTx, min: Min, status: ActionStatus, why: &str) -> Result<()> {
    for action in tx.actions().live_on_mobile(min)? {
        if action.spec.is_procedure() {
            tx.actions().advance(action.id, status, why, Some(Timestamp::now()))?;
        }
    }
    Ok(())
}
