//! The directives that the signalling node collects when it polls.

use anyhow::Result;
use serde_json::Value;

use super::centre::{Centre, Decision, Secrets};
use super::progress::{advance_actions, order_count_update};
use super::visit::Visit;
use crate::actions::Actor;
use crate::model::{ActionSpec, Exchange, MINUTE, Mobile, SYSTEM, Suspended, Timestamp};
use crate::signalling::{KeyRing, Reply, Session};

/// A poll is answered for this many mobiles. The rest wait for the next.
const MAX_POLLED: u32 = 1000;

/// Answers POLL with the directives that are waiting. Each is given once.
pub fn poll(session: &mut Session, time: Timestamp) -> Result<Reply> {
    let Session { tx, cache, .. } = *session;
    Actor { now: time, ..Actor::with_settings(tx, SYSTEM, &cache.settings) }.expire()?;

    let overdue = time - cache.settings.global.authentication.timeout_minutes.0 * MINUTE;
    let mut directives = Vec::new();
    let mut key_file_fault = None;
    for min in tx.mobiles().to_poll(overdue, MAX_POLLED)? {
        let Some((mobile, state)) = tx.mobiles().get(min)? else { continue };
        let mut visit = Visit::new(session, mobile, state, time)?;
        let secrets = visit.secrets(session.keys).unwrap_or_else(|error| {
            key_file_fault = Some(error);
            None
        });

        let authdir = authentication_orders(session.keys, &mut visit, secrets.as_ref())?;
        let qualdir = qualification_orders(&mut visit)?;
        for (op, orders) in [("AUTHDIR", authdir), ("QUALDIR", qualdir)] {
            if !orders.is_empty() {
                directives.push(directive(&visit, op, orders)?);
            }
        }
        tx.mobiles().save_state(min, &visit.state)?;
    }

    let mut reply = Reply::default().with("directives", directives);
    if let Some(error) = key_file_fault {
        reply.put("error", format!("{error:#}"));
    }
    Ok(reply)
}

/// Without the mobile's secrets nothing is ordered, and the directive stays due.
fn authentication_orders(keys: &mut KeyRing, visit: &mut Visit, secrets: Option<&Secrets>) -> Result<Reply> {
    let settings = &visit.cache.settings.global.authentication;
    let goes_out = visit.state.authdir_due && secrets.is_some();
    let shares_ssd = visit.shares_ssd();

    // Even with nothing to send, the centre times out an order whose report is overdue.
    let mut random = keys.random_source()?;
    let mut centre = Centre::new(settings, &mut visit.state, visit.time, &mut random);
    centre.secrets = secrets;
    centre.shares_ssd = shares_ssd;
    if goes_out {
        centre.direct();
    }
    let Decision { mut reply, progress, .. } = centre.decision;

    if goes_out {
        order_count_update(visit, &mut reply)?;
    }
    advance_actions(visit, &progress)?;
    Ok(reply)
}

fn qualification_orders(visit: &mut Visit) -> Result<Reply> {
    if !visit.state.qualdir_due {
        return Ok(Reply::default());
    }
    let qualification = visit.qualification()?;
    visit.state.qualdir_due = false;
    visit.state.told = qualification;

    let in_force = visit.specs_in_force();
    let is_suspended = |service| in_force.contains(&ActionSpec::Suspend { service });
    let suspended_services: Vec<_> = [Suspended::Sms, Suspended::Data]
        .into_iter()
        .filter(|&service| is_suspended(service) || is_suspended(Suspended::Line))
        .map(|service| service.to_string())
        .collect();

    Ok(Reply::default()
        .with("origination_indicator", qualification.origination_indicator())
        .with("termination_denied", qualification.denies_termination)
        .with("suspended_services", suspended_services))
}

/// Addresses the orders to the mobile, and keeps them for its ladder.
fn directive(visit: &Visit, op: &'static str, orders: Reply) -> Result<Value> {
    let Mobile { min, esn, .. } = visit.mobile;
    let mut directive = Reply::default().with("op", op).with("min", min.to_string()).with("esn", esn.to_string());
    if let Some(route) = visit.tx.mobiles().route_in(min, min)? {
        directive.put("hlr", route.hlr);
    }
    directive.extend(orders);

    let mut shown = directive.without_secrets();
    shown.shift_remove("op");
    visit
        .tx
        .exchanges()
        .add(&visit.line, &Exchange { time: visit.time, op: op.into(), request: None, reply: shown })?;
    Ok(directive.into_json())
}
