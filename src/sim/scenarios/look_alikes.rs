//! Honest look-alikes that follow a script.

use rand::RngExt;

use super::builder::{PopulationBuilder, any_device};
use crate::model::{HOUR, Party, Timestamp};
use crate::sim::geography::{COSTLY_PREFIXES, ORDINARY_PREFIXES};
use crate::sim::handset::Behaviour;
use crate::sim::script::ScriptedRecord;

pub const LOOK_ALIKES: usize = 12;

impl PopulationBuilder<'_> {
    /// `middle` is a midnight.
    pub(super) fn script_look_alike(&mut self, part: usize, middle: Timestamp) -> Option<()> {
        let (line, start) = (self.free.next()?, self.span.first);
        let why = match part % LOOK_ALIKES {
            0 => {
                let family = [(); 2].map(|()| self.abroad(&COSTLY_PREFIXES[..1]));
                self.daily(start, 3660, (7, 23), 2.0, |s, time| {
                    ScriptedRecord::call(line, time, s.one_of(&family), s.rng.random_range(60..900))
                });
                "has family in a costly country"
            }
            1 => {
                self.daily(start, 3660, (9, 18), 4.0, |s, time| {
                    ScriptedRecord::call(line, time, s.abroad(&ORDINARY_PREFIXES), s.rng.random_range(30..400))
                });
                "does business abroad"
            }
            2 => {
                self.daily(middle, 1, (8, 23), 40.0, |s, time| {
                    ScriptedRecord::call(
                        line,
                        time,
                        s.geography
                            .other_number(s.population.handsets[line].locality as u64 * 25 + s.rng.random_range(0..8)),
                        200,
                    )
                });
                "has one very busy day"
            }
            3 | 4 => {
                let (is_courier, city) = (part % LOOK_ALIKES == 3, self.population.handsets[line].city);
                self.daily(start, 3660, (8, 18), 35.0, |s, time| {
                    let (customer, site) =
                        (s.stranger(), Some((city, if is_courier { s.rng.random_range(0..1000) } else { line })));
                    if s.rng.random_bool(0.25) {
                        s.population.script.push(ScriptedRecord {
                            site,
                            ..ScriptedRecord::call(line, time + HOUR, customer.clone(), 40).incoming()
                        });
                    }
                    ScriptedRecord { site, ..ScriptedRecord::call(line, time, customer, s.rng.random_range(0..120)) }
                });
                if is_courier { "delivers parcels" } else { "sells by phone from a desk" }
            }
            5 | 6 => {
                let (device, has_lost) = (Some(any_device(self.rng)), part % LOOK_ALIKES == 6);
                let imsi = has_lost.then(|| self.geography.imsi(self.rng));
                self.daily(middle, 1, (11, 12), 2.0, |_, time| ScriptedRecord {
                    device: device.clone(),
                    imsi: imsi.clone(),
                    is_lasting: true,
                    ..ScriptedRecord::sms(line, time, Party::new("2020")).incoming()
                });
                if has_lost { "replaces a lost phone and SIM" } else { "buys a new handset" }
            }
            7 => {
                let giver = self.free.next()?;
                for (line, hour, device) in
                    [(giver, 10, any_device(self.rng)), (line, 15, self.population.handsets[giver].device.clone())]
                {
                    let welcome = ScriptedRecord::sms(line, middle + hour * HOUR, Party::new("2020")).incoming();
                    self.population.script.push(ScriptedRecord { device: Some(device), is_lasting: true, ..welcome });
                }
                "inherits a handset"
            }
            8 => {
                (self.population.subscribers[line].activated, self.population.handsets[line].active.first) =
                    (Some(middle), middle + 9 * HOUR);
                (self.population.handsets[line].behaviour, self.population.handsets[line].call_rate) =
                    (Behaviour::Ordinary, 3.0);
                "is a new customer"
            }
            9 => {
                let callee = self.abroad(&COSTLY_PREFIXES);
                self.population.script.push(ScriptedRecord::call(line, middle + 19 * HOUR, callee, 120));
                "rings abroad for the first time"
            }
            10 => {
                let airline = self.abroad(&ORDINARY_PREFIXES);
                self.daily(middle, 2, (9, 18), 40.0, |s, time| {
                    ScriptedRecord::call(
                        s.rng.random_range(s.crowd.clone()),
                        time,
                        airline.clone(),
                        s.one_of(&[0, 40, 40]),
                    )
                    .incoming()
                });
                self.population.honest.push((airline, "is an airline abroad that rings its passengers"));
                return Some(());
            }
            _ => {
                for _ in 0..12 {
                    let (caller, relative) = (self.free.next()?, self.abroad(&COSTLY_PREFIXES[..1]));
                    self.daily(middle, 2, (0, 24), 2.5, |s, time| {
                        ScriptedRecord::call(caller, time, relative.clone(), s.rng.random_range(0..900))
                    });
                    self.population.honest.push((self.number(caller), "rings a relative after a disaster abroad"));
                }
                return Some(());
            }
        };
        self.population.honest.push((self.number(line), why));
        Some(())
    }
}
