//! Seeing through what hides a party: aliases become their addresses, and tokens are tried on suspects.

use anyhow::Result;

use super::{Batch, Work};
use crate::model::{Direction, Finding, FindingId, FraudType, HiddenCall, Ident, Judgement, Rule, Score};
use crate::network::token::Recipe;

/// With more suspects than this, a short token fits some of them by chance.
const MOST_SUSPECTS: u32 = 2000;
const MOST_COINCIDENCE: f64 = 0.1;
/// Low, so that a presumption joins a case and never opens one.
const POINTS: u32 = 25;

pub fn resolve_aliases(work: &Work, batch: &mut Batch) -> Result<()> {
    let plan = &work.knowledge.settings.desk.aliases;
    if !work.tx.has_aliases()? {
        return Ok(());
    }
    for record in batch.records.iter_mut().flatten().map(|arrival| &mut arrival.record) {
        let Some((line, alias)) = record.subscriber().zip(record.other_party().filter(|other| plan.has(other))) else {
            continue;
        };
        if let Some(address) = work.tx.address_at(line, alias, record.start)? {
            *(if record.direction == Direction::Out { &mut record.callee } else { &mut record.caller }) = Some(address);
        }
    }
    Ok(())
}

pub fn presume_callers(work: &mut Work, calls: Vec<HiddenCall>) -> Result<()> {
    let (recipe, suspects) =
        (Recipe::default(), if calls.is_empty() { Vec::new() } else { work.tx.suspects(MOST_SUSPECTS)? });
    let numbers: Vec<_> = suspects.iter().map(ToString::to_string).collect();
    for HiddenCall { time, callee, token } in calls {
        let chance = recipe.coincidence(&token, suspects.len());
        for (suspect, _) in suspects
            .iter()
            .zip(&numbers)
            .filter(|(_, number)| chance <= MOST_COINCIDENCE && recipe.fits(&token, number))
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
