//! Taking an action, ending it, and queueing both for the hook, inside the caller's transaction.

use anyhow::{Context, Result};

use super::lists::{self, ListOptions};
use crate::model::{
    Action, ActionRequest, ActionSpec, ActionStatus, ListEntry, ListKind, MINUTE, Min, Mobile, MobileState, Numbering,
    Party, RECORDED, Reach, SUBSCRIBER, SYSTEM, Timestamp,
};
use crate::settings::Settings;
use crate::store::Tx;

/// The line that a person means by a number or a MIN, and its mobile.
#[expect(clippy::needless_pass_by_value, reason = "every caller has just read the party, and has no more use for it")]
pub fn find_line(tx: &Tx, text: &str, party: Party) -> Result<(Party, Option<(Mobile, MobileState)>)> {
    let line = tx.line_of(&party)?;
    if let Some(found) = tx.mobile_of(&line)? {
        return Ok((line, Some(found)));
    }
    let is_bare = !text.trim_start().starts_with('+') && tx.subscriber(&line)?.is_none();
    match text.parse().ok().filter(|_| is_bare).map(|min| tx.mobile(min)).transpose()?.flatten() {
        Some(found) => Ok((tx.line_of(&found.0.party)?, Some(found))),
        None => Ok((line, None)),
    }
}

/// Who is acting, inside one transaction.
pub struct Actor<'a> {
    pub tx: &'a Tx<'a>,
    pub by: &'a str,
    pub now: Timestamp,
    /// Whether the operator has a command that is given each action.
    pub has_hook: bool,
}

impl<'a> Actor<'a> {
    /// Reads the settings, and first ends the actions whose time has run out.
    pub fn new(tx: &'a Tx, by: &'a str) -> Result<Self> {
        let actor = Self::with_settings(tx, by, &tx.settings()?.into_settings());
        actor.expire()?;
        Ok(actor)
    }

    pub fn with_settings(tx: &'a Tx, by: &'a str, settings: &Settings) -> Self {
        Self { tx, by, now: Timestamp::now(), has_hook: !settings.global.hook.command.is_empty() }
    }

    /// The inner error is a refusal, and has changed nothing.
    pub fn take(&self, request: &ActionRequest, numbering: &Numbering) -> Result<Result<Action, String>> {
        let tx = self.tx;
        let ActionRequest { spec, until, .. } = request;
        let (target, mobile) = match spec {
            ActionSpec::Blacklist { entry, .. } => match entry.normalise(request.target.trim(), numbering) {
                Ok(value) => (Party(value), None),
                Err(cause) => return Ok(Err(format!("{entry} {:?} {cause}", request.target))),
            },
            ActionSpec::BlockSender => (numbering.party(request.target.trim()), None),
            ActionSpec::BlockSmsc | ActionSpec::BlockRange => {
                let address = if *spec == ActionSpec::BlockSmsc {
                    numbering.address(request.target.trim())
                } else {
                    numbering.prefix(request.target.trim())
                };
                let Some(address) = address else {
                    return Ok(Err(format!("{:?} is not an address; write it like +447700900100", request.target)));
                };
                (address, None)
            }
            _ => find_line(tx, &request.target, numbering.party(request.target.trim()))?,
        };
        if let Some(refusal) = self.refusal(request, &target, mobile.as_ref().map(|(mobile, _)| mobile))? {
            return Ok(Err(refusal));
        }
        let is_verified = tx
            .live_actions(&target)?
            .iter()
            .any(|other| matches!(other.spec, ActionSpec::Reinstate | ActionSpec::OverrideRoamer));
        let has_home = tx.subscriber(&target)?.is_some_and(|line| line.home_market().is_some());
        let (status, progress) = match (spec, &mobile) {
            (ActionSpec::VerifyRoamer { .. }, _) if is_verified => {
                (ActionStatus::Active, "it applies once the line's reinstatement or override ends")
            }
            (ActionSpec::VerifyRoamer { markets, .. }, Some(_)) if markets.is_empty() && !has_home => {
                (ActionStatus::Active, "it applies in every market, since the subscriber file gives the line none")
            }
            (ActionSpec::NewAKey, _) => {
                (ActionStatus::Pending, "it waits for the key to be typed into the handset, and its SSD update")
            }
            (_, None) if spec.is_procedure() => (ActionStatus::Pending, "it waits for your own centre's report"),
            _ if spec.is_procedure() => {
                (ActionStatus::Pending, "it waits for the gateway's next poll, or the mobile's next access")
            }
            (ActionSpec::PinLock { .. }, Some((Mobile { pin: None, .. }, _))) => {
                (ActionStatus::Active, "the mobile has no PIN, so only an undo lifts it")
            }
            (ActionSpec::Blacklist { entry, .. }, _) if tx.is_allowed(*entry, &target.0, self.now)? => {
                (ActionStatus::Active, "an allow list has it too, so its use raises no alarm while that lasts")
            }
            (ActionSpec::Blacklist { .. }, _) => (ActionStatus::Active, "any use of it raises an alarm"),
            _ => (ActionStatus::Active, RECORDED),
        };
        let reach = Reach {
            gateway: tx.outlets()?.gateway_for(spec, mobile.is_some(), self.now),
            delivery: None,
            has_hook: self.has_hook,
            settled_by: None,
        };
        let case = request.case.map_or_else(|| tx.open_case_with(&target.to_string()), |case| Ok(Some(case)))?;
        let mut action = Action {
            id: 0,
            spec: spec.clone(),
            target,
            min: mobile.as_ref().map(|(mobile, _)| mobile.min),
            status,
            progress: progress.into(),
            by: self.by.into(),
            time: self.now,
            expires: *until,
            case,
            reach,
            is_live: true,
            stopped: 0,
        };
        self.put_in_force(&action, mobile)?;
        action.id = tx.add_action(&action)?;
        self.announce(&action, "act").map(Ok)
    }

    fn refusal(&self, request: &ActionRequest, target: &Party, mobile: Option<&Mobile>) -> Result<Option<String>> {
        let ActionRequest { spec, until, .. } = request;
        let same = self
            .tx
            .live_actions(target)?
            .into_iter()
            .find(|action| action.spec == *spec && action.expires.is_none_or(|end| end > self.now));
        let others = "suspend, blacklist, pin-lock and verify-roamer need none";
        Ok(Some(match (spec, mobile, same) {
            _ if target.0 == crate::model::Ident::EMPTY => "the subscriber is empty; give a number or a MIN".into(),
            (_, None, _) if spec.can_be_ordered_outside() && (self.has_hook || !self.tx.has_mobiles()?) => {
                if target.is_line() {
                    return Ok(None);
                }
                format!("{target} is not a mobile's number or MIN, so no centre holds its key")
            }
            (_, None, _) if spec.is_procedure() => {
                let by_hook =
                    if spec.can_be_ordered_outside() { ", or set a hook to reach your own centre" } else { "" };
                format!(
                    "{target} has no A-key, as it is not provisioned here (see `centinela ac add`{by_hook}); {others}"
                )
            }
            (_, Some(Mobile { a_key: None, min, .. }), _) if spec.is_procedure() => {
                format!("{target} has no A-key (see `centinela ac generate {min}`); {others}")
            }
            _ if spec.is_procedure() => return Ok(None),
            (ActionSpec::Reinstate, ..)
                if until.is_none_or(|until| until - self.now < ActionSpec::MIN_REINSTATEMENT_MINUTES * MINUTE - 5) =>
            {
                format!("a reinstatement lasts {} minutes or more", ActionSpec::MIN_REINSTATEMENT_MINUTES)
            }
            _ if until.is_some_and(|until| until <= self.now) => "that end has passed; give a later one".into(),
            (ActionSpec::Reinstate, ..) => return Ok(None),
            (_, _, Some(same)) => {
                let state = if same.is_stuck() { "recorded" } else { "in force" };
                format!("{} is already {state} on {target}, as action {}", spec.label(), same.id)
            }
            (ActionSpec::Blacklist { list, entry }, ..) if self.tx.is_listed(list, *entry, &target.0, self.now)? => {
                format!("{target} is already on the list {list}")
            }
            _ => return Ok(None),
        }))
    }

    fn put_in_force(&self, action: &Action, mobile: Option<(Mobile, MobileState)>) -> Result<()> {
        let tx = self.tx;
        if let ActionSpec::Blacklist { list, entry } = &action.spec {
            let listed = ListEntry {
                kind: *entry,
                value: action.target.0.clone(),
                expires: action.expires,
                note: action.case.map(|case| case.target()),
            };
            let blocking = ListOptions { purpose: Some(crate::model::ListPurpose::Block), ..ListOptions::default() };
            lists::put_entries(tx, list, &blocking, [listed].into_iter())?;
            // A serving system that holds the SSD would never ask, and so never be told no.
            let by_esn = action
                .target
                .to_string()
                .parse()
                .ok()
                .filter(|_| *entry == ListKind::Device)
                .map(|esn| tx.mobiles_with_esn(esn));
            for (mobile, state) in by_esn
                .transpose()?
                .into_iter()
                .flatten()
                .chain(tx.mobile_of(&action.target)?)
                .filter(|(_, state)| state.is_shared)
            {
                tx.save_state(mobile.min, &MobileState { is_revoked: true, authdir_due: true, ..state })?;
            }
        }
        self.tell_rules(action)?;
        let Some((mobile, mut state)) = mobile else { return Ok(()) };
        match action.spec {
            ActionSpec::NewAKey => {
                return end_procedures(tx, mobile.min, ActionStatus::Undone, "a new A-key took its place");
            }
            ActionSpec::SsdUpdate => {
                // An earlier attempt that failed keeps that as its result.
                for failed in tx
                    .live_actions_of_mobile(mobile.min)?
                    .iter()
                    .filter(|other| other.status == ActionStatus::Failed && other.spec == ActionSpec::SsdUpdate)
                {
                    tx.advance_action(
                        failed.id,
                        failed.status,
                        "a handset without the A-key answered",
                        Some(self.now),
                    )?;
                }
                // The serving system must ask the centre again, or the clone would go on unseen.
                (state.wants_update, state.authdir_due, state.is_revoked) = (true, true, state.is_shared);
            }
            ActionSpec::UniqueChallenge => (state.wants_challenge, state.authdir_due) = (true, true),
            ActionSpec::UpdateCount => state.authdir_due = true,
            _ => state.qualdir_due = true,
        }
        tx.save_state(mobile.min, &state)
    }

    /// Lists, blocks and suspensions are among what a running ingest holds in memory.
    fn tell_rules(&self, action: &Action) -> Result<()> {
        match action.spec {
            ActionSpec::Blacklist { .. } | ActionSpec::Suspend { .. } => self.tx.reference_changed(),
            _ if action.spec.is_block() => self.tx.reference_changed(),
            _ => Ok(()),
        }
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
        tx.advance_action(action.id, status, progress, Some(self.now))?;
        if let (ActionSpec::Blacklist { list, entry }, ActionStatus::Undone) = (&action.spec, status) {
            tx.remove_list_entry(list, *entry, &action.target.0)?;
        }
        self.tell_rules(action)?;
        if let Some((mobile, mut state)) = tx
            .mobile_of(&action.target)?
            .filter(|_| !action.spec.is_block() && !matches!(action.spec, ActionSpec::Blacklist { .. }))
        {
            let is_still_asked = tx.live_actions_of_mobile(mobile.min)?.iter().any(|other| other.spec == action.spec);
            match action.spec {
                ActionSpec::SsdUpdate => state.wants_update = is_still_asked,
                ActionSpec::UniqueChallenge => state.wants_challenge = is_still_asked,
                ActionSpec::UpdateCount => {}
                _ => state.qualdir_due = true,
            }
            tx.save_state(mobile.min, &state)?;
        }
        let ended = Action { status, progress: progress.into(), is_live: false, ..action.clone() };
        self.announce(&ended, if status == ActionStatus::Expired { "expire" } else { "undo" })
    }

    /// Ends the blacklist actions whose entries are no longer on this list, and gives the rest their entries' ends.
    pub fn end_delisted(&self, name: &str) -> Result<()> {
        for action in self.tx.live_listings(name)? {
            let ActionSpec::Blacklist { entry, .. } = action.spec else { continue };
            if !self.tx.is_listed(name, entry, &action.target.0, self.now)? {
                self.end(&action, ActionStatus::Undone, &format!("{} took it off the list {name}", self.by))?;
            }
        }
        self.tx.align_listings_with_entries(name)
    }

    pub fn expire(&self) -> Result<()> {
        let system = Actor { by: SYSTEM, ..*self };
        // One message dated in the future must not end an analyst's action for good.
        let is_over =
            |action: &&Action| action.by == SUBSCRIBER || action.expires.is_some_and(|end| end <= Timestamp::now());
        for action in self.tx.actions_due_to_expire(self.now)?.iter().filter(is_over) {
            system.end(action, ActionStatus::Expired, "its time ran out")?;
        }
        Ok(())
    }

    pub fn queue_for_hook(&self, action: &Action) -> Result<()> {
        let mut payload = action.to_json(self.tx.locale()?.zone);
        // The hook is told of the action, and not of its own progress with it.
        if let Some(fields) = payload.as_object_mut() {
            fields.retain(|name, _| name != "standing" && name != "waiting");
        }
        payload["progress"] = action.progress.as_str().into();
        self.tx.add_delivery(action, &payload.to_string())
    }

    /// Audits it, and queues it for the hook.
    fn announce(&self, action: &Action, verb: &str) -> Result<Action> {
        self.tx.audit(
            self.by,
            verb,
            &action.audit_target(),
            &format!("{} on {} (action {})", action.spec.label(), action.target, action.id),
        )?;
        if self.has_hook {
            self.queue_for_hook(action)?;
        }
        self.tx.action(action.id)?.context("the action was not stored")
    }
}

/// Ends the updates and challenges that a mobile can no longer finish.
pub fn end_procedures(tx: &Tx, min: Min, status: ActionStatus, why: &str) -> Result<()> {
    let running = tx.live_actions_of_mobile(min)?.into_iter().filter(|action| action.spec.is_procedure());
    running.into_iter().try_for_each(|action| tx.advance_action(action.id, status, why, Some(Timestamp::now())))
}
