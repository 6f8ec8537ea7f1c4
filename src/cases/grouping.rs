//! Which findings make one alarm, and which alarms make one case.

use std::collections::BTreeMap;

use crate::model::{Candidate, DAY, Finding, Standing, TimeRange, Verdict};
use crate::settings::Cases;

pub fn window_seconds(settings: &Cases) -> i64 {
    settings.window_days.0 * DAY
}

/// Whether a finding belongs to this alarm, and is not the start of a new one.
pub fn continues(alarm: &Candidate, finding: &Finding, settings: &Cases) -> bool {
    let near = alarm.span.widened(window_seconds(settings));
    match alarm.standing {
        Standing::OpenCase(_) => true,
        Standing::NoCase => near.contains(finding.time),
        // Late records of a judged fraud are no news. Fraud that goes on is.
        Standing::Closed { verdict: Verdict::Fraud, through } => {
            TimeRange { last: through, ..near }.contains(finding.time)
        }
        // An analyst vouched for one behaviour at one strength, and only for a time.
        Standing::Closed { verdict: Verdict::Honest, through } => {
            TimeRange { last: through + settings.honest_days.0 * DAY, ..near }.contains(finding.time)
                && finding.score <= alarm.strongest
                && alarm.has_behaviour
        }
    }
}

/// Sorts a case's alarms into the sets that are joined by a subject or a link. Each alarm is given as its id and the
/// names of its subject and links. The sets come in the order of their first alarms.
pub fn joined_sets(alarms: &[(i64, Vec<String>)]) -> Vec<Vec<i64>> {
    let mut by_name = BTreeMap::<&str, Vec<usize>>::new();
    for (index, (_, names)) in alarms.iter().enumerate() {
        for name in names {
            by_name.entry(name).or_default().push(index);
        }
    }

    let mut is_placed = vec![false; alarms.len()];
    let mut sets = Vec::new();
    for first in 0..alarms.len() {
        let mut set = Vec::new();
        let mut waiting = vec![first];
        while let Some(index) = waiting.pop() {
            if !std::mem::replace(&mut is_placed[index], true) {
                let (id, names) = &alarms[index];
                set.push(*id);
                waiting.extend(names.iter().filter_map(|name| by_name.remove(name.as_str())).flatten());
            }
        }
        if !set.is_empty() {
            sets.push(set);
        }
    }
    sets
}
