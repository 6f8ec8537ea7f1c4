//! Frauds that follow a script.
//!
//! A scenario that needs several lines gives `None` when they run out. It then has no label, though
//! what it has scripted so far stays.

use std::array;

use rand::RngExt;

use super::builder::{PopulationBuilder, Schedule, any_device};
use crate::model::{HOUR, Ident, MINUTE, Party, Service, Timestamp};
use crate::sim::geography::{COSTLY_PREFIXES, ORDINARY_PREFIXES};
use crate::sim::population::Incident;
use crate::sim::random::pick;
use crate::sim::script::{ScriptedRecord, Site};

#[derive(Clone, Copy)]
pub enum Fraud {
    IrsfBurst,
    IrsfTrickle,
    IrsfOverManyLines,
    Wangiri(Style),
    SimBox(Style),
    Tumbling(Style),
    Subscription,
    SimSwap,
    SmsSpam,
    PbxProbing,
    VoucherReuse,
    DealerActivations,
    QuietClone,
}

/// Whether a fraud takes care to stay under thresholds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    Evasive,
}

pub const PLAIN_FRAUDS: [Fraud; 11] = [
    Fraud::IrsfBurst,
    Fraud::IrsfTrickle,
    Fraud::Wangiri(Style::Plain),
    Fraud::SimBox(Style::Plain),
    Fraud::Tumbling(Style::Plain),
    Fraud::Subscription,
    Fraud::SimSwap,
    Fraud::SmsSpam,
    Fraud::PbxProbing,
    Fraud::VoucherReuse,
    Fraud::DealerActivations,
];

pub const EVASIVE_FRAUDS: [Fraud; 5] = [
    Fraud::QuietClone,
    Fraud::Tumbling(Style::Evasive),
    Fraud::Wangiri(Style::Evasive),
    Fraud::SimBox(Style::Evasive),
    Fraud::IrsfOverManyLines,
];

impl Fraud {
    /// The fraud type and the variant, as the labels give them.
    fn label(self) -> (&'static str, &'static str) {
        match self {
            Self::IrsfBurst => ("irsf", "night burst"),
            Self::IrsfTrickle => ("irsf", "a few each night"),
            Self::IrsfOverManyLines => ("irsf", "spread over many lines"),
            Self::Wangiri(Style::Plain) => ("wangiri", "one number"),
            Self::Wangiri(Style::Evasive) => ("wangiri", "over days and a range"),
            Self::SimBox(Style::Plain) => ("simbox", "shared handsets"),
            Self::SimBox(Style::Evasive) => ("simbox", "old accounts that ring each other"),
            Self::Tumbling(Style::Plain) => ("tumbling", "one handset, many numbers"),
            Self::Tumbling(Style::Evasive) => ("tumbling", "hours apart"),
            Self::Subscription => ("subscription", "sells calls from a new line"),
            Self::SimSwap => ("sim-swap", "harvests one-time codes"),
            Self::SmsSpam => ("sms-spam", "floods strangers"),
            Self::PbxProbing => ("pbx-hacking", "probes for a way out"),
            Self::VoucherReuse => ("prepaid", "uses a voucher twice"),
            Self::DealerActivations => ("dealer", "activates lines that nobody uses"),
            Self::QuietClone => ("cloning", "a few short calls far away"),
        }
    }
}

/// The numbers, devices or dealers that a case about a fraud may name.
type Subjects = Vec<String>;

impl PopulationBuilder<'_> {
    /// Scripts a fraud on the next unscripted line, if there is one. `from` is a midnight.
    pub fn add_scripted_fraud(&mut self, fraud: Fraud, from: Timestamp, volume: f64) {
        let Some(line) = self.unscripted.next() else { return };
        let Some(subjects) = self.script_fraud(fraud, line, from, volume) else { return };
        let (fraud_type, variant) = fraud.label();
        self.population.incidents.push(Incident { fraud_type, variant, from, subjects });
    }

    fn script_fraud(&mut self, fraud: Fraud, line: usize, from: Timestamp, volume: f64) -> Option<Subjects> {
        match fraud {
            Fraud::IrsfOverManyLines => return self.irsf_over_many_lines(from, volume),
            Fraud::Wangiri(style) => return Some(self.wangiri(from, volume, style)),
            Fraud::SimBox(style) => return self.sim_box(line, from, volume, style),
            Fraud::Tumbling(style) => return self.tumbling(line, from, volume, style),
            Fraud::DealerActivations => return self.dealer_activations(line),

            // The rest have the line itself as their one subject.
            Fraud::IrsfBurst => self.irsf(line, &Schedule { from, days: 1, hours: 1..5, per_day: 24.0 * volume }),
            Fraud::IrsfTrickle => self.irsf(line, &Schedule { from, days: 9, hours: 1..5, per_day: 5.0 * volume }),
            Fraud::Subscription => self.subscription_fraud(line, from, volume),
            Fraud::SimSwap => self.sim_swap(line, from, volume),
            Fraud::SmsSpam => self.sms_spam(line, from, volume),
            Fraud::PbxProbing => self.pbx_probing(line, from, volume),
            Fraud::VoucherReuse => self.voucher_reuse(line, from),
            Fraud::QuietClone => self.quiet_clone(line, from, volume),
        }
        Some(vec![self.number(line).to_string()])
    }

    fn irsf(&mut self, line: usize, schedule: &Schedule) {
        let numbers: [Party; 4] = array::from_fn(|_| self.foreign_number(&COSTLY_PREFIXES));
        self.script_daily(schedule, |builder, time| {
            let callee = pick(builder.rng, &numbers);
            ScriptedRecord::call(line, time, callee, builder.rng.random_range(240..720))
        });
    }

    fn irsf_over_many_lines(&mut self, from: Timestamp, volume: f64) -> Option<Subjects> {
        let numbers: [Party; 3] = array::from_fn(|_| self.foreign_number(&COSTLY_PREFIXES));
        let schedule = Schedule { from, days: 1, hours: 9..18, per_day: 2.0 };

        let mut subjects = Vec::new();
        for _ in 0..(12.0 * volume) as u32 {
            let mule = self.unscripted.next()?;
            subjects.push(self.number(mule).to_string());
            self.script_daily(&schedule, |builder, time| {
                let callee = pick(builder.rng, &numbers);
                ScriptedRecord::call(mule, time, callee, builder.rng.random_range(200..600))
            });
        }
        Some(subjects)
    }

    /// Costly numbers leave missed calls, and one victim in ten rings back.
    fn wangiri(&mut self, from: Timestamp, volume: f64, style: Style) -> Subjects {
        let (range_size, schedule) = match style {
            Style::Plain => (1, Schedule { from, days: 1, hours: 2..3, per_day: 100.0 * volume }),
            Style::Evasive => (40, Schedule { from, days: 6, hours: 0..24, per_day: 10.0 * volume }),
        };
        let sample = self.foreign_number(&COSTLY_PREFIXES).to_string();
        let stem = &sample[..sample.len() - 2];
        let numbers: Vec<_> = (0..range_size).map(|ending| Party::new(&format!("{stem}{ending:02}"))).collect();

        self.script_daily(&schedule, |builder, time| {
            let victim = builder.bystander();
            let bait = pick(builder.rng, &numbers);
            if builder.rng.random_bool(0.1) {
                builder.script(ScriptedRecord::call(victim, time + 6 * HOUR, bait.clone(), 90));
            }
            ScriptedRecord::call(victim, time, bait, 0).incoming()
        });
        numbers.iter().map(Party::to_string).collect()
    }

    /// Four SIMs ring strangers from one cell. In a plain box they are new, and share two radios.
    /// In an evasive one they are old, keep their own IMEIs, and ring each other to seem human.
    fn sim_box(&mut self, first: usize, from: Timestamp, volume: f64, style: Style) -> Option<Subjects> {
        let sims = [first, self.unscripted.next()?, self.unscripted.next()?, self.unscripted.next()?];
        let site = Site { city: self.handset(first).city, cell: first };
        let radios = [any_device(self.rng), any_device(self.rng)];

        for (slot, sim) in sims.into_iter().enumerate() {
            let (device, calls_a_day) = match style {
                Style::Plain => {
                    self.activate(sim, from);
                    (Some(radios[slot % radios.len()].clone()), 60.0)
                }
                Style::Evasive => {
                    self.handset(sim).active.last = from - 6 * HOUR;
                    (None, 22.0)
                }
            };

            let bypassed = Schedule { from, days: 9, hours: 8..22, per_day: calls_a_day * volume };
            self.script_daily(&bypassed, |builder, time| {
                let callee = builder.stranger();
                let call = ScriptedRecord::call(sim, time, callee, builder.rng.random_range(0..240));
                ScriptedRecord { device: device.clone(), ..call.at(site) }
            });

            if style == Style::Evasive {
                self.script_daily(&Schedule { per_day: 4.0, ..bypassed }, |builder, time| {
                    let peer = sims[(slot + builder.rng.random_range(1..sims.len())) % sims.len()];
                    builder.script(ScriptedRecord::call(peer, time, builder.number(sim), 40).incoming().at(site));
                    ScriptedRecord::call(sim, time, builder.number(peer), 40).at(site)
                });
            }
        }
        Some(sims.map(|sim| self.number(sim).to_string()).into())
    }

    /// One device makes each call under another victim's number.
    fn tumbling(&mut self, line: usize, from: Timestamp, volume: f64, style: Style) -> Option<Subjects> {
        let device = any_device(self.rng);
        let site = Site { city: 0, cell: line };
        let gap = match style {
            Style::Plain => 20 * MINUTE,
            Style::Evasive => 5 * HOUR,
        };

        let mut subjects = vec![device.to_string()];
        for index in 0..(14.0 * volume) as i64 {
            let victim = self.unscripted.next()?;
            subjects.push(self.number(victim).to_string());
            let call = ScriptedRecord::call(victim, from + 9 * HOUR + index * gap, self.stranger(), 200);
            self.script(ScriptedRecord { device: Some(device.clone()), ..call.at(site) });
        }
        Some(subjects)
    }

    fn subscription_fraud(&mut self, line: usize, from: Timestamp, volume: f64) {
        self.activate(line, from);
        let schedule = Schedule { from, days: 6, hours: 9..22, per_day: 30.0 * volume };
        self.script_daily(&schedule, |builder, time| {
            let callee = builder.foreign_number(&ORDINARY_PREFIXES);
            ScriptedRecord::call(line, time, callee, builder.rng.random_range(200..900))
        });
    }

    /// The owner falls silent, and a new SIM in another city receives one-time codes.
    fn sim_swap(&mut self, line: usize, from: Timestamp, volume: f64) {
        const CODE_SENDERS: [&str; 3] = ["2020", "4545", "MyBank"];

        self.handset(line).active.last = from;
        let device = any_device(self.rng);
        let imsi = self.geography.imsi(self.rng);
        let site = self.distant_site(line);

        let schedule = Schedule { from, days: 1, hours: 14..15, per_day: 12.0 * volume };
        self.script_daily(&schedule, |builder, time| {
            let sender = Party::new(pick(builder.rng, &CODE_SENDERS));
            let code = ScriptedRecord::sms(line, time, sender).incoming().at(site);
            ScriptedRecord { device: Some(device.clone()), imsi: Some(imsi.clone()), ..code }
        });
    }

    fn sms_spam(&mut self, line: usize, from: Timestamp, volume: f64) {
        let schedule = Schedule { from, days: 1, hours: 4..5, per_day: 300.0 * volume };
        self.script_daily(&schedule, |builder, time| ScriptedRecord::sms(line, time, builder.stranger()));
    }

    /// One foreign number is tried behind each prefix that might give an outside line.
    fn pbx_probing(&mut self, line: usize, from: Timestamp, volume: f64) {
        const DIAL_OUT_PREFIXES: [&str; 10] = ["9", "900", "000", "8011", "9011", "810", "7", "*0", "99", "0011"];

        let target = self.foreign_number(&ORDINARY_PREFIXES).to_string();
        let digits = target.trim_start_matches('+');
        let schedule = Schedule { from, days: 3, hours: 0..24, per_day: 8.0 * volume };
        self.script_daily(&schedule, |builder, time| {
            let prefix = pick(builder.rng, &DIAL_OUT_PREFIXES);
            ScriptedRecord::call(line, time, Party::new(&format!("{prefix}{digits}")), 0)
        });
    }

    fn voucher_reuse(&mut self, line: usize, from: Timestamp) {
        let voucher = Ident::new(&format!("V{line:09}"));
        for time in [from + 9 * HOUR, from + 30 * HOUR] {
            self.script(ScriptedRecord {
                service: Service::Topup,
                voucher: Some(voucher.clone()),
                ..ScriptedRecord::call(line, time, Party::new("100"), 0)
            });
        }
    }

    fn dealer_activations(&mut self, line: usize) -> Option<Subjects> {
        let dealer = format!("kiosk-{line}");
        for _ in 0..14 {
            let sold = self.unscripted.next()?;
            self.activate(sold, self.span.first);
            self.population.subscribers[sold].dealer = Some(dealer.clone());
        }
        Some(vec![dealer])
    }

    fn quiet_clone(&mut self, line: usize, from: Timestamp, volume: f64) {
        let site = self.distant_site(line);
        let schedule = Schedule { from, days: 9, hours: 8..22, per_day: 3.0 * volume };
        self.script_daily(&schedule, |builder, time| ScriptedRecord::call(line, time, builder.stranger(), 50).at(site));
    }

    fn distant_site(&mut self, line: usize) -> Site {
        let home = self.handset(line).city;
        Site { city: self.geography.distant_city(home, self.rng), cell: line }
    }
}
