//! The simulated handsets' radios, and what comes of their calls once the centre has a say.

use std::collections::BTreeMap;

use anyhow::Result;
use foldhash::HashMap;
use rand::{RngExt, SeedableRng};

use super::handset::{Behaviour, Handset};
use super::radio::{Attempt, Link, Radio, Switch};
use super::{SimRng, Simulation};
use crate::model::text::or_blank;
use crate::model::{AKey, Access, CellId, Direction, Esn, Event, Feature, Min, Service, Timestamp};
use crate::signalling::auth::cave::{Cave, USUAL_AAV};

struct ClonedRadio {
    radio: Radio,
    owner: usize,
    from: Timestamp,
    /// Whether it has yet to take its copy.
    is_blank: bool,
    copies_ssd: bool,
    cell: CellId,
}

pub struct AirInterface {
    /// One for each subscriber, and then the ghost lines'.
    radios: Vec<Radio>,
    subscribers: usize,
    by_min: HashMap<Min, usize>,
    /// By handset.
    users: HashMap<usize, usize>,
    clones: BTreeMap<usize, ClonedRadio>,
    homes: Vec<CellId>,
    rng: SimRng,
}

impl AirInterface {
    pub fn new(simulation: &Simulation, seed: u64) -> Self {
        let (subscribers, rng) = (simulation.population.subscribers.len(), SimRng::seed_from_u64(seed));
        let mut air = Self {
            radios: Vec::new(),
            subscribers,
            by_min: HashMap::default(),
            users: HashMap::default(),
            clones: BTreeMap::new(),
            homes: Vec::new(),
            rng,
        };
        let home_code = simulation.geography.own_number(0).calling_code();
        for (index, handset) in simulation
            .population
            .handsets
            .iter()
            .enumerate()
            .filter(|(_, handset)| handset.number.calling_code() == home_code)
        {
            air.equip(index, handset, simulation.geography.cell(handset.city, handset.locality).id.clone());
        }
        air
    }

    fn equip(&mut self, index: usize, handset: &Handset, cell: CellId) {
        let Ok(min) = handset.number.to_string().parse::<Min>() else { return };
        let owner = *self.by_min.entry(min).or_insert_with(|| {
            let cave = Cave { esn: Esn(self.rng.random()), aav: USUAL_AAV };
            self.radios.push(Radio::new(min, cave, AKey(self.rng.random())));
            self.homes.push(cell.clone());
            self.radios.len() - 1
        });
        let copies_key = match handset.behaviour {
            Behaviour::Shadowing { has_key, .. } => has_key,
            Behaviour::FailingAuthentication => false,
            _ => return self.users.extend([(index, owner)]),
        };
        let key = if copies_key { self.radios[owner].key.clone() } else { AKey(self.rng.random()) };
        let (radio, copies_ssd) =
            (Radio::new(min, self.radios[owner].cave, key), handset.behaviour != Behaviour::FailingAuthentication);
        self.clones
            .insert(index, ClonedRadio { radio, owner, from: handset.active.first, is_blank: true, copies_ssd, cell });
    }

    /// The manufacturer's file. A ghost line is in the switch with no key, which is how it is served.
    pub fn key_file(&self) -> String {
        let row = |(index, radio): (usize, &Radio)| {
            let digits = (index < self.subscribers).then(|| radio.cave.key_digits(&radio.key).to_string());
            format!("{},{},{}\n", radio.min, radio.cave.esn, or_blank(digits))
        };
        ["min,esn,a_key\n".to_owned()].into_iter().chain(self.radios.iter().enumerate().map(row)).collect()
    }

    /// Every handset registers, and so takes its first SSD.
    pub fn switch_on(&mut self, link: Link, now: Timestamp) -> Result<()> {
        let attempts = self.radios.iter_mut().zip(&self.homes).map(|(radio, cell)| registration(radio, cell));
        Switch { link, rng: &mut self.rng, now }.admit(attempts.collect()).map(drop)
    }

    /// The subscriber types a new key in.
    pub fn enter_key(&mut self, link: Link, now: Timestamp, min: Min, digits: &str) -> Result<()> {
        let Some(&owner) = self.by_min.get(&min) else { return Ok(()) };
        let cave = self.radios[owner].cave;
        self.radios[owner] = Radio::new(min, cave, cave.key_from_digits(digits).map_err(anyhow::Error::msg)?);
        self.both_try(link, now, owner)
    }

    /// Whether the event takes place: a call that the centre denies leaves no record, and a clone
    /// with no secrets makes its own failure reports.
    pub fn admits(&mut self, link: Link, now: Timestamp, handset: usize, event: &Event) -> Result<bool> {
        let (access, digits, cell) = match event {
            Event::Record(record) if record.service != Service::Voice || record.feature == Some(Feature::Forwarded) => {
                return Ok(true);
            }
            Event::Record(record) if record.direction == Direction::Out => {
                (Access::Origination, or_blank(record.callee.as_ref()), record.cell.clone())
            }
            Event::Record(record) => (Access::Termination, String::new(), record.cell.clone()),
            Event::Failure(report) if self.clones.contains_key(&handset) => {
                (Access::Registration, String::new(), report.cell.clone())
            }
            _ => return Ok(true),
        };
        self.copy_secrets(now);
        let radio = match (self.clones.get_mut(&handset), self.users.get(&handset)) {
            (Some(clone), _) => &mut clone.radio,
            (None, Some(&owner)) => &mut self.radios[owner],
            (None, None) => return Ok(true),
        };
        let served = Switch { link, rng: &mut self.rng, now }.admit(vec![Attempt { radio, access, digits, cell }])?;
        Ok(served == [true] && matches!(event, Event::Record(_)))
    }

    fn copy_secrets(&mut self, now: Timestamp) {
        for clone in self.clones.values_mut().filter(|clone| clone.is_blank && clone.copies_ssd && clone.from <= now) {
            let owner = &self.radios[clone.owner];
            (clone.radio.ssd, clone.radio.count, clone.is_blank) = (owner.ssd.clone(), owner.count, false);
        }
    }

    /// Pages the true handset with each directive. A clone that has the A-key listens in.
    pub fn take_directives(&mut self, link: Link, now: Timestamp) -> Result<()> {
        self.copy_secrets(now);
        for directive in (Switch { link, rng: &mut self.rng, now }).poll()? {
            let Some(&owner) = directive["min"].as_str().and_then(|min| self.by_min.get(&min.parse().ok()?)) else {
                continue;
            };
            Switch { link, rng: &mut self.rng, now }
                .carry_out(&mut [&mut self.radios[owner]], std::slice::from_ref(&directive))?;
            let has_key =
                |clone: &&mut ClonedRadio| clone.owner == owner && clone.radio.key.0 == self.radios[owner].key.0;
            self.clones.values_mut().filter(has_key).for_each(|clone| clone.radio.overhear(&directive));
            self.both_try(link, now, owner)?;
        }
        Ok(())
    }

    /// So that an analyst sees at once what an action did, owner and clones all register.
    fn both_try(&mut self, link: Link, now: Timestamp, owner: usize) -> Result<()> {
        let mut switch = Switch { link, rng: &mut self.rng, now };
        for _ in 0..3 {
            switch.admit(vec![registration(&mut self.radios[owner], &self.homes[owner])])?;
        }
        let clones = self.clones.values_mut().filter(|clone| clone.owner == owner && clone.from <= now);
        switch.admit(clones.map(|clone| registration(&mut clone.radio, &clone.cell)).collect()).map(drop)
    }
}

fn registration<'a>(radio: &'a mut Radio, cell: &CellId) -> Attempt<'a> {
    Attempt { radio, access: Access::Registration, digits: String::new(), cell: Some(cell.clone()) }
}
