//! Answers an ANSI-41 message about one mobile, and keeps what came of it.

use anyhow::Result;

use super::authentication::{Outcome, authenticate};
use super::features;
use super::request::{AuthRequest, Body};
use super::visit::Visit;
use crate::actions::orders::settle_by_success;
use crate::model::{Access, Event, Exchange, FailureReport, Procedure, SuccessReport};
use crate::signalling::{Message, Reply, Session, aliases};

pub fn answer(session: &mut Session, message: &Message, request: &AuthRequest) -> Result<Reply> {
    let tx = session.tx;
    let time = message.time;
    let mut visit = Visit::for_request(session, request, time)?;

    let is_feature = matches!(request.body, Body::Feature);
    let Outcome { mut reply, failures } = if is_feature && request.esn == visit.mobile.esn {
        Outcome { reply: features::answer(session, &mut visit, request)?, failures: Vec::new() }
    } else {
        authenticate(session.keys, &mut visit, request)?
    };

    // The ladder keeps whatever an analyst may ask about, and not an honest mobile's every access.
    let is_notable = !failures.is_empty() || reply.has("deny") || is_feature;
    if is_notable || !visit.actions.is_empty() || session.watched.contains(&visit.line) {
        let request = Some(message.shown.clone());
        tx.exchanges()
            .add(&visit.line, &Exchange { time, op: message.op.into(), request, reply: reply.without_secrets() })?;
    }
    settle_outside_order(&visit, request)?;

    // A registration shows which handset has the line. One that did not prove itself may be a clone.
    let has_registered = matches!(request.body, Body::Access(_)) && request.access == Access::Registration;
    let is_trusted = visit.is_provisioned && failures.is_empty() && !visit.state.is_unproven;
    if has_registered && is_trusted && !reply.has("deny") && !reply.has("error") {
        reply = aliases::with_pushes(reply, &aliases::for_new_handset(tx, &visit.line, &request.device())?);
    }

    for kind in failures {
        session.news.events.push(Event::Failure(FailureReport {
            time,
            subscriber: visit.line.clone(),
            device: Some(request.device()),
            kind,
            access: request.access,
            cell: request.cell.clone(),
            serial: session.keys.random_number()?.cast_signed(),
        }));
    }

    if visit.is_provisioned {
        visit.state.qualdir_due |= visit.qualification()? != visit.state.told;
        tx.mobiles().save_state(request.min, &visit.state)?;
    }
    Ok(reply)
}

/// The report about a mobile that this centre does not hold may answer an order to the operator's own centre.
fn settle_outside_order(visit: &Visit, request: &AuthRequest) -> Result<()> {
    if let Body::Status { ssd_update, unique_challenge, .. } = request.body
        && !visit.is_provisioned
        && let Some(procedure) = Procedure::from_status_report(ssd_update, unique_challenge)
    {
        settle_by_success(visit.tx, &SuccessReport { time: visit.time, subscriber: visit.line.clone(), procedure })?;
    }
    Ok(())
}
