//! Stores other systems' alarms, and puts the new ones to their rule.

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::model::{Judgement, Ordered};
use crate::rules::external;

pub fn take_in(work: &mut Work, batch: &mut Batch) -> Result<()> {
    for Ordered { order, item: alarm } in batch.alarms.drain(..) {
        let id = work.tx.reports().add_external_alarm(&alarm)?;
        work.tally.count(id.is_some());
        let Some(id) = id else { continue };

        let group = work.tx.reference().subscriber(&alarm.subject)?.and_then(|subscriber| subscriber.group);
        let settings = &work.cache.settings.rules(group.as_deref()).external;
        if let Some(finding) = external::judge(settings, id, &alarm) {
            work.judgements.push(Ordered::at(order, Judgement::Found(finding)));
        }
    }
    Ok(())
}
