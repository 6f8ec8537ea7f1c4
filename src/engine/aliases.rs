//! Puts the address that an alias number stood for in its place, so that the rules see who was really called.

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::model::Direction;
use crate::rules::Arrival;

pub fn resolve(work: &Work, batch: &mut Batch) -> Result<()> {
    let plan = &work.cache.settings.global.aliases;
    if !work.tx.aliases().any()? {
        return Ok(());
    }

    for Arrival { record, .. } in batch.bins.records.iter_mut().flatten() {
        let Some(line) = record.subscriber() else { continue };
        let Some(alias) = record.other_party().filter(|other| plan.has(other)) else { continue };
        let Some(address) = work.tx.aliases().address_at(line, alias, record.start)? else { continue };
        match record.direction {
            Direction::Out => record.callee = Some(address),
            Direction::In => record.caller = Some(address),
        }
    }
    Ok(())
}
