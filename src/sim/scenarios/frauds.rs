//! Frauds that follow a script.

use rand::RngExt;

use super::builder::{PopulationBuilder, any_device};
use crate::model::{DAY, HOUR, Ident, MINUTE, Party, Service, Timestamp};
use crate::sim::geography::{COSTLY_PREFIXES, ORDINARY_PREFIXES};
use crate::sim::population::Incident;
use crate::sim::script::ScriptedRecord;

pub const PLAIN_FRAUDS: usize = 11;
pub const EVASIVE_FRAUDS: usize = 5;

impl PopulationBuilder<'_> {
    /// `from` is a midnight. The evasive parts come after the plain ones.
    #[expect(clippy::too_many_lines, reason = "it is one table, with an arm for each scripted fraud")]
    pub(super) fn script_fraud(&mut self, part: usize, from: Timestamp, volume: f64) -> Option<()> {
        let line = self.free.next()?;
        let mut subjects = vec![self.number(line).to_string()];
        let (fraud_type, variant) = match part {
            0 | 1 => {
                let numbers = [(); 4].map(|()| self.abroad(&COSTLY_PREFIXES));
                let (days, count, variant) =
                    if part == 0 { (1, 24.0, "night burst") } else { (9, 5.0, "a few each night") };
                self.daily(from, days, (1, 5), count * volume, |s, time| {
                    ScriptedRecord::call(line, time, s.one_of(&numbers), s.rng.random_range(240..720))
                });
                ("irsf", variant)
            }
            2 | 13 => {
                let (first, is_slow) = (self.abroad(&COSTLY_PREFIXES).to_string(), part == 13);
                let numbers: Vec<_> = (0..if is_slow { 40 } else { 1 })
                    .map(|n| Party::new(&format!("{}{n:02}", &first[..first.len() - 2])))
                    .collect();
                let (days, hours, count) = if is_slow { (6, (0, 24), 10.0) } else { (1, (2, 3), 100.0) };
                self.daily(from, days, hours, count * volume, |s, time| {
                    let (victim, bait) = (s.rng.random_range(s.crowd.clone()), s.one_of(&numbers));
                    if s.rng.random_bool(0.1) {
                        s.population.script.push(ScriptedRecord::call(victim, time + 6 * HOUR, bait.clone(), 90));
                    }
                    ScriptedRecord::call(victim, time, bait, 0).incoming()
                });
                subjects = numbers.iter().map(Party::to_string).collect();
                ("wangiri", if is_slow { "over days and a range" } else { "one number" })
            }
            3 | 14 => {
                subjects = self.sim_box(line, from, volume, part == 14)?;
                ("simbox", if part == 14 { "old accounts that ring each other" } else { "shared handsets" })
            }
            4 | 12 => {
                let (device, is_slow) = (any_device(self.rng), part == 12);
                subjects = vec![device.to_string()];
                for turn in 0..(14.0 * volume) as i64 {
                    let (victim, callee) = (self.free.next()?, self.stranger());
                    let time = from + 9 * HOUR + turn * if is_slow { 5 * HOUR } else { 20 * MINUTE };
                    subjects.push(self.number(victim).to_string());
                    self.population.script.push(ScriptedRecord {
                        device: Some(device.clone()),
                        site: Some((0, line)),
                        ..ScriptedRecord::call(victim, time, callee, 200)
                    });
                }
                ("tumbling", if is_slow { "hours apart" } else { "one handset, many numbers" })
            }
            5 => {
                self.activate(line, from);
                self.daily(from, 6, (9, 22), 30.0 * volume, |s, time| {
                    ScriptedRecord::call(line, time, s.abroad(&ORDINARY_PREFIXES), s.rng.random_range(200..900))
                });
                ("subscription", "sells calls from a new line")
            }
            6 => {
                self.population.handsets[line].active.last = from;
                let (device, imsi) = (Some(any_device(self.rng)), Some(self.geography.imsi(self.rng)));
                let site = Some((self.geography.distant_city(self.population.handsets[line].city, self.rng), line));
                self.daily(from, 1, (14, 15), 12.0 * volume, |s, time| {
                    let code =
                        ScriptedRecord::sms(line, time, Party::new(s.one_of(&["2020", "4545", "MyBank"]))).incoming();
                    ScriptedRecord { device: device.clone(), imsi: imsi.clone(), site, ..code }
                });
                ("sim-swap", "harvests one-time codes")
            }
            7 => {
                self.daily(from, 1, (4, 5), 300.0 * volume, |s, time| ScriptedRecord::sms(line, time, s.stranger()));
                ("sms-spam", "floods strangers")
            }
            8 => {
                let target = self.abroad(&ORDINARY_PREFIXES).to_string().split_off(1);
                let prefixes = ["9", "900", "000", "8011", "9011", "810", "7", "*0", "99", "0011"];
                self.daily(from, 3, (0, 24), 8.0 * volume, |s, time| {
                    ScriptedRecord::call(line, time, Party::new(&format!("{}{target}", s.one_of(&prefixes))), 0)
                });
                ("pbx-hacking", "probes for a way out")
            }
            9 => {
                let voucher = Some(Ident::new(&format!("V{line:09}")));
                let top_up = |time| ScriptedRecord {
                    service: Service::Topup,
                    voucher: voucher.clone(),
                    ..ScriptedRecord::call(line, time, Party::new("100"), 0)
                };
                self.population.script.extend([top_up(from + 9 * HOUR), top_up(from + 30 * HOUR)]);
                ("prepaid", "uses a voucher twice")
            }
            10 => {
                subjects = vec![format!("kiosk-{line}")];
                for _ in 0..14 {
                    let sold = self.free.next()?;
                    self.activate(sold, self.span.first);
                    self.population.subscribers[sold].dealer = subjects.first().cloned();
                }
                ("dealer", "activates lines that nobody uses")
            }
            11 => {
                let site = Some((self.geography.distant_city(self.population.handsets[line].city, self.rng), line));
                self.daily(from, 9, (8, 22), 3.0 * volume, |s, time| ScriptedRecord {
                    site,
                    ..ScriptedRecord::call(line, time, s.stranger(), 50)
                });
                ("cloning", "a few short calls far away")
            }
            _ => {
                let numbers = [(); 3].map(|()| self.abroad(&COSTLY_PREFIXES));
                subjects.clear();
                for _ in 0..(12.0 * volume) as u32 {
                    let mule = self.free.next()?;
                    subjects.push(self.number(mule).to_string());
                    self.daily(from, 1, (9, 18), 2.0, |s, time| {
                        ScriptedRecord::call(mule, time, s.one_of(&numbers), s.rng.random_range(200..600))
                    });
                }
                ("irsf", "spread over many lines")
            }
        };
        self.population.incidents.push(Incident { fraud_type, variant, from, subjects });
        Some(())
    }

    fn sim_box(&mut self, first: usize, from: Timestamp, volume: f64, is_sly: bool) -> Option<Vec<String>> {
        let sims = [first, self.free.next()?, self.free.next()?, self.free.next()?];
        let (site, radios) =
            (Some((self.population.handsets[first].city, first)), [(); 2].map(|()| any_device(self.rng)));
        for (slot, sim) in sims.into_iter().enumerate() {
            let device = (!is_sly).then(|| radios[slot % 2].clone());
            if is_sly {
                self.population.handsets[sim].active.last = from - DAY / 4;
            } else {
                self.activate(sim, from);
            }
            let at_the_box = |cue| ScriptedRecord { site, device: device.clone(), ..cue };
            let count = volume * if is_sly { 22.0 } else { 60.0 };
            self.daily(from, 9, (8, 22), count, |s, time| {
                at_the_box(ScriptedRecord::call(sim, time, s.stranger(), s.rng.random_range(0..240)))
            });
            self.daily(from, 9 * i64::from(is_sly), (8, 22), 4.0, |s, time| {
                let peer = sims[(slot + s.rng.random_range(1..4)) % 4];
                s.population
                    .script
                    .push(ScriptedRecord { site, ..ScriptedRecord::call(peer, time, s.number(sim), 40).incoming() });
                at_the_box(ScriptedRecord::call(sim, time, s.number(peer), 40))
            });
        }
        Some(sims.map(|sim| self.number(sim).to_string()).into())
    }
}
