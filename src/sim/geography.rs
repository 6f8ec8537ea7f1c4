//! A country's cities, cells and numbers.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};
use rand::RngExt;
use serde::Deserialize;

use super::random::SimRng;
use crate::model::{CellId, CellSite, Country, Ident, Imsi, Party, Zone};

const NETWORKS: &str = include_str!("../../data/networks.toml");

/// Foreign destinations with high termination rates, which revenue-share fraud favours.
pub const COSTLY_PREFIXES: [&str; 5] = ["535", "25261", "2246", "25779", "88216"];
/// Foreign destinations at ordinary rates.
pub const ORDINARY_PREFIXES: [&str; 4] = ["1305", "4477", "5730", "3360"];
/// How many numbers of other networks a stranger is drawn from.
pub const STRANGERS: u64 = 10_000_000;

/// Each city has a cell for this many of the whole network's subscribers.
const SUBSCRIBERS_PER_CELL: usize = 200;
const MIN_CITY_CELLS: usize = 30;
const MAX_CITY_CELLS: usize = 900;
const CELL_IDS_PER_CITY: usize = 1000;
const CELLS_PER_RURAL_CELL: usize = 15;

#[derive(Deserialize)]
struct Network {
    zone: String,
    currency: String,
    own_prefix: String,
    other_prefix: String,
    /// How many digits follow either prefix.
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
    /// The cells are listed city by city.
    pub cells: Vec<CellSite>,
    cells_per_city: usize,
    network: Network,
    first_own_number: Party,
    first_other_number: Party,
}

impl Network {
    fn of(country: Country) -> Result<Self> {
        let mut networks: BTreeMap<String, Self> = toml_edit::de::from_str(NETWORKS)?;
        let known = networks.keys().cloned().collect::<Vec<_>>().join(", ");
        networks
            .remove(&country.to_string())
            .ok_or_else(|| anyhow!("the simulator does not know {country}; choose one of {known}"))
    }

    fn first_number(&self, prefix: &str) -> Party {
        Party::new(&format!("{prefix}{}", "0".repeat(self.digits as usize)))
    }
}

impl City {
    fn new_cell(&self, city_index: usize, index: usize, rng: &mut SimRng) -> CellSite {
        let is_rural = (index + 1).is_multiple_of(CELLS_PER_RURAL_CELL);
        let spread_degrees = if is_rural { 0.25 } else { 0.07 };
        let lat = scatter(self.lat, spread_degrees, rng);
        let lon = scatter(self.lon, spread_degrees, rng);
        let range_m = if is_rural { 30_000 } else { rng.random_range(600..3000) };

        CellSite {
            id: CellId::new(&((city_index + 1) * CELL_IDS_PER_CITY + index).to_string()),
            lat,
            lon,
            range_m: Some(range_m),
            name: Some(format!("{} {}", self.name, index + 1)),
            market: Some(self.name.clone()),
        }
    }
}

/// Draws a coordinate within `spread` of `degrees`, to five decimals.
fn scatter(degrees: f64, spread: f64, rng: &mut SimRng) -> f64 {
    ((degrees + rng.random_range(-spread..spread)) * 1e5).round() / 1e5
}

impl Geography {
    pub(super) fn new(country: Country, subscribers: u32, rng: &mut SimRng) -> Result<Self> {
        let network = Network::of(country)?;
        let max = 10u32.pow(network.digits) / 2;
        ensure!((1..=max).contains(&subscribers), "the simulator makes from 1 to {max} subscribers in {country}");

        let cells_per_city = (subscribers as usize / SUBSCRIBERS_PER_CELL).clamp(MIN_CITY_CELLS, MAX_CITY_CELLS);
        let mut cells = Vec::new();
        for (city_index, city) in network.cities.iter().enumerate() {
            for index in 0..cells_per_city {
                cells.push(city.new_cell(city_index, index, rng));
            }
        }

        Ok(Self {
            zone: network.zone.parse().map_err(|cause| anyhow!("{cause}"))?,
            cells,
            cells_per_city,
            first_own_number: network.first_number(&network.own_prefix),
            first_other_number: network.first_number(&network.other_prefix),
            network,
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

    /// Draws two other cities, and returns the farther.
    pub(super) fn distant_city(&self, from: usize, rng: &mut SimRng) -> usize {
        let cities = self.network.cities.len();
        let first = (from + rng.random_range(1..cities)) % cities;
        let second = (from + rng.random_range(1..cities)) % cities;
        if self.km_between(from, first) > self.km_between(from, second) { first } else { second }
    }

    pub(super) fn km_between(&self, from: usize, to: usize) -> f64 {
        self.cell(from, 0).km_to(self.cell(to, 0))
    }

    /// Any `choice` will do, since it wraps round the city's cells.
    pub(super) fn cell(&self, city: usize, choice: usize) -> &CellSite {
        &self.cells[city * self.cells_per_city + choice % self.cells_per_city]
    }

    /// Each `index` gives a different number of this network, in no visible order.
    pub(super) fn own_number(&self, index: u64) -> Party {
        self.numbered(&self.first_own_number, index)
    }

    /// Each `index` gives a different number of another network in the country.
    pub(super) fn other_number(&self, index: u64) -> Party {
        self.numbered(&self.first_other_number, index)
    }

    pub(super) fn stranger(&self, rng: &mut SimRng) -> Party {
        self.other_number(rng.random_range(0..STRANGERS))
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
