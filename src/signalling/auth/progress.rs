//! Tells the actions that asked for a procedure how it is going.

use anyhow::Result;

use super::centre::Progress;
use super::visit::Visit;
use crate::model::{Action, ActionSpec, ActionStatus, Order, TaskReport};
use crate::signalling::Reply;

/// Passes on the centre's news of updates and challenges.
pub fn advance_actions(visit: &Visit, progress: &[Progress]) -> Result<()> {
    for &Progress { of, status, words } in progress {
        let is_update = of == Order::Update;
        // An update that failed is offered again, so only a challenge ends by failing.
        let is_over = status == ActionStatus::Succeeded || (status == ActionStatus::Failed && !is_update);
        let asked_for_it = |action: &&Action| match action.spec {
            ActionSpec::SsdUpdate | ActionSpec::NewAKey => is_update,
            ActionSpec::UniqueChallenge => !is_update,
            _ => false,
        };

        for action in visit.actions.iter().filter(asked_for_it) {
            visit.tx.actions().advance(action.id, status, words, is_over.then_some(visit.time))?;
        }
    }
    Ok(())
}

/// Adds the order to step COUNT, if an action asks for it.
pub fn order_count_update(visit: &Visit, reply: &mut Reply) -> Result<()> {
    // An SSD update sets COUNT afresh, so it goes first.
    if visit.state.wants_update {
        return Ok(());
    }
    for action in count_updates(visit) {
        reply.put("update_count", true);
        let progress = "the network has the order, and has not reported yet";
        visit.tx.actions().advance(action.id, ActionStatus::Sent, progress, None)?;
    }
    Ok(())
}

pub fn report_count_update(visit: &Visit, report: TaskReport) -> Result<()> {
    let (status, progress) = match report {
        TaskReport::Successful => (ActionStatus::Succeeded, "the handset stepped its COUNT"),
        TaskReport::Failed => (ActionStatus::Failed, "the network could not step the COUNT"),
        TaskReport::NoResponse | TaskReport::NotAttempted => {
            (ActionStatus::Pending, "the mobile was not reached; it waits for its next access")
        }
    };
    let finished = (status != ActionStatus::Pending).then_some(visit.time);

    for action in count_updates(visit).filter(|action| action.status == ActionStatus::Sent) {
        visit.tx.actions().advance(action.id, status, progress, finished)?;
    }
    Ok(())
}

fn count_updates<'v>(visit: &'v Visit) -> impl Iterator<Item = &'v Action> {
    visit.actions.iter().filter(|action| action.spec == ActionSpec::UpdateCount)
}
