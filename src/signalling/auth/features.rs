//! Feature codes that a subscriber dials to lock, unlock or reinstate a line.

use anyhow::Result;

use super::request::AuthRequest;
use super::restrictions::FeatureCode;
use super::visit::Visit;
use crate::model::{
    ActionRequest, ActionSpec, ActionStatus, CentreEvent, Event, ExternalAlarm, MINUTE, SUBSCRIBER, Severity, Timestamp,
};
use crate::signalling::{Reply, Session};

/// Answers FEATREQ.
pub fn answer(session: &mut Session, visit: &mut Visit, request: &AuthRequest) -> Result<Reply> {
    let settings = &visit.cache.settings.global.restrictions;
    if !visit.is_provisioned {
        return refusal(visit, "unknown-min");
    }
    let Some((code, guess)) = FeatureCode::parse(&request.digits, settings) else {
        return refusal(visit, "unknown-code");
    };

    if let Some(pin) = &visit.mobile.pin {
        if i64::from(visit.state.pin_failures) >= settings.pin_tries.0 {
            visit.tx.mobiles().count_centre_event(CentreEvent::PinBlocked, visit.time)?;
            return refusal(visit, "pin-blocked");
        }
        match session.keys.vault(visit.tx).and_then(|vault| vault.is_pin(pin, visit.mobile.min, guess)) {
            Ok(true) => {}
            Ok(false) => {
                note_wrong_pin(session, visit)?;
                return refusal(visit, "wrong-pin");
            }
            Err(error) => return Ok(Reply::error(format!("{error:#}"))),
        }
    } else if code != FeatureCode::Reinstate {
        return refusal(visit, "no-pin");
    }

    visit.state.pin_failures = 0;
    visit.state.market = visit.market_of(request);
    visit.state.qualdir_due = true;
    obey(visit, code)?;
    with_indicator(visit, Reply::default().with("result", "successful"))
}

fn refusal(visit: &Visit, reason: &'static str) -> Result<Reply> {
    with_indicator(visit, Reply::default().with("result", "unsuccessful").with("reason", reason))
}

fn with_indicator(visit: &Visit, reply: Reply) -> Result<Reply> {
    Ok(reply.with("origination_indicator", visit.qualification()?.origination_indicator()))
}

/// The last try that is allowed raises an alarm, since somebody may be guessing.
fn note_wrong_pin(session: &mut Session, visit: &mut Visit) -> Result<()> {
    visit.tx.mobiles().count_centre_event(CentreEvent::WrongPin, visit.time)?;
    visit.state.pin_failures += 1;

    let failures = visit.state.pin_failures;
    if i64::from(failures) == visit.cache.settings.global.restrictions.pin_tries.0 {
        session.news.events.push(Event::External(ExternalAlarm {
            time: visit.time,
            subject: visit.line.clone(),
            source: "PIN".into(),
            severity: Severity::High,
            reason: format!("{failures} wrong PINs in a row, so none is accepted until `centinela ac reset`"),
            fraud_type: None,
        }));
    }
    Ok(())
}

fn obey(visit: &mut Visit, code: FeatureCode) -> Result<()> {
    let settings = &visit.cache.settings.global.restrictions;
    let event = match code {
        FeatureCode::Unlock => CentreEvent::UnlockedByPin,
        FeatureCode::Lock => CentreEvent::LockedByPin,
        FeatureCode::Reinstate => CentreEvent::RoamerReinstated,
    };
    visit.tx.mobiles().count_centre_event(event, visit.time)?;

    match code {
        FeatureCode::Unlock => {
            visit.state.is_unlocked_here = true;
            for lock in visit.actions.iter().filter(|action| matches!(action.spec, ActionSpec::PinLock { .. })) {
                visit.actor(SUBSCRIBER).end(lock, ActionStatus::Undone, "lifted by the subscriber's PIN")?;
            }
        }
        FeatureCode::Lock => take_action(visit, ActionSpec::PinLock { denies: settings.pin_lock }, None)?,
        FeatureCode::Reinstate => {
            take_action(visit, ActionSpec::Reinstate, Some(visit.time + settings.reinstate_minutes.0 * MINUTE))?;
        }
    }
    visit.actions = visit.tx.actions().live_on(&visit.line)?;
    Ok(())
}

fn take_action(visit: &Visit, spec: ActionSpec, until: Option<Timestamp>) -> Result<()> {
    let request = ActionRequest { spec, target: visit.line.to_string(), case: None, until };
    // A refusal only means that the line is locked already, which is what the subscriber wants.
    let _taken_or_refused = visit.actor(SUBSCRIBER).take(&request, &visit.cache.numbering)?;
    Ok(())
}
