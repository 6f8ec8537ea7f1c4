//! What an action is aimed at, read from what a person typed.

use anyhow::Result;

use crate::model::{ActionRequest, ActionSpec, Mobile, MobileState, Numbering, Party};
use crate::store::ReadTx;

pub struct Target {
    /// The line, the address or the value to list.
    pub party: Party,
    /// The line's mobile, if this authentication centre holds it.
    pub mobile: Option<(Mobile, MobileState)>,
}

impl Target {
    /// Reads a request's target as its kind of action needs it. The inner error says why it cannot be read so.
    pub(super) fn of(tx: &ReadTx, request: &ActionRequest, numbering: &Numbering) -> Result<Result<Self, String>> {
        let typed = &request.target;
        let text = typed.trim();
        let not_an_address = || format!("{typed:?} is not an address; write it like +447700900100");

        let party = match &request.spec {
            ActionSpec::Blacklist { entry, .. } => {
                entry.normalise(text, numbering).map(Party).map_err(|cause| format!("{entry} {typed:?} {cause}"))
            }
            ActionSpec::BlockSender => Ok(numbering.party(text)),
            ActionSpec::BlockSmsc => numbering.address(text).ok_or_else(not_an_address),
            ActionSpec::BlockRange => numbering.prefix(text).ok_or_else(not_an_address),
            _ => return Ok(Ok(Self::line(tx, typed, &numbering.party(text))?)),
        };
        Ok(party.map(|party| Self { party, mobile: None }))
    }

    /// Finds the line that a person means by a number or a MIN. `number` is `text` read as a number.
    pub fn line(tx: &ReadTx, text: &str, number: &Party) -> Result<Self> {
        let line = tx.reference().line_of(number)?;
        if let Some(mobile) = tx.mobiles().of_line(&line)? {
            return Ok(Self { party: line, mobile: Some(mobile) });
        }

        let may_be_a_min = !text.trim_start().starts_with('+') && tx.reference().subscriber(&line)?.is_none();
        if may_be_a_min
            && let Ok(min) = text.parse()
            && let Some((mobile, state)) = tx.mobiles().get(min)?
        {
            return Ok(Self { party: tx.reference().line_of(&mobile.party)?, mobile: Some((mobile, state)) });
        }
        Ok(Self { party: line, mobile: None })
    }

    pub fn mobile(&self) -> Option<&Mobile> {
        self.mobile.as_ref().map(|(mobile, _)| mobile)
    }
}
