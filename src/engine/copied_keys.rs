//! Looks in a case's history for the signs that its subject's A-key has been copied.

use anyhow::Result;

use crate::model::{Case, KeyStatus, Timestamp};
use crate::rules::copied_key::{FAILURE, RULES, period_after};
use crate::store::ReadTx;

/// Gives the case with the key status [`KeyStatus::Copied`], if a clone has kept up with an SSD update.
///
/// This is worked out on each reading, since the signs may be withdrawn by later records.
pub fn with_key_checked(tx: &ReadTx, case: Case) -> Result<Case> {
    if case.key_status == KeyStatus::NoKey {
        return Ok(case);
    }
    let updates = tx.actions().successful_updates(&case.subject)?;
    if updates.is_empty() {
        return Ok(case);
    }

    let settings = tx.meta().settings()?.into_settings().global.authentication;
    for update in updates {
        let period = period_after(&settings, update.time, Timestamp::horizon());
        let mut is_still_served =
            tx.reports().has_failure_after(&case.subject, FAILURE, period, update.last_failure)?;
        for rule in RULES {
            is_still_served |= tx.findings().any_began_in(&case.subject, rule, period)?;
        }
        if is_still_served {
            return Ok(Case { key_status: KeyStatus::Copied, ..case });
        }
    }
    Ok(case)
}
