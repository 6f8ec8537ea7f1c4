//! Puts the SMS signalling of captures through the firewall's checks.

use anyhow::Result;

use super::batch::Batch;
use super::work::Work;
use crate::reference::Watched;
use crate::signalling::sms::Screening;

pub fn take_in(work: &mut Work, watched: &Watched, batch: &mut Batch) -> Result<()> {
    let mut screening = Screening::new(work.tx, work.cache, watched);
    for message in batch.sms.drain(..) {
        let is_new = work.tx.sms().add_captured(&message)?;
        work.tally.count(is_new);
        if is_new {
            // A capture is given no mask, and so needs no random numbers.
            screening.screen(&message, &mut || Ok(0))?;
        }
    }
    work.conclude(screening.finish()?);
    Ok(())
}
