//! `wangiri`: a foreign number, or a range, that rings many subscribers and hangs up.

use serde::Deserialize;

use super::correlation::{IndexEntry, Observation, Ruling, Window, duration, grouped, lines, others, range_of};
use super::detail::Detail;
use super::detector::Detector;
use crate::model::text::{counted, thousands};
use crate::model::{Cap, Direction, FraudType, Link, Party, Rule, Score, Service, Sighting, Topic};
use crate::settings::{Count, Days, Percent, Settings, Within};

/// The range takes the last link, and stands for the rest of its numbers.
const MAX_LINKED: usize = Cap::Links.limit() - 1;

/// The `[wangiri]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct Wangiri {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    victims: Count,
    days: Days,
    brief_seconds: Within<0, 60>,
    brief_percent: Percent,
}

impl Detector for Wangiri {
    const DESCRIPTION: &str = "A foreign number or range that rings many subscribers and hangs up";
    const READS: &[Detail] = &[Detail::IncomingCalls];
    const TOPICS: &[Topic] = &[Topic::Ring];

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// It files calls even when it is off, because `irsf` needs them to tell a ring from a wangiri's victims.
    #[inline]
    fn observe(observation: Observation, into: &mut Vec<IndexEntry>) {
        let Observation { context, record, noticed, .. } = observation;
        if noticed.is_abroad
            && record.direction == Direction::In
            && record.service == Service::Voice
            && let Some(caller) = record.other_party()
            && !context.reference.lists.allows(caller, record.start)
            && let Some(range) = range_of(caller)
        {
            into.push(observation.entry(Topic::Ring, range, caller.0.clone()));
        }
    }

    fn days_before(settings: &Settings, group: Option<&str>) -> i64 {
        settings.rules(group).wangiri.days.0 - 1
    }

    fn judge_window<'a>(_: Topic, window: &Window<'a>) -> Vec<Ruling<'a>> {
        // A campaign spans subscriber groups, so it is judged by the general settings.
        let settings = &window.settings.rules(None).wangiri;
        if !settings.enabled {
            return Vec::new();
        }
        let whole_range: Vec<_> = window.sightings.iter().collect();
        if let Some(ruling) = campaign(settings, window, &whole_range) {
            return vec![ruling];
        }

        // One number may hide in a range whose other callers are honest.
        let by_number = grouped(window.sightings, |call| &call.other);
        by_number.values().filter_map(|calls| campaign(settings, window, calls)).collect()
    }
}

fn campaign<'a>(settings: &Wangiri, window: &Window<'a>, calls: &[&'a Sighting]) -> Option<Ruling<'a>> {
    let is_brief = |call: &&Sighting| i64::from(call.seconds) <= settings.brief_seconds.0;
    let brief: Vec<_> = calls.iter().copied().filter(is_brief).collect();
    let victims = lines(brief.iter().copied());
    let is_campaign = settings.victims.is_reached_by(victims.len())
        && window.today.contains(brief.last()?.time)
        && settings.brief_percent.is_met(brief.len(), calls.len());
    if !is_campaign {
        return None;
    }

    let subject = Party(brief.first()?.other.clone());
    let numbers = others(brief.iter().copied());
    let who = match numbers.len() {
        1 => subject.to_string(),
        count => format!("{} of the range {}*", counted(count as u64, "number"), window.key),
    };
    let is_return = |call: &&Sighting| numbers.contains(&call.other) && victims.contains(&call.line);
    let rang_back = match lines(window.companions.iter().filter(is_return)).len() {
        0 => String::new(),
        count => format!("; {count} rang back"),
    };
    let reason = format!(
        "{who} rang {} subscribers within {} and hung up{rang_back}",
        thousands(victims.len() as u64),
        duration(&brief)
    );

    let id = window.finding_id(Rule::Wangiri, &subject);
    let mut ruling = window.ruling(id, settings.score, &settings.fraud_type, reason, brief)?;
    let linked = numbers.into_iter().take(MAX_LINKED).map(|number| Link::number(&Party(number.clone())));
    ruling.finding.links = linked.chain([Link::range(&Party::new(window.key))]).collect();
    Some(ruling)
}
