//! What the store knows of a name that ENUM asks about.

use anyhow::Result;

use super::dns::{LookUp, Question};
use crate::model::Timestamp;
use crate::store::ReadTx;

pub fn look_up_in(tx: &ReadTx, question: &Question, now: Timestamp) -> Result<LookUp> {
    if let Question::Public(number) | Question::Private(number) = question
        && let [only] = &tx.domains().claims(number, now)?[..]
    {
        return Ok(LookUp::Route { uris: only.uris.reaching(number), seconds_left: only.expires - now });
    }
    // A resolver that is told that a name does not exist stops asking for those under it.
    let may_lead_further = match question {
        Question::Public(prefix) => tx.domains().has_claims_under(prefix, now)?,
        Question::Private(_) | Question::Context => tx.domains().has_private_claims(now)?,
    };
    Ok(if may_lead_further { LookUp::Prefix } else { LookUp::Nothing })
}
