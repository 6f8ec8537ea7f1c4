//! Tries the tokens of withheld calls on the suspects.

use anyhow::Result;

use super::work::Work;
use crate::model::{Cap, CapHit, Finding, FindingId, FraudType, HiddenCall, Ident, Judgement, Rule, Score};
use crate::signalling::tokens::Recipe;

const MAX_COINCIDENCE: f64 = 0.1;
/// Low, so that a presumption joins a case and never opens one.
const POINTS: u32 = 25;

pub fn presume_callers(work: &mut Work, calls: Vec<HiddenCall>) -> Result<()> {
    if calls.is_empty() {
        return Ok(());
    }
    let recipe = Recipe::from(&work.cache.settings.global.tokens);
    // With more suspects than this, a short token would fit some of them by chance.
    let limit = Cap::Suspects.limit();
    let mut suspects = work.tx.suspects(limit as u32 + 1)?;
    if let Some(left_out) = suspects.drain(limit.min(suspects.len())..).next() {
        work.judgements.push((u32::MAX, Judgement::Capped(CapHit::new(Cap::Suspects, left_out))));
    }
    let numbers: Vec<_> = suspects.iter().map(ToString::to_string).collect();
    for HiddenCall { time, callee, token } in calls {
        let chance = recipe.coincidence(&token, suspects.len());
        for (suspect, _) in
            suspects.iter().zip(&numbers).filter(|(_, number)| chance <= MAX_COINCIDENCE && recipe.fits(&token, number))
        {
            let event = time.0 ^ i64::from(Ident::new(&token.seed).digest()) << 31;
            let id =
                FindingId { rule: Rule::Blacklist, subject: suspect.clone(), topic: "presumed caller".into(), event };
            let reason = format!(
                "Presumed, not proved: a withheld call to {callee} had a token that fits {suspect}. The chance of a coincidence is {:.2}%",
                (100.0 * chance).max(0.01)
            );
            let finding = Finding::new(id, time, Score::capped(POINTS), FraudType::UNCLASSIFIED, reason);
            work.judgements.push((u32::MAX, Judgement::Found(finding)));
        }
    }
    Ok(())
}
