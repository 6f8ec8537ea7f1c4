//! `destination`: countries new to the line, graded by their risk and the time spent on them.

use serde::Deserialize;

use super::daily::{Claim, Day, Records, countries, minutes, parties};
use super::detail::Detail;
use super::detector::{Detector, Directness};
use crate::model::{FraudType, MINUTE, Meter, Party, Score};
use crate::settings::Count;

/// The `[destination]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct Destination {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    score_severe: Score,
    minutes: Count,
    severe_minutes: Count,
}

impl Detector for Destination {
    const DESCRIPTION: &str = "Calls to countries that are new to the line";
    const READS: &[Detail] = &[Detail::Subscribers, Detail::OutgoingCalls, Detail::Callees, Detail::Durations];
    const DIRECTNESS: Directness = Directness::HowMuch;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn is_due(day: Day) -> bool {
        let settings = &day.context.rules.destination;
        settings.enabled && day.has_habits() && day.count(Meter::Unfamiliar) >= settings.minutes.0 * MINUTE
    }

    fn judge_day<'a>(day: Day<'a>, records: Records<'a>) -> Option<Claim<'a>> {
        let settings = &day.context.rules.destination;
        let is_new_country = |country| !day.profile.destinations.knows(country);
        let mut calls = day.unfamiliar(records.today);
        calls.retain(|call| call.other_party().and_then(Party::destination).is_some_and(is_new_country));
        if minutes(&calls) < settings.minutes.0 {
            return None;
        }

        let costly: Vec<_> = calls.iter().copied().filter(|call| day.is_costly(call)).collect();
        let is_severe = minutes(&costly) >= settings.severe_minutes.0 && parties(&costly).len() > 1;
        let score = if is_severe { settings.score_severe } else { settings.score };
        let grade = if is_severe { "Costly countries" } else { "Countries" };

        let behaviour = countries(&calls).join(", ");
        let reason = format!("{grade} new to this line ({behaviour}): {}", day.in_figures(&calls));
        // A second day abroad is what a holiday looks like, so it adds nothing.
        Some(Claim { behaviour, grows_with_repeats: false, ..Claim::new(score, &settings.fraud_type, reason, calls) })
    }
}
