//! What the operator's policy advises for a case.

use crate::model::Case;
use crate::model::settings::{Desk, Policy};

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Recommendation {
    pub action: String,
    pub advice: String,
}

pub fn recommendations(case: &Case, desk: &Desk) -> Vec<Recommendation> {
    let severe_enough = |policy: &&Policy| policy.min_severity.is_none_or(|least| case.score.severity() >= least);
    let for_type = |fraud_type| {
        desk.policy.iter().filter(severe_enough).filter(move |policy| policy.fraud_type.as_ref() == fraud_type)
    };
    let fraud_type = Some(&case.fraud_type).filter(|own| for_type(Some(*own)).next().is_some());
    let mut chosen: Vec<Recommendation> = Vec::new();
    for action in for_type(fraud_type).flat_map(|policy| &policy.recommend) {
        if chosen.iter().all(|other| other.action != *action) {
            chosen.push(Recommendation {
                action: action.clone(),
                advice: desk.actions.get(action).cloned().unwrap_or_default(),
            });
        }
    }
    chosen
}
