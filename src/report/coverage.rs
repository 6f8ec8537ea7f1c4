//! What a feed has and lacks, in words and as JSON. `inspect` says it of a file, and `status` of the store.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::app::{BlindRule, Coverage, Detail};
use crate::model::Word;
use crate::model::text::thousands;

/// Gives labels and texts: the shares of the calls, and what is lacking.
pub fn facts(coverage: &Coverage) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    let calls = coverage.calls();
    if calls > 0 {
        let share = |detail| percent(coverage.count(detail), calls);
        let shares = format!(
            "{}: {} out and {} in; {} have talk time",
            thousands(calls),
            share(Detail::OutgoingCalls),
            share(Detail::IncomingCalls),
            share(Detail::Durations),
        );
        facts.push(("Calls", shares));
    }

    let lacks: Vec<_> = coverage.lacks().into_iter().map(Detail::absence).collect();
    if !lacks.is_empty() {
        facts.push(("Lacks", lacks.join(", ")));
    }
    facts
}

/// Says, for each thing that is lacking, which rules cannot fire for want of it.
pub fn blind_sentences(coverage: &Coverage) -> Vec<String> {
    let mut rules_by_lack = BTreeMap::<Detail, Vec<&str>>::new();
    for BlindRule { rule, lacks } in coverage.blind_rules() {
        if let Some(first) = lacks.first() {
            rules_by_lack.entry(*first).or_default().push(rule.word());
        }
    }
    rules_by_lack.iter().map(|(lack, rules)| format!("{} cannot fire: {}", rules.join(", "), lack.absence())).collect()
}

pub fn json(coverage: &Coverage) -> Value {
    let calls = coverage.calls();
    let share = |detail| (calls > 0).then(|| coverage.count(detail) as f64 / calls as f64);
    let counts: Map<_, _> =
        Detail::ALL.iter().map(|detail| (detail.word().to_owned(), coverage.count(*detail).into())).collect();
    json!({
        "records": coverage.records(),
        "calls": calls,
        "share_out": share(Detail::OutgoingCalls),
        "share_in": share(Detail::IncomingCalls),
        "with": counts,
        "lacks": coverage.lacks(),
        "cannot_fire": coverage.blind_rules(),
    })
}

/// Only none is `0%`, and only all is `100%`.
fn percent(part: u64, whole: u64) -> String {
    match (200 * part + whole) / (2 * whole) {
        0 if part > 0 => "under 1%".into(),
        100 if part < whole => "over 99%".into(),
        rounded => format!("{rounded}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::percent;

    #[test]
    fn a_share_is_never_rounded_to_none_or_all() {
        let shares = [0, 1, 333, 999, 1000].map(|part| percent(part, 1000));
        assert_eq!(shares, ["0%", "under 1%", "33%", "over 99%", "100%"]);
    }
}
