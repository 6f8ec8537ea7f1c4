//! Who is on the network: subscribers, fraudsters, and honest lines that look like them.

use std::ops::Range;

use rand::RngExt;

use super::handset::{Behaviour, Handset};
use super::scenarios::{EVASIVE_FRAUDS, LOOK_ALIKES, PLAIN_FRAUDS, ScriptedRecord};
use super::{Geography, Plan, SimRng};
use crate::model::{DAY, Device, Imsi, LineStatus, Party, Subscriber, TimeRange, Timestamp};

/// One fraud, as the labels give it.
pub struct Incident {
    pub fraud_type: &'static str,
    pub variant: &'static str,
    pub from: Timestamp,
    pub subjects: Vec<String>,
}

#[derive(Default)]
pub struct Population {
    pub subscribers: Vec<Subscriber>,
    pub stolen: Vec<Device>,
    pub barred: Vec<Party>,
    pub incidents: Vec<Incident>,
    /// Each with why it looks odd.
    pub honest: Vec<(Party, &'static str)>,
    /// One for each subscriber, in the same order, and then the intruders'.
    pub(super) handsets: Vec<Handset>,
    pub(super) script: Vec<ScriptedRecord>,
}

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

    fn subscribe(&mut self, index: u64) {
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

    fn handset(&mut self, number: Party) -> Handset {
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

    fn suspend(&mut self, line: usize, since: Timestamp) {
        let subscriber = &mut self.population.subscribers[line];
        (subscriber.status, subscriber.status_since) = (LineStatus::Suspended, Some(since));
    }

    fn defraud(&mut self, line: usize, part: usize, from: Timestamp) {
        let owner = &mut self.population.handsets[line];
        owner.call_rate = owner.call_rate.max(1.5);
        // The intruder shows the owner's identities, as a clone does.
        let mut intruder = Handset {
            locality: owner.locality + 7,
            call_rate: 4.0,
            behaviour: Behaviour::Reselling,
            active: TimeRange { first: from, ..self.span },
            ..owner.clone()
        };
        let mut subjects = Vec::new();
        let (fraud_type, variant) = match part % 8 {
            0 => {
                intruder.city = self.geography.distant_city(owner.city, self.rng);
                intruder.behaviour = Behaviour::Shadowing { owner: line, has_key: false };
                ("cloning", "another city")
            }
            1 => {
                (owner.active.last, intruder.device) = (from, any_device(self.rng));
                self.population.stolen.push(intruder.device.clone());
                subjects.push(intruder.device.to_string());
                ("stolen-device", "listed handset")
            }
            2 => {
                (intruder.behaviour, intruder.call_rate) = (Behaviour::FailingAuthentication, 1.5);
                ("cloning", "caught by authentication")
            }
            3 => {
                owner.active.last = from - DAY;
                self.suspend(line, from);
                ("unauthorized", "calls while suspended")
            }
            4 => {
                intruder.behaviour = Behaviour::Shadowing { owner: line, has_key: true };
                ("cloning", "same city")
            }
            5 => {
                let ghost = self.handset(self.geography.own_number((self.population.subscribers.len() + part) as u64));
                intruder =
                    Handset { behaviour: Behaviour::Reselling, call_rate: 3.0, active: intruder.active, ..ghost };
                ("unauthorized", "ghost line")
            }
            6 => {
                let listed = Party::new(&format!("+88216{:07}", self.rng.random_range(0..10_000_000)));
                self.population.barred.push(listed.clone());
                (owner.active.last, intruder.behaviour) = (from - DAY / 8, Behaviour::Ringing(listed));
                ("blacklisted", "rings a listed number")
            }
            _ => {
                (intruder.behaviour, intruder.call_rate) = (Behaviour::WrongFingerprint, 0.7);
                ("cloning", "caught by radio fingerprint")
            }
        };
        subjects.insert(0, intruder.number.to_string());
        self.population.incidents.push(Incident { fraud_type, variant, from, subjects });
        self.population.handsets.push(intruder);
    }

    fn look_odd(&mut self, line: usize, part: usize) {
        let middle = self.span.first + (self.span.last - self.span.first) / 2;
        let mut extra = Handset { call_rate: 0.4, ..self.population.handsets[line].clone() };
        let why = match part % 30 {
            0 => {
                self.population.subscribers[line].lines = Some(6);
                self.population.handsets[line].behaviour = Behaviour::Switchboard;
                let app = Handset { call_rate: 4.0, ..self.population.handsets[line].clone() };
                self.population.handsets.extend(std::iter::repeat_n(app, 4));
                extra.behaviour = Behaviour::Switchboard;
                "is a switchboard with six lines"
            }
            1 | 2 => {
                self.suspend(line, middle);
                self.population.handsets[line].active.last = middle - DAY / 8;
                (extra.behaviour, extra.active.first) = (Behaviour::Ringing(self.geography.emergency()), middle);
                "rings the emergency number while suspended"
            }
            3..=5 => {
                let number = Party::new(&format!("+447700{:06}", part % 1_000_000));
                extra = Handset { imsi: Imsi::new(&format!("23415{part:010}")), ..self.handset(number) };
                "is a visitor from abroad"
            }
            6..=13 => {
                let outage = middle + (part / 30) as i64 * 60;
                (extra.city, extra.locality, extra.behaviour) = (0, part / 30, Behaviour::InOutage);
                extra.active = TimeRange { first: outage, last: outage + 1200 };
                "fails authentication in a cell's outage"
            }
            14..=17 => {
                extra.behaviour = Behaviour::OnBorder;
                "lives on a border between switches"
            }
            18..=21 => {
                extra.behaviour = Behaviour::FailingOnce;
                "fails authentication once"
            }
            _ => {
                self.population.handsets[line].behaviour = Behaviour::Flying;
                self.population.honest.push((extra.number, "flies between cities"));
                return;
            }
        };
        self.population.honest.push((extra.number.clone(), why));
        self.population.handsets.push(extra);
    }
}
