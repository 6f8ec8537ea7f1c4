//! Authentication failure reports: storing them, finding outages, and judging their subscribers.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::Work;
use crate::detect::auth_failure::{judge, outage_period, points, window_seconds};
use crate::model::{CellId, FailureReport, Instant, Party, Span};

/// How many of one subscriber's failures are judged in one batch; more add nothing to know.
const MOST_JUDGED: u32 = 5000;

/// For each subscriber, the times of the failures that are new or newly explained.
type Touched = BTreeMap<Party, Span>;

pub fn take_in(work: &mut Work, reports: Vec<(u32, FailureReport)>) -> Result<()> {
    let settings = &work.knowledge.settings.rules(None).auth_failure;
    let (mut touched, mut periods, mut orders) = (Touched::new(), BTreeSet::new(), BTreeMap::new());
    for (order, mut report) in reports {
        report.subscriber = work.tx.line_of(&report.subscriber)?;
        let id = work.tx.add_failure(&report)?;
        work.tally.count(id.is_some());
        let Some(id) = id else { continue };
        orders.insert(id, order);
        touch(&mut touched, report.subscriber, report.time);
        if let Some(cell) = report.cell {
            let period = outage_period(settings, report.time);
            periods.extend(
                [period.first - 1, period.first, period.last + 1]
                    .map(|time| (cell.clone(), outage_period(settings, time).first)),
            );
        }
    }
    for (cell, time) in periods {
        excuse_outage(work, &cell, time, &mut touched)?;
    }

    for (subscriber, span) in touched {
        let group = work.tx.subscriber(&subscriber)?.and_then(|subscriber| subscriber.group);
        let settings = &work.knowledge.settings.rules(group.as_deref()).auth_failure;
        let failures = work.tx.failures(&subscriber, span.widened(window_seconds(settings)), MOST_JUDGED)?;
        let mut order = 0;
        for index in failures.partition_point(|failure| failure.report.time < span.first)..failures.len() {
            order = orders.get(&failures[index].id).map_or(order, |&own| order.max(own));
            work.judgements.extend(judge(settings, &failures[..=index]).map(|judgement| (order, judgement)));
        }
    }
    Ok(())
}

fn touch(touched: &mut Touched, subscriber: Party, time: Instant) {
    touched.entry(subscriber).and_modify(|span| *span = span.union(Span::at(time))).or_insert(Span::at(time));
}

fn excuse_outage(work: &Work, cell: &CellId, time: Instant, touched: &mut Touched) -> Result<()> {
    let settings = &work.knowledge.settings.rules(None).auth_failure;
    let period = outage_period(settings, time);
    let around = period.widened(period.last - period.first + 1);
    if work.tx.lines_failed(cell, around, settings.outage_lines.0 as usize, |kind| points(settings, kind) > 0)? {
        work.tx.mark_outage(cell, around)?.into_iter().for_each(|(subscriber, time)| touch(touched, subscriber, time));
    }
    Ok(())
}
