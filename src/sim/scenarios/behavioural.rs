//! Frauds and look-alikes that come of how a handset behaves.

use rand::RngExt;

use super::builder::{PopulationBuilder, any_device};
use crate::model::{DAY, Imsi, Party, TimeRange, Timestamp};
use crate::sim::handset::{Behaviour, Handset};
use crate::sim::population::Incident;

impl PopulationBuilder<'_> {
    pub(super) fn defraud(&mut self, line: usize, part: usize, from: Timestamp) {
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

    pub(super) fn look_odd(&mut self, line: usize, part: usize) {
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
