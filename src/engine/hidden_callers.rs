//! Tries the tokens of withheld calls on the suspects.

use anyhow::Result;

use super::work::Work;
use crate::model::{Cap, CapHit, HiddenCall, Judgement};
use crate::rules::blacklist::presumed_caller;
use crate::signalling::tokens::Recipe;

pub fn try_tokens(work: &mut Work, calls: &[HiddenCall]) -> Result<()> {
    if calls.is_empty() {
        return Ok(());
    }
    let settings = &work.cache.settings;
    let recipe = Recipe::from(&settings.global.tokens);

    // With more suspects than this, a short token would fit some of them by chance.
    let limit = Cap::Suspects.limit();
    let mut suspects = work.tx.tokens().suspects(limit as u32 + 1)?;
    if let Some(left_out) = suspects.get(limit) {
        work.conclude([Judgement::Capped(CapHit::new(Cap::Suspects, left_out))]);
    }
    suspects.truncate(limit);

    let numbers: Vec<String> = suspects.iter().map(ToString::to_string).collect();
    for call in calls {
        let coincidence = recipe.coincidence(&call.token, suspects.len());
        let fitting = suspects.iter().zip(&numbers).filter(|(_, number)| recipe.fits(&call.token, number));
        let suspects = fitting.map(|(suspect, _)| suspect);
        let findings = presumed_caller(&settings.rules(None).blacklist, call, suspects, coincidence);
        work.conclude(findings.into_iter().map(Judgement::Found));
    }
    Ok(())
}
