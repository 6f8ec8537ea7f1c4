//! Feature codes that a subscriber dials to lock, unlock or reinstate a line.

use anyhow::Result;

use super::answer::Visit;
use crate::model::{
    ActionRequest, ActionSpec, ActionStatus, CentreEvent, Event, ExternalAlarm, MINUTE, SUBSCRIBER, Severity,
};
use crate::signalling::auth::{AuthRequest, FeatureCode};
use crate::signalling::{Reply, Session};

fn pin_blocked(visit: &Visit) -> Event {
    let reason =
        format!("{} wrong PINs in a row, so none is accepted until `centinela ac reset`", visit.state.pin_failures);
    Event::External(ExternalAlarm {
        time: visit.time,
        subject: visit.line.clone(),
        source: "PIN".into(),
        severity: Severity::High,
        reason,
        fraud_type: None,
    })
}

impl Session<'_> {
    /// FEATREQ.
    pub(super) fn feature(&mut self, visit: &mut Visit, request: &AuthRequest) -> Result<Reply> {
        let settings = &self.cache.settings.global.restrictions;
        let market = self.market(visit, request);
        let refusal = match (FeatureCode::parse(&request.digits, settings), &visit.mobile.pin) {
            _ if !visit.is_provisioned => Some("unknown-min"),
            (None, _) => Some("unknown-code"),
            (Some((FeatureCode::Lock | FeatureCode::Unlock, _)), None) => Some("no-pin"),
            (_, Some(_)) if i64::from(visit.state.pin_failures) >= settings.pin_tries.0 => {
                self.tx.count_centre_event(CentreEvent::PinBlocked, visit.time)?;
                Some("pin-blocked")
            }
            (Some((code, guess)), pin) => {
                let is_right = pin.as_ref().map(|pin| self.keys.vault(self.tx)?.is_pin(pin, visit.mobile.min, guess));
                match is_right.transpose() {
                    Err(error) => return Ok(Reply::error(format!("{error:#}"))),
                    Ok(Some(false)) => {
                        self.tx.count_centre_event(CentreEvent::WrongPin, visit.time)?;
                        visit.state.pin_failures += 1;
                        if i64::from(visit.state.pin_failures) == settings.pin_tries.0 {
                            self.events.push(pin_blocked(visit));
                        }
                        Some("wrong-pin")
                    }
                    Ok(_) => {
                        visit.state.pin_failures = 0;
                        visit.state.market = market;
                        visit.state.qualdir_due = true;
                        self.obey(visit, code)?;
                        None
                    }
                }
            }
        };
        let mut reply = Reply::default().with("result", if refusal.is_some() { "unsuccessful" } else { "successful" });
        if let Some(reason) = refusal {
            reply.put("reason", reason);
        }
        Ok(reply.with("origination_indicator", self.qualification(visit)?.origination_indicator()))
    }

    fn obey(&self, visit: &mut Visit, code: FeatureCode) -> Result<()> {
        let actor = self.actor(SUBSCRIBER, visit.time);
        let settings = &self.cache.settings.global.restrictions;
        let request = |spec, until| ActionRequest { spec, target: visit.line.to_string(), case: None, until };
        let event = match code {
            FeatureCode::Unlock => CentreEvent::UnlockedByPin,
            FeatureCode::Lock => CentreEvent::LockedByPin,
            FeatureCode::Reinstate => CentreEvent::RoamerReinstated,
        };
        self.tx.count_centre_event(event, visit.time)?;
        match code {
            FeatureCode::Unlock => {
                visit.state.is_unlocked_here = true;
                for lock in visit.actions.iter().filter(|action| matches!(action.spec, ActionSpec::PinLock { .. })) {
                    actor.end(lock, ActionStatus::Undone, "lifted by the subscriber's PIN")?;
                }
            }
            // A refusal only means that it is locked already.
            FeatureCode::Lock => drop(
                actor.take(&request(ActionSpec::PinLock { denies: settings.pin_lock }, None), &self.cache.numbering)?,
            ),
            FeatureCode::Reinstate => {
                drop(actor.take(
                    &request(ActionSpec::Reinstate, Some(visit.time + settings.reinstate_minutes.0 * MINUTE)),
                    &self.cache.numbering,
                )?);
            }
        }
        visit.actions = self.tx.live_actions(&visit.line)?;
        Ok(())
    }
}
