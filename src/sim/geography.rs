//! A country's cities, cells and numbers.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};
use rand::RngExt;
use serde::Deserialize;

use super::SimRng;
use crate::model::{CellId, CellSite, Country, Ident, Imsi, Party, Zone};

const NETWORKS: &str = include_str!("../../data/networks.toml");
pub const COSTLY_PREFIXES: [&str; 5] = ["535", "25261", "2246", "25779", "88216"];
pub const ORDINARY_PREFIXES: [&str; 4] = ["1305", "4477", "5730", "3360"];

#[derive(Deserialize)]
struct Network {
    zone: String,
    currency: String,
    own_prefix: String,
    other_prefix: String,
    digits: u32,
    imsi_prefix: String,
    emergency: String,
    cities: Vec<City>,
}

#[derive(Deserialize)]
struct City {
    name: String,
    lat: f64,
    lon: f64,
}

pub struct Geography {
    pub zone: Zone,
    /// City by city.
    pub cells: Vec<CellSite>,
    cells_a_city: usize,
    network: Network,
    own: Party,
    other: Party,
}

impl Geography {
    pub(super) fn new(country: Country, subscribers: u32, rng: &mut SimRng) -> Result<Self> {
        let mut networks: BTreeMap<String, Network> = toml_edit::de::from_str(NETWORKS)?;
        let known = networks.keys().cloned().collect::<Vec<_>>().join(", ");
        let network = networks
            .remove(&country.to_string())
            .ok_or_else(|| anyhow!("the simulator does not know {country}; choose one of {known}"))?;
        let most = 10u32.pow(network.digits) / 2;
        ensure!((1..=most).contains(&subscribers), "the simulator makes from 1 to {most} subscribers in {country}");

        let cells_a_city = (subscribers as usize / 200).clamp(30, 900);
        let mut cells = Vec::new();
        for (city_index, city) in network.cities.iter().enumerate() {
            for index in 0..cells_a_city {
                let is_rural = index % 15 == 14;
                let spread = if is_rural { 0.25 } else { 0.07 };
                let mut near = |degrees: f64| ((degrees + rng.random_range(-spread..spread)) * 1e5).round() / 1e5;
                cells.push(CellSite {
                    id: CellId::new(&((city_index + 1) * 1000 + index).to_string()),
                    lat: near(city.lat),
                    lon: near(city.lon),
                    range_m: Some(if is_rural { 30_000 } else { rng.random_range(600..3000) }),
                    name: Some(format!("{} {}", city.name, index + 1)),
                    market: Some(city.name.clone()),
                });
            }
        }
        let first_number = |prefix: &str| Party::new(&format!("{prefix}{}", "0".repeat(network.digits as usize)));
        let (own, other) = (first_number(&network.own_prefix), first_number(&network.other_prefix));
        Ok(Self {
            zone: network.zone.parse().map_err(|cause| anyhow!("{cause}"))?,
            cells,
            cells_a_city,
            network,
            own,
            other,
        })
    }

    pub fn currency(&self) -> &str {
        &self.network.currency
    }

    pub(super) fn emergency(&self) -> Party {
        Party::new(&self.network.emergency)
    }

    pub(super) fn any_city(&self, rng: &mut SimRng) -> usize {
        rng.random_range(0..self.network.cities.len())
    }

    /// The farther of two other cities, drawn at random.
    pub(super) fn distant_city(&self, from: usize, rng: &mut SimRng) -> usize {
        let cities = self.network.cities.len();
        let [a, b] = [(); 2].map(|()| (from + rng.random_range(1..cities)) % cities);
        if self.km_between(from, a) > self.km_between(from, b) { a } else { b }
    }

    pub(super) fn km_between(&self, from: usize, to: usize) -> f64 {
        self.cell(from, 0).km_to(self.cell(to, 0))
    }

    pub(super) fn cell(&self, city: usize, choice: usize) -> &CellSite {
        &self.cells[city * self.cells_a_city + choice % self.cells_a_city]
    }

    /// A different number of this network for each `index`, in no visible order.
    pub(super) fn own_number(&self, index: u64) -> Party {
        self.numbered(&self.own, index)
    }

    pub(super) fn other_number(&self, index: u64) -> Party {
        self.numbered(&self.other, index)
    }

    fn numbered(&self, first: &Party, index: u64) -> Party {
        // A multiplier with no factor of ten makes this a permutation.
        let offset = (index * 7_368_787 + 1_234_567) % 10u64.pow(self.network.digits);
        match first.0 {
            Ident::Packed { prefix, digits, value } => Party(Ident::Packed { prefix, digits, value: value + offset }),
            Ident::Text(_) => first.clone(),
        }
    }

    pub(super) fn imsi(&self, rng: &mut SimRng) -> Imsi {
        Imsi::new(&format!("{}{:010}", self.network.imsi_prefix, rng.random_range(0..10_000_000_000u64)))
    }
}
