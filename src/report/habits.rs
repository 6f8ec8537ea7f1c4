//! A line's last day against its profile.

use serde_json::{Value, json};

use crate::app::Habits;
use crate::model::text::counted;
use crate::model::{GroupMove, Meter, Money, Zone};

/// The meters that are shown, each with its name.
const METERS: [(Meter, &str); 11] = [
    (Meter::Calls, "calls"),
    (Meter::Seconds, "minutes"),
    (Meter::Strangers, "to strangers"),
    (Meter::Abroad, "abroad"),
    (Meter::Night, "at night"),
    (Meter::Sms, "SMS"),
    (Meter::Incoming, "incoming"),
    (Meter::Spend, "spend"),
    (Meter::Roaming, "roaming"),
    (Meter::Waiting, "call waiting"),
    (Meter::Bridged, "three-way"),
];

/// A smaller value would be shown as 0.0, so a meter that never reaches this has no row.
const MIN_SHOWN: f64 = 0.05;
/// A day is marked as far above the usual from this multiple of it.
const FAR_ABOVE: f64 = 3.0;

/// One meter's values, in the units that are shown.
struct Reading {
    meter: Meter,
    name: &'static str,
    last_day: f64,
    usual: f64,
}

fn readings(habits: &Habits) -> [Reading; METERS.len()] {
    METERS.map(|(meter, name)| {
        // Seconds are shown as minutes, and hundredths as whole money.
        let unit = match meter {
            Meter::Seconds => 60.0,
            Meter::Spend => 100.0,
            _ => 1.0,
        };
        let last_day = f64::from(habits.profile.today[meter]) / unit;
        let usual = f64::from(habits.profile.usual[meter]) / unit;
        Reading { meter, name, last_day, usual }
    })
}

fn destinations(habits: &Habits) -> Vec<String> {
    habits.profile.destinations.learnt().iter().map(|code| format!("+{code}")).collect()
}

fn spent_last_month(habits: &Habits) -> Money {
    Money::from_hundredths(habits.profile.last_month.spend)
}

/// The lines are at most 60 columns wide, but for a long list of countries.
pub fn lines(habits: &Habits, zone: Zone) -> Vec<String> {
    let Habits { profile, day, moves } = habits;
    let learnt = counted(profile.days_learnt.into(), "day");
    let mut lines = vec![match profile.group {
        Some(group) => format!("A {group} user, learnt from {learnt}."),
        None => format!("Too new to have habits: learnt from {learnt}."),
    }];

    let date = day.in_zone(zone).format("%b %d").to_string();
    lines.push(format!("{:13}{date:>8}{:>8}", "", "usual"));
    for Reading { meter, name, last_day, usual } in readings(habits) {
        if last_day.max(usual) >= MIN_SHOWN {
            let decimals = if matches!(meter, Meter::Spend) { 2 } else { 0 };
            let is_far_above = profile.group.is_some() && last_day >= FAR_ABOVE * usual.max(1.0);
            let remark = if is_far_above { "  far above" } else { "" };
            lines.push(format!("{name:13}{last_day:8.decimals$}{usual:8.1}{remark}"));
        }
    }

    let countries = destinations(habits);
    if !countries.is_empty() {
        lines.push(format!("Rings {}.", countries.join(", ")));
    }
    let spent = spent_last_month(habits);
    if spent.0 > 0 {
        lines.push(format!("Spent {} last month.", spent.rounded()));
    }
    for GroupMove { time, from, to } in moves {
        lines.push(format!("From {from} to {to} on {}.", time.in_zone(zone).date_naive()));
    }
    lines
}

pub fn json(habits: &Habits, zone: Zone) -> Value {
    let two_decimals = |value: f64| json!((value * 100.0).round() / 100.0);
    let mut usual = json!({});
    let mut that_day = json!({});
    for reading in readings(habits) {
        let key = reading.name.to_lowercase().replace([' ', '-'], "_");
        usual[&key] = two_decimals(reading.usual);
        that_day[&key] = two_decimals(reading.last_day);
    }

    let moves: Value = habits
        .moves
        .iter()
        .map(|GroupMove { time, from, to }| json!({ "time": time.rfc3339(zone), "from": from, "to": to }))
        .collect();
    json!({
        "usage_group": habits.profile.group,
        "days_learnt": habits.profile.days_learnt,
        "usual": usual,
        "day": habits.day.rfc3339(zone),
        "that_day": that_day,
        "destinations": destinations(habits),
        "last_month": spent_last_month(habits),
        "moves": moves,
    })
}
