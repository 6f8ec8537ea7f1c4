//! Answers the questions that a cluster's members ask each other.

use anyhow::Result;

use crate::app::App;
use crate::engine::history;
use crate::engine::protocol::{self, Enquiry};
use crate::store::{Packed, ReadTx};

/// A replica of the changes since this revision is a whole one.
const BEFORE_ANY_REVISION: i64 = -1;

pub fn answer(app: &App, question: &[u8]) -> Result<Vec<u8>> {
    match protocol::decode(question)? {
        Enquiry::Reference(held) => protocol::encode(&app.store.read(|tx| newer_reference(tx, held))?),
        Enquiry::Records(line, span) => {
            let mut records = Packed::default();
            records.add(&app.store.read(|tx| history(tx, &line, span))?)?;
            protocol::encode(&records)
        }
        Enquiry::Habits(line) => protocol::encode(&app.rules().habits(&line)?),
    }
}

/// Gives the store's revision and a replica of its reference data, unless the worker holds that revision.
fn newer_reference(tx: &ReadTx, held: i64) -> Result<Option<(i64, Vec<u8>)>> {
    let revision = tx.meta().revisions()?.reference;
    if revision == held {
        return Ok(None);
    }
    // A coordinator that was restored from a backup is behind its workers.
    let since = if held < revision { held } else { BEFORE_ANY_REVISION };
    Ok(Some((revision, tx.replica().export(since)?)))
}
