//! What the operator knows about its own network: cells, subscribers, country and zone.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::word::words;
use super::{CellId, Country, Device, Imsi, Party, Timestamp, Zone};

/// How a store reads national numbers and times with no zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Locale {
    pub country: Option<Country>,
    pub zone: Zone,
}

impl std::fmt::Display for Locale {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.country {
            Some(country) => write!(f, "country {country} and time zone {}", self.zone),
            None => write!(f, "no country and time zone {}", self.zone),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct CellSite {
    pub id: CellId,
    pub lat: f64,
    pub lon: f64,
    pub range_m: Option<u32>,
    pub name: Option<String>,
    pub market: Option<String>,
}

impl CellSite {
    /// Gives the great-circle distance between the two masts.
    pub fn km_to(&self, other: &CellSite) -> f64 {
        const EARTH_DIAMETER_KM: f64 = 12_742.0;
        let half_chord = |a: f64, b: f64| ((a - b).to_radians() / 2.0).sin().powi(2);
        let latitudes = self.lat.to_radians().cos() * other.lat.to_radians().cos();
        let haversine = half_chord(self.lat, other.lat) + latitudes * half_chord(self.lon, other.lon);
        EARTH_DIAMETER_KM * haversine.sqrt().min(1.0).asin()
    }

    /// Gives the market, or else a square of about 50 km.
    pub fn region(&self) -> String {
        self.market.clone().unwrap_or_else(|| format!("{:.0},{:.0}", self.lat * 2.0, self.lon * 2.0))
    }

    /// Gives the best name that the cell file has for it.
    pub fn place(&self) -> String {
        match (&self.name, &self.market) {
            (Some(name), Some(market)) if !name.contains(market.as_str()) => format!("{name} ({market})"),
            (Some(place), _) | (None, Some(place)) => place.clone(),
            (None, None) => format!("cell {}", self.id),
        }
    }
}

words! {
    LineStatus { Active = "active", Suspended = "suspended" }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Subscriber {
    pub number: Party,
    pub imsi: Option<Imsi>,
    pub min: Option<Party>,
    pub device: Option<Device>,
    pub name: Option<String>,
    pub group: Option<String>,
    pub plan: Option<String>,
    pub dealer: Option<String>,
    /// How many calls it may have up at once.
    pub lines: Option<u32>,
    pub status: LineStatus,
    pub status_since: Option<Timestamp>,
    pub activated: Option<Timestamp>,
    /// The file's other columns, such as billing or customer care.
    pub further: BTreeMap<String, String>,
}

impl Subscriber {
    /// Reads the further column that is named `market`.
    pub fn home_market(&self) -> Option<&str> {
        self.further.iter().find(|(name, _)| name.eq_ignore_ascii_case("market")).map(|(_, market)| market.as_str())
    }

    /// Makes an active line of which nothing else is known.
    pub fn new(number: Party) -> Self {
        Self {
            number,
            imsi: None,
            min: None,
            device: None,
            name: None,
            group: None,
            plan: None,
            dealer: None,
            lines: None,
            status: LineStatus::Active,
            status_since: None,
            activated: None,
            further: BTreeMap::new(),
        }
    }
}

/// A line's sale by a dealer.
#[derive(Clone, Debug)]
pub struct Activation {
    pub dealer: String,
    pub line: Party,
    pub time: Timestamp,
    /// Whether the line is in a case that was closed as fraud.
    pub is_fraud: bool,
}

/// What the subscriber file shows of the operator's own numbers and SIMs, to tell roamers apart.
#[derive(Clone, Debug, Default)]
pub struct HomeNetwork {
    pub has_subscribers: bool,
    pub calling_codes: HashSet<u16>,
    pub imsi_networks: HashSet<u32>,
}

impl HomeNetwork {
    pub fn is_foreign(&self, number: &Party) -> bool {
        number.calling_code().is_some_and(|code| !self.calling_codes.is_empty() && !self.calling_codes.contains(&code))
    }

    pub fn is_visiting_sim(&self, imsi: &Imsi) -> bool {
        imsi.network().is_some_and(|code| !self.imsi_networks.is_empty() && !self.imsi_networks.contains(&code))
    }
}
