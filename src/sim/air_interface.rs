//! The simulated handsets' radios, and what comes of their calls once the centre has a say.

use std::collections::BTreeMap;

use anyhow::Result;
use foldhash::HashMap;
use rand::{RngExt, SeedableRng};

use super::Simulation;
use super::handset::{Behaviour, Handset};
use super::radio::{Attempt, Link, Radio, Switch};
use super::random::SimRng;
use crate::model::text::or_blank;
use crate::model::{AKey, Access, CellId, Direction, Esn, Event, Feature, Min, Service, Timestamp};
use crate::signalling::auth::cave::{Cave, USUAL_AAV};

/// How many times an owner registers after an action on the line.
const OWNER_REGISTRATIONS: usize = 3;

/// The genuine radio of a line.
struct OwnerRadio {
    radio: Radio,
    home_cell: CellId,
}

struct ClonedRadio {
    radio: Radio,
    /// The index of the genuine radio in [`AirInterface::owners`].
    owner: usize,
    active_from: Timestamp,
    /// Whether it has yet to copy its owner's SSD and count, which it does once, on becoming active.
    will_copy_ssd: bool,
    cell: CellId,
}

pub struct AirInterface {
    /// The subscribers' radios come first, and then the ghost lines'.
    owners: Vec<OwnerRadio>,
    subscribers: usize,
    owner_by_min: HashMap<Min, usize>,
    /// The handsets that use a genuine radio, by their index in the population.
    owner_by_handset: HashMap<usize, usize>,
    /// The handsets that use a radio of their own, by their index in the population.
    clones: BTreeMap<usize, ClonedRadio>,
    rng: SimRng,
}

impl AirInterface {
    pub fn new(simulation: &Simulation, seed: u64) -> Self {
        let Simulation { geography, population, .. } = simulation;
        let mut air = Self {
            owners: Vec::new(),
            subscribers: population.subscribers.len(),
            owner_by_min: HashMap::default(),
            owner_by_handset: HashMap::default(),
            clones: BTreeMap::new(),
            rng: SimRng::seed_from_u64(seed),
        };

        // Visitors from abroad are not this centre's to authenticate.
        let home_code = geography.own_number(0).calling_code();
        for (index, handset) in population.handsets.iter().enumerate() {
            if handset.number.calling_code() == home_code {
                let home_cell = geography.cell(handset.city, handset.locality).id.clone();
                air.equip(index, handset, home_cell);
            }
        }
        air
    }

    /// Gives the handset its line's genuine radio, or a clone of it.
    fn equip(&mut self, index: usize, handset: &Handset, cell: CellId) {
        let Ok(min) = handset.number.to_string().parse::<Min>() else { return };
        let owner = *self.owner_by_min.entry(min).or_insert_with(|| {
            let cave = Cave { esn: Esn(self.rng.random()), aav: USUAL_AAV };
            let radio = Radio::new(min, cave, AKey(self.rng.random()));
            self.owners.push(OwnerRadio { radio, home_cell: cell.clone() });
            self.owners.len() - 1
        });

        let genuine = &self.owners[owner].radio;
        let key = match handset.behaviour {
            Behaviour::Cloned { has_key: true, .. } => genuine.key.clone(),
            Behaviour::Cloned { has_key: false, .. } | Behaviour::FailingAuthentication => AKey(self.rng.random()),
            _ => {
                self.owner_by_handset.insert(index, owner);
                return;
            }
        };
        let clone = ClonedRadio {
            radio: Radio::new(min, genuine.cave, key),
            owner,
            active_from: handset.active.first,
            will_copy_ssd: handset.behaviour != Behaviour::FailingAuthentication,
            cell,
        };
        self.clones.insert(index, clone);
    }

    /// The manufacturer's file. A ghost line is in the switch with no key, which is how it is served.
    pub fn key_file(&self) -> String {
        let mut rows = vec!["min,esn,a_key\n".to_owned()];
        for (index, OwnerRadio { radio, .. }) in self.owners.iter().enumerate() {
            let is_ghost = index >= self.subscribers;
            let digits = if is_ghost { String::new() } else { radio.cave.key_digits(&radio.key).to_string() };
            rows.push(format!("{},{},{digits}\n", radio.min, radio.cave.esn));
        }
        rows.concat()
    }

    /// Every handset registers, and so takes its first SSD.
    pub fn switch_on(&mut self, link: Link, now: Timestamp) -> Result<()> {
        let attempts = self.owners.iter_mut().map(OwnerRadio::registration).collect();
        Switch { link, rng: &mut self.rng, now }.admit(attempts)?;
        Ok(())
    }

    /// The subscriber types a new key in.
    pub fn enter_key(&mut self, link: Link, now: Timestamp, min: Min, digits: &str) -> Result<()> {
        let Some(&owner) = self.owner_by_min.get(&min) else { return Ok(()) };
        let radio = &mut self.owners[owner].radio;
        let key = radio.cave.key_from_digits(digits).map_err(anyhow::Error::msg)?;
        *radio = Radio::new(min, radio.cave, key);
        self.register_owner_and_clones(link, now, owner)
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
        let radio = if let Some(clone) = self.clones.get_mut(&handset) {
            &mut clone.radio
        } else if let Some(&owner) = self.owner_by_handset.get(&handset) {
            &mut self.owners[owner].radio
        } else {
            return Ok(true);
        };

        let attempt = Attempt { radio, access, digits, cell };
        let served = Switch { link, rng: &mut self.rng, now }.admit(vec![attempt])?;
        Ok(served == [true] && matches!(event, Event::Record(_)))
    }

    /// Pages the genuine handset with each directive. A clone that has the A-key listens in.
    pub fn take_directives(&mut self, link: Link, now: Timestamp) -> Result<()> {
        self.copy_secrets(now);
        let directives = Switch { link, rng: &mut self.rng, now }.poll()?;
        for directive in directives {
            let Some(min) = directive["min"].as_str().and_then(|min| min.parse::<Min>().ok()) else { continue };
            let Some(&owner) = self.owner_by_min.get(&min) else { continue };

            let mut switch = Switch { link, rng: &mut self.rng, now };
            switch.carry_out(&mut [&mut self.owners[owner].radio], std::slice::from_ref(&directive))?;

            let key = &self.owners[owner].radio.key;
            for clone in self.clones.values_mut() {
                if clone.owner == owner && clone.radio.key.0 == key.0 {
                    clone.radio.overhear(&directive);
                }
            }
            self.register_owner_and_clones(link, now, owner)?;
        }
        Ok(())
    }

    fn copy_secrets(&mut self, now: Timestamp) {
        for clone in self.clones.values_mut() {
            if clone.will_copy_ssd && clone.active_from <= now {
                let genuine = &self.owners[clone.owner].radio;
                clone.radio.ssd = genuine.ssd.clone();
                clone.radio.count = genuine.count;
                clone.will_copy_ssd = false;
            }
        }
    }

    /// They all register, so that an analyst sees at once what an action did.
    fn register_owner_and_clones(&mut self, link: Link, now: Timestamp, owner: usize) -> Result<()> {
        let mut switch = Switch { link, rng: &mut self.rng, now };
        for _ in 0..OWNER_REGISTRATIONS {
            switch.admit(vec![self.owners[owner].registration()])?;
        }

        let clones = self.clones.values_mut().filter(|clone| clone.owner == owner && clone.active_from <= now);
        let attempts = clones.map(|clone| Attempt::registration(&mut clone.radio, &clone.cell)).collect();
        switch.admit(attempts)?;
        Ok(())
    }
}

impl OwnerRadio {
    fn registration(&mut self) -> Attempt<'_> {
        Attempt::registration(&mut self.radio, &self.home_cell)
    }
}
