//! A population while it is built, and the steps that scenarios share.

use std::ops::Range;

use rand::RngExt;

use crate::model::{DAY, Device, HOUR, LineStatus, Party, Subscriber, TimeRange, Timestamp};
use crate::sim::handset::{Behaviour, Handset};
use crate::sim::script::ScriptedRecord;
use crate::sim::{Geography, Population, SimRng};

pub(super) struct PopulationBuilder<'a> {
    pub population: Population,
    pub geography: &'a Geography,
    pub span: TimeRange,
    pub rng: &'a mut SimRng,
    /// Lines that can still be given a scripted part, and those that never are.
    pub free: Range<usize>,
    pub crowd: Range<usize>,
}

pub(super) fn any_device(rng: &mut SimRng) -> Device {
    Device::imei(35_000_000_000_000 + rng.random_range(0..1_000_000_000_000u64))
}

impl PopulationBuilder<'_> {
    pub(super) fn subscribe(&mut self, index: u64) {
        let handset = self.handset(self.geography.own_number(index));
        let is_business = self.rng.random_bool(0.08);
        self.population.subscribers.push(Subscriber {
            imsi: Some(handset.imsi.clone()),
            device: Some(handset.device.clone()),
            name: Some(format!("Simulated customer {}", index + 1)),
            group: Some(if is_business { "business" } else { "consumer" }.into()),
            plan: Some(if is_business || self.rng.random_bool(0.3) { "postpaid" } else { "prepaid" }.into()),
            lines: Some(1),
            dealer: Some(format!("Shop {}", index % 7)),
            activated: Some(self.span.first - self.rng.random_range(1..1000) * DAY),
            ..Subscriber::new(handset.number.clone())
        });
        self.population.handsets.push(handset);
    }

    pub(super) fn handset(&mut self, number: Party) -> Handset {
        Handset {
            number,
            imsi: self.geography.imsi(self.rng),
            device: any_device(self.rng),
            city: self.geography.any_city(self.rng),
            locality: self.rng.random_range(0..100_000),
            call_rate: self.rng.random_range(0.3..1.7),
            behaviour: Behaviour::Ordinary,
            active: self.span,
            free_at: Timestamp::MIN,
        }
    }

    pub(super) fn suspend(&mut self, line: usize, since: Timestamp) {
        let subscriber = &mut self.population.subscribers[line];
        (subscriber.status, subscriber.status_since) = (LineStatus::Suspended, Some(since));
    }

    pub(super) fn abroad(&mut self, prefixes: &[&str]) -> Party {
        let prefix = prefixes[self.rng.random_range(0..prefixes.len())];
        Party::new(&format!("+{prefix}{:07}", self.rng.random_range(0..10_000_000)))
    }

    pub(super) fn stranger(&mut self) -> Party {
        self.geography.other_number(self.rng.random_range(0..10_000_000))
    }

    pub(super) fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())].clone()
    }

    pub(super) fn number(&self, line: usize) -> Party {
        self.population.handsets[line].number.clone()
    }

    /// About `count` cues on each of `days` days from `from`, within `hours`.
    pub(super) fn daily(
        &mut self,
        from: Timestamp,
        days: i64,
        hours: (i64, i64),
        count: f64,
        mut cue: impl FnMut(&mut Self, Timestamp) -> ScriptedRecord,
    ) {
        for day in 0..days.min((self.span.last - from) / DAY + 1) {
            for _ in 0..(count * self.rng.random_range(0.8..1.2)).round().max(1.0) as u32 {
                let time = from + day * DAY + self.rng.random_range(hours.0 * HOUR..hours.1 * HOUR);
                let cue = cue(self, time);
                self.population.script.push(cue);
            }
        }
    }

    /// The line becomes a new customer's, with nothing but what is cued.
    pub(super) fn activate(&mut self, line: usize, on: Timestamp) {
        self.population.subscribers[line].activated = Some(on);
        self.population.handsets[line].active.last = Timestamp::MIN;
    }
}
