//! Authentication reports: storing them, settling the orders that they answer, finding outages, and judging failures.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::actions::orders::{settle_by_failure, settle_by_success};
use crate::model::{
    CellId, FailureReport, FeedOrder, Ordered, Party, StoredFailure, SuccessReport, TimeRange, Timestamp,
};
use crate::rules::FloodGuard;
use crate::rules::auth_failure::{DEPTH, FailureWindow, outage_period, points, window_seconds};

/// What a batch has changed among the stored failures.
#[derive(Default)]
struct Changes {
    /// The place in the feed of each new failure, by its id.
    new: BTreeMap<i64, FeedOrder>,
    /// The ids of the failures that an outage now explains.
    excused: BTreeSet<i64>,
    /// The time that each subscriber's new and excused failures cover.
    spans: BTreeMap<Party, TimeRange>,
}

impl Changes {
    fn touch(&mut self, subscriber: Party, time: Timestamp) {
        let span = self.spans.entry(subscriber).or_insert(TimeRange::at(time));
        *span = span.union(TimeRange::at(time));
    }
}

pub fn take_in(work: &mut Work, batch: &mut Batch) -> Result<()> {
    let mut outcomes: Vec<_> = batch.captured_successes.drain(..).map(Outcome::Success).collect();
    for report in batch.successes.drain(..) {
        let is_new = work.tx.reports().add_success(&report)?;
        work.tally.count(is_new);
        if is_new {
            outcomes.push(Outcome::Success(report));
        }
    }
    take_in_failures(work, std::mem::take(&mut batch.failures), &mut outcomes)?;

    // The earliest report settles an order, as it would if each came in a batch of its own.
    outcomes.sort_by_key(Outcome::time);
    for outcome in outcomes {
        match outcome {
            Outcome::Success(report) => settle_by_success(work.tx, &report)?,
            Outcome::Failure(report) => settle_by_failure(work.tx, &report)?,
        }
    }
    Ok(())
}

/// A report that may settle an order.
enum Outcome {
    Success(SuccessReport),
    Failure(FailureReport),
}

impl Outcome {
    fn time(&self) -> Timestamp {
        match self {
            Self::Success(report) => report.time,
            Self::Failure(report) => report.time,
        }
    }
}

/// Adds the new reports to `outcomes`.
fn take_in_failures(work: &mut Work, reports: Vec<Ordered<FailureReport>>, outcomes: &mut Vec<Outcome>) -> Result<()> {
    let settings = &work.cache.settings.rules(None).auth_failure;
    let mut changes = Changes::default();
    let mut periods = BTreeSet::new();
    for Ordered { order, item: mut report } in reports {
        report.subscriber = work.tx.reference().line_of(&report.subscriber)?;
        let id = work.tx.reports().add_failure(&report)?;
        work.tally.count(id.is_some());
        let Some(id) = id else { continue };

        outcomes.push(Outcome::Failure(report.clone()));
        changes.new.insert(id, order);
        changes.touch(report.subscriber, report.time);
        if let Some(cell) = report.cell {
            // An outage is judged over a period and its two neighbours, so the report bears on all three.
            let period = outage_period(settings, report.time);
            for time in [period.first - 1, period.first, period.last + 1] {
                periods.insert((cell.clone(), outage_period(settings, time).first));
            }
        }
    }

    for (cell, time) in periods {
        excuse_outage(work, &cell, time, &mut changes)?;
    }
    for (subscriber, span) in &changes.spans {
        judge_subscriber(work, subscriber, *span, &changes)?;
    }
    Ok(())
}

fn excuse_outage(work: &Work, cell: &CellId, time: Timestamp, changes: &mut Changes) -> Result<()> {
    let settings = &work.cache.settings.rules(None).auth_failure;
    let period = outage_period(settings, time);
    let around = period.widened(period.last - period.first + 1);
    if work
        .tx
        .reports()
        .lines_failed(cell, around, settings.outage_lines.0 as usize, |kind| points(settings, kind) > 0)?
    {
        for failure in work.tx.reports().mark_outage(cell, around)? {
            changes.excused.insert(failure.id);
            changes.touch(failure.report.subscriber, failure.report.time);
        }
    }
    Ok(())
}

/// Judges the failures in `changed`, and those that look back on them, both as they stood and as they stand now.
fn judge_subscriber(work: &mut Work, subscriber: &Party, changed: TimeRange, changes: &Changes) -> Result<()> {
    let group = work.tx.reference().subscriber(subscriber)?.and_then(|subscriber| subscriber.group);
    let settings = &work.cache.settings.rules(group.as_deref()).auth_failure;
    let reach = changed.widened(window_seconds(settings));

    let mut window_before = FailureWindow::new(settings);
    let mut window_now = FailureWindow::new(settings);
    let lead_in = TimeRange { first: reach.first, last: changed.first - 1 };
    for failure in work.tx.reports().failures(subscriber, lead_in, DEPTH as u32)? {
        window_before.push(&failure);
        window_now.push(&failure);
    }

    let mut guard = FloodGuard::new(&mut work.judgements);
    let mut order = FeedOrder::FIRST;
    let mut seen_after_changes = 0;
    work.tx.reports().each_failure(subscriber, TimeRange { first: changed.first, last: reach.last }, |failure| {
        let now = window_now.judge(&failure);
        seen_after_changes += usize::from(failure.report.time > changed.last);

        let before = if let Some(place) = changes.new.get(&failure.id) {
            order = order.max(*place);
            None
        } else {
            let in_outage = failure.in_outage && !changes.excused.contains(&failure.id);
            window_before.judge(&StoredFailure { in_outage, ..failure })
        };
        guard.update(order, before, now);

        if seen_after_changes < DEPTH { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    guard.finish();
    Ok(())
}
