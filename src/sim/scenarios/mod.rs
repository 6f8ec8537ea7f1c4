//! Fills a network with subscribers, and gives some of them scenarios.

mod behavioural;
mod builder;
mod frauds;
mod look_alikes;

use rand::RngExt;

use self::builder::{PopulationBuilder, any_device};
use self::frauds::{EVASIVE_FRAUDS, PLAIN_FRAUDS};
use self::look_alikes::LOOK_ALIKES;
use super::{Geography, Plan, Population, SimRng};
use crate::model::{DAY, TimeRange};

impl Population {
    pub(super) fn new(plan: &Plan, geography: &Geography, span: TimeRange, rng: &mut SimRng) -> Self {
        let lines = plan.subscribers as usize;
        let (free, crowd) = (lines / 3..lines * 2 / 3, lines * 2 / 3..lines);
        let mut builder = PopulationBuilder { population: Self::default(), geography, span, rng, free, crowd };
        (0..plan.subscribers).for_each(|index| builder.subscribe(index.into()));

        let onsets = plan
            .onsets
            .clone()
            .unwrap_or_else(|| (0..8 + lines / 500).map(|_| builder.rng.random_range(0.3..0.7)).collect());
        // Numbers are dealt in no order, so any lines will do for a part; a third at most get one.
        let mut free = 0..lines / 3;
        for ((part, share), line) in onsets.into_iter().enumerate().zip(&mut free) {
            builder.defraud(line, part, span.first + ((span.last - span.first) as f64 * share) as i64);
        }
        free.take(30 * (1 + lines / 1500)).enumerate().for_each(|(part, line)| builder.look_odd(line, part));
        if plan.onsets.is_none() {
            builder.script(plan);
        }
        for _ in 0..200 {
            builder.population.stolen.push(any_device(builder.rng));
        }
        builder.population.stolen.sort();
        builder.population
    }
}

impl PopulationBuilder<'_> {
    fn script(&mut self, plan: &Plan) {
        let (lines, first) = (plan.subscribers as usize, self.span.first);
        let midnight = |share: f64| first + (f64::from(plan.days) * share) as i64 * DAY;
        let kinds = PLAIN_FRAUDS + if plan.evasive { EVASIVE_FRAUDS } else { 0 };
        for part in 0..kinds + lines / 1000 {
            let from = midnight(self.rng.random_range(0.5..0.75));
            self.script_fraud(part % kinds, from, plan.volume);
        }
        for part in 0..LOOK_ALIKES + lines / 150 {
            let from = midnight(self.rng.random_range(0.3..0.9));
            self.script_look_alike(part, from);
        }
    }
}
