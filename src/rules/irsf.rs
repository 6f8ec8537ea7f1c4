//! `irsf`: international revenue share fraud. One line makes repeated, long or parallel calls to costly numbers
//! that it does not know, or many lines each make a call or two to the same one.

use serde::Deserialize;

use super::correlation::{IndexEntry, Observation, Ruling, Window, duration, grouped, lines, range_of};
use super::daily::{Claim, Day, Records, countries, minutes, parties};
use super::detail::Detail;
use super::detector::{Detector, Directness};
use super::is_costly;
use super::learning::{is_dialled, seconds};
use crate::model::{
    Direction, FindingId, FraudType, Ident, Link, MINUTE, Meter, Party, Record, Rule, Score, Sighting, Topic,
};
use crate::settings::{Count, Days, Prefix, Settings, Within};

/// The `[irsf]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct Irsf {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    score_burst: Score,
    score_night: Score,
    min_calls: Count,
    calls: Count,
    minutes: Count,
    numbers: Count,
    burst_calls: Count,
    burst_minutes: Count,
    overlap_seconds: Within<0, 3600>,
    overlaps: Count,
    ring_lines: Count,
    ring_days: Days,
    ring_seconds: Count,
    pub(super) price_factor: Count,
    pub(super) risky: Vec<Prefix>,
}

impl Detector for Irsf {
    const DESCRIPTION: &str = "Calls to costly foreign numbers, from one line or from a ring of lines";
    const READS: &[Detail] = &[Detail::Subscribers, Detail::OutgoingCalls, Detail::Callees, Detail::Durations];
    const DIRECTNESS: Directness = Directness::WhatIsDialled;
    const TOPICS: &[Topic] = &[Topic::Payout];

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn is_due(day: Day) -> bool {
        let settings = &day.context.rules.irsf;
        settings.enabled
            && day.count(Meter::Abroad) >= settings.min_calls.0
            && day.count(Meter::Unfamiliar) >= settings.minutes.0 * MINUTE
    }

    fn judge_day<'a>(day: Day<'a>, records: Records<'a>) -> Option<Claim<'a>> {
        let settings = &day.context.rules.irsf;
        let calls = suspect_calls(day, records);
        if !settings.min_calls.is_reached_by(calls.len()) || minutes(&calls) < settings.minutes.0 {
            return None;
        }

        let count = calls.len() as i64;
        let numbers = parties(&calls).len();
        let codes = countries(&calls);
        let overlaps = calls.windows(2).filter(|pair| pair[0].end() - pair[1].start > settings.overlap_seconds.0);
        let is_parallel = overlaps.count() >= settings.overlaps.0 as usize * day.context.calls_allowed();
        let is_nightly = calls.iter().all(|call| day.learner.is_night(call));
        let is_burst = count >= settings.burst_calls.0 && minutes(&calls) >= settings.burst_minutes.0;
        // A family is in one country, and has few telephones.
        let is_spread = count >= settings.calls.0 && (codes.len() > 1 || settings.numbers.is_reached_by(numbers));

        let score = if is_burst || is_parallel {
            settings.score_burst
        } else if is_spread || (is_nightly && numbers > 1 && count > settings.calls.0) {
            settings.score
        } else if is_nightly {
            settings.score_night
        } else {
            return None;
        };

        let at_night = if is_nightly { ", at night" } else { "" };
        let at_once = if is_parallel { ", several at once" } else { "" };
        let behaviour = codes.join(", ");
        let reason =
            format!("Costly numbers new to this line ({behaviour}){at_night}{at_once}: {}", day.in_figures(&calls));
        Some(Claim { behaviour, ..Claim::new(score, &settings.fraud_type, reason, calls) })
    }

    #[inline]
    fn observe(observation: Observation, into: &mut Vec<IndexEntry>) {
        let Observation { context, learner, profile, record, noticed } = observation;
        if noticed.is_abroad
            && !noticed.is_known
            && is_dialled(record)
            && seconds(record) > 0
            && is_costly(context, learner, profile, record)
            && let Some(callee) = record.other_party()
            && let Some(range) = range_of(callee)
        {
            into.push(observation.entry(Topic::Payout, range, callee.0.clone()));
        }
    }

    fn days_before(settings: &Settings, group: Option<&str>) -> i64 {
        settings.rules(group).irsf.ring_days.0 - 1
    }

    fn judge_window<'a>(_: Topic, window: &Window<'a>) -> Vec<Ruling<'a>> {
        // A ring spans subscriber groups, so it is judged by the general settings.
        let settings = &window.settings.rules(None).irsf;
        if !settings.enabled {
            return Vec::new();
        }
        let paying = window.sightings.iter().filter(|call| i64::from(call.seconds) >= settings.ring_seconds.0);
        let mut by_number = grouped(paying, |call| &call.other);

        // A number that rings subscribers is a relative, or a wangiri's bait whose callers are victims.
        for incoming in window.companions {
            by_number.remove(&incoming.other);
        }
        by_number.into_iter().flat_map(|(number, calls)| judge_ring(settings, window, number, calls)).collect()
    }
}

/// The day's calls to costly numbers that the line does not know.
fn suspect_calls<'a>(day: Day<'a>, records: Records<'a>) -> Vec<&'a Record> {
    // Revenue-share numbers are machines, which never ring for a talk.
    let is_talk = |record: &&Record| record.direction == Direction::In && record.is_conversation();
    let talks: Vec<_> = records.lately.iter().filter(is_talk).collect();
    let people = parties(&talks);

    let mut calls = day.unfamiliar(records.today);
    calls.retain(|call| day.is_costly(call) && call.other_party().is_some_and(|other| !people.contains(other)));
    calls
}

/// Gives a ruling for each line that rang the number, if they are enough to be a ring.
fn judge_ring<'a>(settings: &Irsf, window: &Window<'a>, number: &Ident, calls: Vec<&'a Sighting>) -> Vec<Ruling<'a>> {
    let callers = lines(calls.iter().copied()).len();
    let with_habits = lines(calls.iter().copied().filter(|call| call.is_novel)).len();
    // Lines with no habits yet may be a household that has always rung it, so each counts half.
    if !settings.ring_lines.is_reached_by(usize::midpoint(callers, with_habits)) {
        return Vec::new();
    }

    let minutes = calls.iter().map(|call| u64::from(call.seconds)).sum::<u64>() / 60;
    let reason = format!(
        "{callers} lines rang the same costly number, {number}, within {}: {minutes} min in all",
        duration(&calls)
    );
    let ruling_on = |(line, own): (&Party, Vec<&'a Sighting>)| {
        let id = FindingId { event: own.first()?.time.0, ..window.finding_id(Rule::Irsf, line) };
        let mut ruling = window.ruling(id, settings.score, &settings.fraud_type, reason.clone(), own)?;
        ruling.finding.links = vec![Link::number(&Party(number.clone())), Link::range(&Party::new(window.key))];
        ruling.finding.behaviour = number.to_string();
        Some(ruling)
    };
    grouped(calls, |call| &call.line).into_iter().filter_map(ruling_on).collect()
}
