//! Finds the case that a person has named, or says why it is not there.

use anyhow::{Result, bail};

use crate::Error;
use crate::engine::with_key_checked;
use crate::model::{Case, CaseId};
use crate::store::ReadTx;

pub fn existing_case(tx: &ReadTx, id: CaseId) -> Result<Case> {
    if let Some(into) = tx.regrouping().merged_into(id)? {
        bail!(Error::CaseMerged { id: id.0, into: into.0 });
    }
    with_key_checked(tx, tx.cases().get(id)?.ok_or(Error::NoSuchCase(id.0))?)
}
