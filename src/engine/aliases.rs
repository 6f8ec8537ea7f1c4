//! Puts the address that an alias number stood for in its place, so that the rules see who was really called.

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::model::Direction;

pub fn resolve_aliases(work: &Work, batch: &mut Batch) -> Result<()> {
    let plan = &work.cache.settings.global.aliases;
    if !work.tx.has_aliases()? {
        return Ok(());
    }
    for record in batch.bins.records.iter_mut().flatten().map(|arrival| &mut arrival.record) {
        let Some((line, alias)) = record.subscriber().zip(record.other_party().filter(|other| plan.has(other))) else {
            continue;
        };
        if let Some(address) = work.tx.address_at(line, alias, record.start)? {
            *(if record.direction == Direction::Out { &mut record.callee } else { &mut record.caller }) = Some(address);
        }
    }
    Ok(())
}
