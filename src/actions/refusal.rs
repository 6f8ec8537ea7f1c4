//! Why an action cannot be taken.

use anyhow::Result;

use super::target::Target;
use crate::model::{ActionRequest, ActionSpec, Ident, MINUTE, Timestamp};
use crate::store::ReadTx;

/// A reinstatement's end was worked out a moment before it is checked, so it may fall this many seconds short.
const SLACK_SECONDS: i64 = 5;

/// Gives the reason to refuse a request, with its remedy, if there is one.
pub fn refusal(
    tx: &ReadTx,
    request: &ActionRequest,
    target: &Target,
    has_hook: bool,
    now: Timestamp,
) -> Result<Option<String>> {
    let ActionRequest { spec, until, .. } = request;
    let party = &target.party;
    if party.0 == Ident::EMPTY {
        return Ok(Some("the subscriber is empty; give a number or a MIN".into()));
    }
    if spec.is_procedure() {
        return procedure_refusal(tx, spec, target, has_hook);
    }

    // A reinstatement may be given again while one is in force.
    if *spec == ActionSpec::Reinstate {
        let minutes = ActionSpec::MIN_REINSTATEMENT_MINUTES;
        let is_too_short = until.is_none_or(|until| until - now < minutes * MINUTE - SLACK_SECONDS);
        return Ok(is_too_short.then(|| format!("a reinstatement lasts {minutes} minutes or more")));
    }
    if until.is_some_and(|until| until <= now) {
        return Ok(Some("that end has passed; give a later one".into()));
    }

    let live = tx.actions().live_on(party)?;
    if let Some(same) = live.iter().find(|action| action.spec == *spec && action.expires.is_none_or(|end| end > now)) {
        let state = if same.is_stuck() { "recorded" } else { "in force" };
        return Ok(Some(format!("{} is already {state} on {party}, as action {}", spec.label(), same.id)));
    }
    if let ActionSpec::Blacklist { list, entry } = spec
        && tx.lists().is_listed(list, *entry, &party.0, now)?
    {
        return Ok(Some(format!("{party} is already on the list {list}")));
    }
    Ok(None)
}

/// A procedure needs an A-key, in this authentication centre or in the operator's own.
fn procedure_refusal(tx: &ReadTx, spec: &ActionSpec, target: &Target, has_hook: bool) -> Result<Option<String>> {
    const ALTERNATIVES: &str = "suspend, blacklist, pin-lock and verify-roamer need none";
    let line = &target.party;

    if let Some(mobile) = target.mobile() {
        let min = mobile.min;
        let lacks_key = mobile.a_key.is_none();
        return Ok(
            lacks_key.then(|| format!("{line} has no A-key (see `centinela ac generate {min}`); {ALTERNATIVES}"))
        );
    }

    let goes_outside = spec.can_be_ordered_outside() && (has_hook || !tx.mobiles().any()?);
    if goes_outside {
        let is_no_line = !line.is_line();
        return Ok(is_no_line.then(|| format!("{line} is not a mobile's number or MIN, so no centre holds its key")));
    }

    let by_hook = if spec.can_be_ordered_outside() { ", or set a hook to reach your own centre" } else { "" };
    Ok(Some(format!(
        "{line} has no A-key, as it is not provisioned here (see `centinela ac add`{by_hook}); {ALTERNATIVES}"
    )))
}
