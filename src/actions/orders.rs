//! Settling the orders to the operator's own centre by the reports that it sends.

use anyhow::Result;

use crate::model::{
    Action, ActionSpec, ActionStatus, FailureKind, FailureReport, MINUTE, Party, Procedure, SYSTEM, SuccessReport,
    Timestamp,
};
use crate::store::{ReadTx, WriteTx};

/// A report may be dated this long before its order, since the two come from different clocks.
const CLOCK_SKEW: i64 = MINUTE;

/// Gives the orders to the operator's own centre that a report of this time can be about.
fn open_orders(tx: &ReadTx, line: &Party, report_time: Timestamp) -> Result<Vec<Action>> {
    let mut orders = tx.actions().live_on(line)?;
    orders.retain(|action| action.is_outside_order() && action.time - CLOCK_SKEW <= report_time);
    Ok(orders)
}

/// Ends an order for good, and audits it.
pub fn finish(
    tx: &WriteTx,
    by: &str,
    order: &Action,
    status: ActionStatus,
    progress: &str,
    time: Timestamp,
) -> Result<()> {
    // Only what follows an update shows that a clone kept up with it, so a date in the future would hide that.
    let time = if time > Timestamp::latest_credible() { Timestamp::now() } else { time };
    tx.actions().advance(order.id, status, progress, Some(time))?;
    let detail = format!("{} on {} (action {}) {status}: {progress}", order.spec.label(), order.target, order.id);
    tx.audit().record(by, "settle", &order.audit_target(), &detail)
}

pub fn settle_by_success(tx: &WriteTx, report: &SuccessReport) -> Result<()> {
    let line = tx.reference().line_of(&report.subscriber)?;
    for order in open_orders(tx, &line, report.time)? {
        // An update ends in a challenge, so its success answers both.
        if report.procedure == Procedure::SsdUpdate || order.spec == ActionSpec::UniqueChallenge {
            finish(tx, SYSTEM, &order, ActionStatus::Succeeded, "your own centre reported its success", report.time)?;
        }
    }
    Ok(())
}

/// `report` names its line, and not a MIN.
pub fn settle_by_failure(tx: &WriteTx, report: &FailureReport) -> Result<()> {
    let (spec, is_final) = match report.kind {
        FailureKind::SsdUpdateFailed => (ActionSpec::SsdUpdate, true),
        FailureKind::UniqueChallengeFailed => (ActionSpec::UniqueChallenge, true),
        FailureKind::SsdUpdateNoResponse => (ActionSpec::SsdUpdate, false),
        FailureKind::UniqueChallengeNoResponse => (ActionSpec::UniqueChallenge, false),
        _ => return Ok(()),
    };
    for order in open_orders(tx, &report.subscriber, report.time)?.iter().filter(|order| order.spec == spec) {
        let progress = format!("your own centre reported {}", report.kind);
        if is_final {
            finish(tx, SYSTEM, order, ActionStatus::Failed, &progress, report.time)?;
        } else {
            // Silence is a handset that is switched off, and a centre tries again when it comes back.
            tx.actions().advance(
                order.id,
                ActionStatus::Sent,
                &format!("{progress}; it waits for another report"),
                None,
            )?;
        }
    }
    Ok(())
}
