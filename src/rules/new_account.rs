//! `new-account`: heavy or costly use soon after activation, or a confirmed fraudster's ways.

use serde::Deserialize;

use super::daily::{Claim, Day, Records, dialled, minutes, parties};
use super::detail::Detail;
use super::detector::{Detector, Directness, Need};
use crate::model::text::counted;
use crate::model::{DAY, Direction, FraudType, MINUTE, Meter, Record, Rule, Score};
use crate::settings::{Count, Percent, Within};

/// The `[new-account]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct NewAccount {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    days: Within<1, 365>,
    minutes: Count,
    numbers: Count,
    incoming_percent: Percent,
    abroad_minutes: Count,
    abroad_numbers: Count,
    shared_numbers: Count,
}

impl Detector for NewAccount {
    const DESCRIPTION: &str = "Heavy or costly use soon after activation, or a confirmed fraud's handset or numbers";
    const NEEDS: Need = Need::ActivationDates;
    const READS: &[Detail] = &[Detail::Subscribers];
    const DIRECTNESS: Directness = Directness::WhatIsDialled;
    const EXPLAINS: &[Rule] = &[Rule::Irsf];

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn is_due(day: Day) -> bool {
        let settings = &day.context.rules.new_account;
        let is_heavy = day.count(Meter::Seconds) >= MINUTE * settings.minutes.0.min(settings.abroad_minutes.0);
        settings.enabled && (is_heavy || !day.context.reference.convicted.is_empty()) && age_in_days(day).is_some()
    }

    fn judge_day<'a>(day: Day<'a>, records: Records<'a>) -> Option<Claim<'a>> {
        let settings = &day.context.rules.new_account;
        let when = match age_in_days(day)? {
            0 => "On the day of its activation".to_owned(),
            days => format!("{} after its activation", counted(days.unsigned_abs(), "day")),
        };
        let sign = use_abroad(day, records.today)
            .or_else(|| heavy_use(day, records.today))
            .or_else(|| convicted_handset(day, records.today))
            .or_else(|| convicted_numbers(day, records))?;

        let reason = format!("{when}, {}", sign.words);
        Some(Claim {
            behaviour: sign.name.into(),
            ..Claim::new(settings.score, &settings.fraud_type, reason, sign.calls)
        })
    }
}

/// One of the things that give a new line away.
struct Sign<'a> {
    /// What a verdict of honest vouches for.
    name: &'static str,
    words: String,
    calls: Vec<&'a Record>,
}

/// `None` once the line is no longer new.
fn age_in_days(day: Day) -> Option<i64> {
    let activated = day.context.account?.activated?;
    let age = day.learner.calendar.span(day.profile.day).last - activated;
    (0..day.context.rules.new_account.days.0 * DAY).contains(&age).then_some(age / DAY)
}

fn use_abroad<'a>(day: Day<'a>, today: &'a [Record]) -> Option<Sign<'a>> {
    let settings = &day.context.rules.new_account;
    let calls: Vec<_> = dialled(today).filter(|call| day.learner.is_abroad(call)).collect();
    if minutes(&calls) < settings.abroad_minutes.0 || !settings.abroad_numbers.is_reached_by(parties(&calls).len()) {
        return None;
    }
    Some(Sign { name: "abroad", words: format!("abroad: {}", day.in_figures(&calls)), calls })
}

fn heavy_use<'a>(day: Day<'a>, today: &'a [Record]) -> Option<Sign<'a>> {
    let settings = &day.context.rules.new_account;
    let calls: Vec<_> = dialled(today).collect();
    let incoming = today.iter().filter(|record| record.direction == Direction::In).count();
    let is_heavy = minutes(&calls) >= settings.minutes.0 * day.context.calls_allowed() as i64
        && settings.numbers.is_reached_by(parties(&calls).len());
    if !is_heavy || settings.incoming_percent.is_exceeded(incoming, calls.len()) {
        return None;
    }
    Some(Sign { name: "heavy", words: format!("{}, and {incoming} incoming", day.in_figures(&calls)), calls })
}

fn convicted_handset<'a>(day: Day<'a>, today: &'a [Record]) -> Option<Sign<'a>> {
    today.iter().find_map(|record| {
        let device = record.device.as_ref()?;
        let (case, convicted_line) = day.context.reference.convicted.handsets.get(&device.handset())?;
        if convicted_line == day.line {
            return None;
        }
        let words = format!("it used handset {device} of case {case}, a confirmed fraud");
        Some(Sign { name: "handset", words, calls: vec![record] })
    })
}

fn convicted_numbers<'a>(day: Day<'a>, records: Records<'a>) -> Option<Sign<'a>> {
    let case_of = |call: &Record| {
        let (case, convicted_line) = day.context.reference.convicted.numbers.get(call.other_party()?)?;
        (convicted_line != day.line).then_some(*case)
    };
    let case = dialled(records.today).find_map(case_of)?;
    let calls: Vec<_> = dialled(records.lately).filter(|call| case_of(call) == Some(case)).collect();
    let numbers = parties(&calls).len();
    if !day.context.rules.new_account.shared_numbers.is_reached_by(numbers) {
        return None;
    }
    let words = format!("it rang {numbers} of the numbers of case {case}, a confirmed fraud");
    Some(Sign { name: "circle", words, calls })
}
