//! `simbox`: calls from one spot to ever new national numbers, none of which rings back.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::daily::{Claim, Day, Records, dialled, heard_from};
use super::detail::Detail;
use super::detector::{Detector, Directness};
use crate::model::{CellId, CellSite, Direction, FraudType, Link, Meter, Party, Record, Rule, Score};
use crate::settings::{Count, Percent};

/// How many of the other SIMs in its box one finding can name.
const MAX_PEERS: usize = 8;

/// The `[simbox]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct Simbox {
    enabled: bool,
    fraud_type: FraudType,
    score: Score,
    score_weak: Score,
    numbers: Count,
    today_percent: Percent,
    once_percent: Percent,
    cells: Count,
    fixed_percent: Percent,
    cell_percent: Percent,
    rung_back_percent: Percent,
    abroad_percent: Percent,
    firm_times: Count,
}

impl Detector for Simbox {
    const DESCRIPTION: &str = "Calls from one spot to ever new national numbers, none of which rings back";
    const READS: &[Detail] = &[Detail::Subscribers, Detail::OutgoingCalls, Detail::Callees, Detail::Cells];
    const DIRECTNESS: Directness = Directness::WhatIsDialled;
    const EXPLAINS: &[Rule] = &[Rule::Tumbling, Rule::NewAccount, Rule::Collision];

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn is_due(day: Day) -> bool {
        let context = day.context;
        let settings = &context.rules.simbox;
        let today = day.count(Meter::Strangers);
        let before: i64 = day.profile.strangers_before.iter().map(|&count| i64::from(count)).sum();
        // An unknown or suspended line is `unauthorized`'s business.
        let is_in_service = context
            .account
            .map_or(!context.reference.home.has_subscribers, |account| account.suspended_since.is_none());
        settings.enabled
            && settings.today_percent.is_met(today as usize, settings.numbers.0 as usize)
            && today + before >= settings.numbers.0
            && context.calls_allowed() == 1
            && is_in_service
    }

    fn judge_day<'a>(day: Day<'a>, Records { today, lately, .. }: Records<'a>) -> Option<Claim<'a>> {
        let settings = &day.context.rules.simbox;
        let times_rung = tally(dialled(lately).filter_map(Record::other_party));
        let is_rung_once = |other: &Party| other.is_line() && times_rung.get(other) == Some(&1);
        let calls: Vec<_> = dialled(lately).filter(|call| call.other_party().is_some_and(is_rung_once)).collect();
        let count = calls.len();

        let rung_back = count_rung_back(&calls, lately);
        let abroad = calls.iter().filter(|call| day.learner.is_abroad(call)).count();
        let mut cells = busiest_cells(&calls, settings.cells.0 as usize);
        let from_those_cells = cells.iter().map(|(_, calls)| calls).sum();
        let is_box = settings.numbers.is_reached_by(count)
            && settings.once_percent.is_met(count, dialled(lately).count())
            && !settings.rung_back_percent.is_exceeded(rung_back, count)
            && !settings.abroad_percent.is_exceeded(abroad, count)
            && settings.fixed_percent.is_met(from_those_cells, count)
            && calls.last()?.start >= today.first()?.start;
        if !is_box {
            return None;
        }

        cells.retain(|(_, calls)| settings.cell_percent.is_met(*calls, count));
        let cells: Vec<_> = cells.into_iter().map(|(cell, _)| cell).collect();
        let heard = heard_from(lately);
        let peers = times_rung.keys().copied().filter(|other| heard.contains(other));
        let links = links(day.line, &calls, &cells, peers);

        let place = |id: &&CellId| day.context.cell(Some(id)).map_or_else(|| format!("cell {id}"), CellSite::place);
        let places = cells.iter().map(place).collect::<Vec<_>>().join(" and ");
        let reason = format!(
            "Rang {count} numbers once each within 3 days, from {places}; {rung_back} of them rang or wrote back"
        );
        // Among few calls, a seller may by chance be rung back seldom. A second such day settles it.
        let is_thin = rung_back > 0 && (count as i64) < settings.firm_times.0 * settings.numbers.0;
        let score = if is_thin { settings.score_weak } else { settings.score };
        Some(Claim { links, ..Claim::new(score, &settings.fraud_type, reason, calls) })
    }
}

/// How often each value occurs.
fn tally<T: Ord>(values: impl Iterator<Item = T>) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    counts
}

/// How many of the calls went to somebody who was first heard from only afterwards.
fn count_rung_back(calls: &[&Record], lately: &[Record]) -> usize {
    let mut first_heard = BTreeMap::new();
    for record in lately.iter().filter(|record| record.direction == Direction::In) {
        first_heard.entry(record.other_party()).or_insert(record.start);
    }
    calls.iter().filter(|call| first_heard.get(&call.other_party()).is_some_and(|time| *time >= call.start)).count()
}

/// The cells with the most calls, each with its count.
fn busiest_cells<'a>(calls: &[&'a Record], how_many: usize) -> Vec<(&'a CellId, usize)> {
    let mut cells: Vec<_> = tally(calls.iter().filter_map(|call| call.cell.as_ref())).into_iter().collect();
    cells.sort_by_key(|(_, calls)| Reverse(*calls));
    cells.truncate(how_many);
    cells
}

/// What joins the line to the others in its box: handsets, cells, and the SIMs that it trades calls with.
fn links<'a>(line: &Party, calls: &[&Record], cells: &[&CellId], peers: impl Iterator<Item = &'a Party>) -> Vec<Link> {
    let at_the_box = calls.iter().filter(|call| call.cell.as_ref().is_some_and(|cell| cells.contains(&cell)));
    let mut links: BTreeSet<_> = at_the_box.filter_map(|call| Link::by_device(call)).collect();
    links.extend(cells.iter().map(|cell| Link::tie(format!("SIM box in cell {cell}"))));

    // Its SIMs ring each other to look human. Such a tie joins two lines only if both are suspects.
    for peer in peers.take(MAX_PEERS) {
        links.insert(Link::tie(format!("SIM box of {} and {}", line.min(peer), line.max(peer))));
    }
    links.into_iter().collect()
}
