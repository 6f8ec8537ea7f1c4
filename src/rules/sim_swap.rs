//! `sim-swap`: a new SIM in a new handset somewhere new, and then a run of one-time codes.

use serde::Deserialize;

use super::daily::{Claim, Day, Records};
use super::detail::Detail;
use super::detector::Detector;
use super::learning::is_code;
use crate::model::text::{lapse, or_blank};
use crate::model::{Direction, FraudType, HOUR, Link, Meter, Record, Rule, Score, TimeRange};
use crate::settings::{Count, Percent, Within};

/// The `[sim-swap]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct SimSwap {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    codes: Count,
    pub(super) hours: Within<1, 24>,
    at_home_percent: Percent,
}

impl Detector for SimSwap {
    const DESCRIPTION: &str = "A new SIM in a new handset, and then a run of one-time codes";
    const READS: &[Detail] = &[Detail::IncomingSms, Detail::Handsets, Detail::Sims];
    const EXPLAINS: &[Rule] = &[Rule::Velocity, Rule::Collision];

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn is_due(day: Day) -> bool {
        day.context.rules.sim_swap.enabled
            && day.count(Meter::Codes) > 0
            && hours_after_swap(day).is_some_and(|hours| hours.last >= day.learner.calendar.span(day.profile.day).first)
    }

    fn judge_day<'a>(day: Day<'a>, records: Records<'a>) -> Option<Claim<'a>> {
        let settings = &day.context.rules.sim_swap;
        let hours = hours_after_swap(day)?;
        let first = records.lately.iter().find(|record| record.start == hours.first)?;
        let is_new_sims = |record: &&Record| hours.contains(record.start) && record.imsi == first.imsi;
        let since_swap: Vec<_> = records.lately.iter().filter(is_new_sims).collect();
        let codes: Vec<_> = since_swap.iter().copied().filter(|record| is_code(record)).collect();

        // An owner with a new telephone signs in to things too, but at home, or between calls to friends.
        let rings_contacts =
            since_swap.iter().any(|record| record.direction == Direction::Out && day.is_contact(record));
        if !settings.codes.is_reached_by(codes.len()) || rings_contacts {
            return None;
        }
        let is_at_home =
            codes.iter().all(|code| code.cell.as_ref().is_some_and(|cell| day.profile.cells.knows(cell.0.mark())));
        let score = if is_at_home { settings.at_home_percent.of(settings.score) } else { settings.score };
        let place = match day.context.cell(first.cell.as_ref()) {
            _ if is_at_home => " in a usual place".into(),
            Some(cell) => format!(" in {}, a new place", cell.place()),
            None => String::new(),
        };

        let sim = or_blank(first.imsi.as_ref());
        let reason = format!(
            "A new SIM, {sim}, in a new handset{place}, then {} messages from short codes within {}, \
             and no call to a contact",
            codes.len(),
            lapse(codes.last()?.start - hours.first),
        );
        let links = Link::by_device(first).into_iter().collect();
        Some(Claim { behaviour: sim, links, ..Claim::new(score, &settings.fraud_type, reason, codes) })
    }
}

fn hours_after_swap(day: Day) -> Option<TimeRange> {
    let first = day.profile.swapped?;
    Some(TimeRange { first, last: first + day.context.rules.sim_swap.hours.0 * HOUR })
}
