//! A line's last day against its profile.

use serde_json::{Value, json};

use crate::app::Habits;
use crate::model::text::counted;
use crate::model::{GroupMove, Meter, Zone};

/// Each with its name, and how many of its units make one shown.
const SHOWN: [(Meter, &str, f64); 11] = [
    (Meter::Calls, "calls", 1.0),
    (Meter::Seconds, "minutes", 60.0),
    (Meter::Strangers, "to strangers", 1.0),
    (Meter::Abroad, "abroad", 1.0),
    (Meter::Night, "at night", 1.0),
    (Meter::Sms, "SMS", 1.0),
    (Meter::Incoming, "incoming", 1.0),
    (Meter::Spend, "spend", 100.0),
    (Meter::Roaming, "roaming", 1.0),
    (Meter::Waiting, "call waiting", 1.0),
    (Meter::Bridged, "three-way", 1.0),
];

/// Each measure's name, its value on the last day, and its usual one.
fn measures(Habits { profile, .. }: &Habits) -> impl Iterator<Item = (&'static str, f64, f64)> {
    SHOWN.into_iter().map(|(meter, name, unit)| {
        (name, f64::from(profile.today[meter]) / unit, f64::from(profile.usual[meter]) / unit)
    })
}

fn destinations(habits: &Habits) -> Vec<String> {
    habits.profile.destinations.learnt().iter().map(|code| format!("+{code}")).collect()
}

fn last_month(habits: &Habits) -> crate::model::Money {
    crate::model::Money::from_hundredths(habits.profile.last_month.spend)
}

/// At most 60 columns wide, but for a long list of countries.
pub fn lines(habits: &Habits, zone: Zone) -> Vec<String> {
    let Habits { profile, day, moves } = habits;
    let learnt = counted(profile.days_learnt.into(), "day");
    let mut lines = vec![match profile.group {
        Some(group) => format!("A {group} user, learnt from {learnt}."),
        None => format!("Too new to have habits: learnt from {learnt}."),
    }];
    lines.push(format!("{:13}{:>8}{:>8}", "", day.in_zone(zone).format("%b %d").to_string(), "usual"));
    for (name, last, usual) in measures(habits).filter(|(_, last, usual)| last.max(*usual) >= 0.05) {
        let times = if profile.group.is_some() && last >= 3.0 * usual.max(1.0) { "  far above" } else { "" };
        lines.push(format!("{name:13}{last:8.*}{usual:8.1}{times}", if name == "spend" { 2 } else { 0 }));
    }

    let countries = destinations(habits);
    if !countries.is_empty() {
        lines.push(format!("Rings {}.", countries.join(", ")));
    }
    let spent = last_month(habits);
    if spent.0 > 0 {
        lines.push(format!("Spent {} last month.", spent.rounded()));
    }
    for GroupMove { time, from, to } in moves {
        lines.push(format!("From {from} to {to} on {}.", time.in_zone(zone).date_naive()));
    }
    lines
}

pub fn json(habits: &Habits, zone: Zone) -> Value {
    let by_name = |pick: fn((f64, f64)) -> f64| -> Value {
        let entry = |(name, last, usual): (&str, _, _)| {
            (name.to_lowercase().replace([' ', '-'], "_"), (pick((last, usual)) * 100.0).round() / 100.0)
        };
        measures(habits).map(entry).collect()
    };
    let moved =
        |GroupMove { time, from, to }: &GroupMove| json!({ "time": time.rfc3339(zone), "from": from, "to": to });
    json!({
        "usage_group": habits.profile.group,
        "days_learnt": habits.profile.days_learnt,
        "usual": by_name(|(_, usual)| usual),
        "day": habits.day.rfc3339(zone),
        "that_day": by_name(|(last, _)| last),
        "destinations": destinations(habits),
        "last_month": last_month(habits),
        "moves": habits.moves.iter().map(moved).collect::<Value>(),
    })
}
