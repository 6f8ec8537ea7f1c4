//! Fills a network with subscribers, and gives some of them scenarios: frauds, and honest habits
//! that look like fraud.
//!
//! The first third of the lines may get a behavioural scenario, and the second third a scripted
//! one. The last third get none, and are the public that other scenarios ring. Numbers are assigned
//! in no visible order, so a line's number does not give its third away.

mod behavioural;
mod builder;
mod frauds;
mod look_alikes;

use rand::RngExt;

use self::behavioural::LOOK_ALIKE_CYCLE;
use self::builder::{PopulationBuilder, any_device};
use self::frauds::{EVASIVE_FRAUDS, PLAIN_FRAUDS};
use self::look_alikes::LOOK_ALIKES;
use super::random::SimRng;
use super::{Geography, Plan, Population};
use crate::model::{DAY, TimeRange};

// The smallest network has one scenario of each kind, if it has the lines. These say how many lines
// bring one more.
const LINES_PER_BEHAVIOURAL_FRAUD: usize = 500;
const LINES_PER_LOOK_ALIKE_CYCLE: usize = 1500;
const LINES_PER_SCRIPTED_FRAUD: usize = 1000;
const LINES_PER_SCRIPTED_LOOK_ALIKE: usize = 150;

/// How many devices are on the stolen list and never seen on the network.
const UNSEEN_STOLEN_DEVICES: usize = 200;

pub fn populate(plan: &Plan, geography: &Geography, span: TimeRange, rng: &mut SimRng) -> Population {
    let lines = plan.subscribers as usize;
    let mut builder = PopulationBuilder {
        population: Population::default(),
        geography,
        span,
        rng,
        unscripted: lines / 3..lines * 2 / 3,
        bystanders: lines * 2 / 3..lines,
    };
    for index in 0..plan.subscribers {
        builder.add_subscriber(index.into());
    }

    add_behavioural_scenarios(&mut builder, plan);
    if plan.onsets.is_none() {
        add_scripted_scenarios(&mut builder, plan);
    }

    let mut population = builder.population;
    for _ in 0..UNSEEN_STOLEN_DEVICES {
        population.stolen.push(any_device(rng));
    }
    population.stolen.sort();
    population
}

fn add_behavioural_scenarios(builder: &mut PopulationBuilder, plan: &Plan) {
    let lines = plan.subscribers as usize;
    let span = builder.span;
    let mut free_lines = 0..lines / 3;

    let onsets = plan.onsets.clone().unwrap_or_else(|| {
        let frauds = behavioural::FRAUDS.len() + lines / LINES_PER_BEHAVIOURAL_FRAUD;
        (0..frauds).map(|_| builder.rng.random_range(0.3..0.7)).collect()
    });
    for (ordinal, share) in onsets.into_iter().enumerate() {
        let Some(line) = free_lines.next() else { break };
        let from = span.first + ((span.last - span.first) as f64 * share) as i64;
        builder.add_behavioural_fraud(line, ordinal, from);
    }

    let look_alikes = LOOK_ALIKE_CYCLE * (1 + lines / LINES_PER_LOOK_ALIKE_CYCLE);
    for (ordinal, line) in free_lines.take(look_alikes).enumerate() {
        builder.add_behavioural_look_alike(line, ordinal);
    }
}

fn add_scripted_scenarios(builder: &mut PopulationBuilder, plan: &Plan) {
    let lines = plan.subscribers as usize;
    let start = builder.span.first;
    let midnight_at = |share: f64| start + (f64::from(plan.days) * share) as i64 * DAY;

    let mut frauds = PLAIN_FRAUDS.to_vec();
    if plan.evasive {
        frauds.extend(EVASIVE_FRAUDS);
    }
    let count = frauds.len() + lines / LINES_PER_SCRIPTED_FRAUD;
    for fraud in frauds.into_iter().cycle().take(count) {
        let from = midnight_at(builder.rng.random_range(0.5..0.75));
        builder.add_scripted_fraud(fraud, from, plan.volume);
    }

    let count = LOOK_ALIKES.len() + lines / LINES_PER_SCRIPTED_LOOK_ALIKE;
    for look_alike in LOOK_ALIKES.into_iter().cycle().take(count) {
        let day = midnight_at(builder.rng.random_range(0.3..0.9));
        builder.add_scripted_look_alike(look_alike, day);
    }
}
