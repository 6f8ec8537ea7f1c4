//! Finds the case that a person has named, or says why it is not there.

use anyhow::{Result, bail};

use crate::Error;
use crate::model::{Case, CaseId};
use crate::store::Tx;

pub fn existing_case(tx: &Tx, id: CaseId) -> Result<Case> {
    if let Some(into) = tx.merged_into(id)? {
        bail!(Error::CaseMerged { id: id.0, into: into.0 });
    }
    Ok(tx.case(id)?.ok_or(Error::NoSuchCase(id.0))?)
}
