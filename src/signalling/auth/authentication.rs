//! Decides on an access or a report: first whether the mobile is barred, and then what the centre makes of it.

use anyhow::Result;

use super::centre::{Centre, Decision};
use super::progress::{advance_actions, order_count_update, report_count_update};
use super::request::{AuthRequest, Body};
use super::restrictions::{PIN_LOCK, ROAMER_VERIFICATION, SUSPENDED};
use super::visit::Visit;
use crate::model::{Access, CentreEvent, FailureKind, ListKind, Party};
use crate::signalling::{KeyRing, Reply};

pub struct Outcome {
    pub reply: Reply,
    pub failures: Vec<FailureKind>,
}

pub fn authenticate(keys: &mut KeyRing, visit: &mut Visit, request: &AuthRequest) -> Result<Outcome> {
    let settings = &visit.cache.settings.global.authentication;
    let market = visit.market_of(request);
    let is_access = matches!(request.body, Body::Access(_));
    let is_emergency = is_emergency_call(visit, request);
    let has_right_esn = request.esn == visit.mobile.esn;

    let secrets = match visit.secrets(keys) {
        Ok(secrets) => secrets,
        // An emergency call goes through even when the key file is lost.
        Err(_) if is_emergency => None,
        Err(error) => return Ok(Outcome { reply: Reply::error(format!("{error:#}")), failures: Vec::new() }),
    };
    let is_unknown = is_access
        && !visit.is_provisioned
        && settings.deny_unknown_min
        && visit.tx.reference().subscriber(&visit.line)?.is_none();
    let bar = if is_access { bar_to_access(visit, request, market.as_deref(), is_unknown)? } else { None };

    // Nothing is ordered on an access that is barred anyway, nor on an emergency call, which a failed order would cut
    // off.
    let may_order = bar.is_none() && !is_emergency;
    let shares_ssd = visit.shares_ssd();
    let mut random = keys.random_source()?;
    let mut centre = Centre::new(settings, &mut visit.state, visit.time, &mut random);
    centre.secrets = secrets.as_ref();
    centre.shares_ssd = shares_ssd;
    centre.may_order = may_order;
    if is_unknown || !has_right_esn {
        centre.fail(FailureKind::MinEsnMismatch);
    } else {
        centre.handle(request);
    }
    let Decision { mut reply, denial, failures, progress } = centre.decision;

    advance_actions(visit, &progress)?;
    if has_right_esn && let Body::Status { count_update: Some(report), .. } = request.body {
        report_count_update(visit, report)?;
    }
    // Only a handset that has just proved itself is told to step, or the clone would be the one in step.
    if is_access && may_order && denial.is_none() && failures.is_empty() && !visit.state.is_unproven {
        order_count_update(visit, &mut reply)?;
    }
    // A clone's whereabouts are not the mobile's.
    if is_access && failures.is_empty() && visit.state.market != market {
        visit.state.market = market;
        visit.state.is_unlocked_here = false;
    }

    let denial = match (is_emergency, is_unknown) {
        (true, _) => None,
        (false, true) => bar,
        (false, false) => denial.or(bar),
    };
    count_event(visit, denial, is_access && secrets.is_none())?;

    let reply = match denial {
        Some(reason) => refusal(request, reason),
        None if is_emergency => reply.with("emergency", true),
        None => reply,
    };
    Ok(Outcome { reply, failures })
}

fn is_emergency_call(visit: &Visit, request: &AuthRequest) -> bool {
    let dials = !matches!(request.access, Access::Termination | Access::Registration) && !request.digits.is_empty();
    dials && visit.cache.settings.rules(None).unauthorized.is_emergency(&Party::new(&request.digits))
}

/// Gives the reason to deny an access whatever the handset can prove, if there is one.
fn bar_to_access(
    visit: &Visit,
    request: &AuthRequest,
    market: Option<&str>,
    is_unknown: bool,
) -> Result<Option<&'static str>> {
    let Visit { tx, cache, line, time, .. } = visit;
    if let Some(reason) = visit.restrictions(market)?.denial(request.access, &request.digits, &cache.numbering) {
        return Ok(Some(reason));
    }
    if cache.reference.home.has_subscribers && tx.reference().is_suspended_on_file(line, *time)? {
        return Ok(Some(SUSPENDED));
    }

    let lists = &cache.reference.lists;
    if lists.blocks(ListKind::Device, &request.device().0, *time) || lists.blocks(ListKind::Number, &line.0, *time) {
        return Ok(Some("blacklisted"));
    }
    Ok(is_unknown.then_some("unknown-min"))
}

/// Counts what the authentication report shows besides failures.
fn count_event(visit: &Visit, denial: Option<&str>, is_access_without_key: bool) -> Result<()> {
    let event = match denial {
        Some(ROAMER_VERIFICATION) => CentreEvent::RoamerDenied,
        Some(PIN_LOCK) => CentreEvent::PinLockDenied,
        None if is_access_without_key => CentreEvent::AccessWithoutKey,
        _ => return Ok(()),
    };
    visit.tx.mobiles().count_centre_event(event, visit.time)
}

/// Each kind of message has its own way to say no.
fn refusal(request: &AuthRequest, reason: &'static str) -> Reply {
    match request.body {
        Body::BaseStationChallenge { .. } => Reply::error(reason),
        Body::Feature => Reply::default().with("result", "unsuccessful").with("reason", reason),
        _ => Reply::default().with("deny", reason),
    }
}
