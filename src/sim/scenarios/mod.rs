//! Frauds and look-alikes that follow a script: cues that lines act out between their own calls.

use rand::RngExt;

use super::handset::Behaviour;
use super::population::{Incident, PopulationBuilder, any_device};
use crate::model::{DAY, Device, Direction, HOUR, Ident, Imsi, MINUTE, Party, Service, Timestamp};

pub const COSTLY_PREFIXES: [&str; 5] = ["535", "25261", "2246", "25779", "88216"];
pub const ORDINARY_PREFIXES: [&str; 4] = ["1305", "4477", "5730", "3360"];
pub const PLAIN_FRAUDS: usize = 11;
pub const EVASIVE_FRAUDS: usize = 5;
pub const LOOK_ALIKES: usize = 12;

/// One record that a line is to make, when it is next free.
#[derive(Clone, Debug)]
pub struct ScriptedRecord {
    pub line: usize,
    pub time: Timestamp,
    pub service: Service,
    pub direction: Direction,
    pub other: Party,
    /// Of a call, 0 is unanswered.
    pub seconds: u32,
    /// A city and one of its cells, in place of the line's usual ones.
    pub site: Option<(usize, usize)>,
    pub device: Option<Device>,
    pub imsi: Option<Imsi>,
    pub voucher: Option<Ident>,
    /// The line keeps this handset and SIM afterwards.
    pub is_lasting: bool,
}

impl ScriptedRecord {
    fn call(line: usize, time: Timestamp, other: Party, seconds: u32) -> Self {
        let (site, device, imsi, voucher, is_lasting) = Default::default();
        Self {
            line,
            time,
            service: Service::Voice,
            direction: Direction::Out,
            other,
            seconds,
            site,
            device,
            imsi,
            voucher,
            is_lasting,
        }
    }

    fn sms(line: usize, time: Timestamp, other: Party) -> Self {
        Self { service: Service::Sms, ..Self::call(line, time, other, 0) }
    }

    fn incoming(self) -> Self {
        Self { direction: Direction::In, ..self }
    }
}

impl PopulationBuilder<'_> {
    fn abroad(&mut self, prefixes: &[&str]) -> Party {
        let prefix = prefixes[self.rng.random_range(0..prefixes.len())];
        Party::new(&format!("+{prefix}{:07}", self.rng.random_range(0..10_000_000)))
    }

    fn stranger(&mut self) -> Party {
        self.geography.other_number(self.rng.random_range(0..10_000_000))
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())].clone()
    }

    fn number(&self, line: usize) -> Party {
        self.population.handsets[line].number.clone()
    }

    /// About `count` cues on each of `days` days from `from`, within `hours`.
    fn daily(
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
    fn activate(&mut self, line: usize, on: Timestamp) {
        self.population.subscribers[line].activated = Some(on);
        self.population.handsets[line].active.last = Timestamp::MIN;
    }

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
