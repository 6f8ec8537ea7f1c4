//! Whether a finding continues an alarm that is already there, or starts a new one.

use crate::model::settings::Cases;
use crate::model::{Candidate, DAY, Finding, Span, Standing, Verdict};

pub fn window_seconds(settings: &Cases) -> i64 {
    settings.window_days.0 * DAY
}

pub fn continues(alarm: &Candidate, finding: &Finding, settings: &Cases) -> bool {
    let near = alarm.span.widened(window_seconds(settings));
    match alarm.standing {
        Standing::OpenCase(_) => true,
        Standing::NoCase => near.contains(finding.time),
        // Late records of a judged fraud are no news. Fraud that goes on is.
        Standing::Closed { verdict: Verdict::Fraud, through } => Span { last: through, ..near }.contains(finding.time),
        Standing::Closed { verdict: Verdict::Honest, through } => {
            Span { last: through + settings.honest_days.0 * DAY, ..near }.contains(finding.time)
                && finding.score <= alarm.strongest
                && alarm.has_behaviour
        }
    }
}
