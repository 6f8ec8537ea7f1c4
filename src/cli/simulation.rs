//! `demo` and `simulate`.

use std::path::PathBuf;

use anyhow::Result;
use chrono::NaiveDate;
use clap::value_parser;
use serde_json::json;

use super::progress::with_progress;
use super::session::Session;
use crate::app::{self, Plan, SimulationSummary};
use crate::model::Country;
use crate::model::text::counted;
use crate::tui;

#[derive(clap::Args)]
pub struct Network {
    /// EC, ES or IN
    #[arg(long, value_name = "XX", default_value = "EC")]
    country: Country,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(clap::Args)]
pub struct Demo {
    #[command(flatten)]
    preferences: tui::Preferences,
    #[command(flatten)]
    network: Network,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        tui::require_terminal()?;
        let (demo, app) = app::Demo::start(self.network.country, self.network.seed)?;
        let start = tui::Start {
            badge: Some(format!("SIMULATED x{}", app::Demo::SPEED)),
            preferences: self.preferences,
            inputs: None,
            reading: app::ReadOptions::default(),
        };
        let console = tui::run(app, start);
        console.and(demo.end())
    }
}

#[derive(clap::Args)]
pub struct Simulate {
    /// The folder to write; files of the same names in it are replaced
    folder: PathBuf,
    /// How many subscribers
    #[arg(long, value_name = "N", default_value_t = 1000)]
    subscribers: u32,
    /// As many subscribers as make about this many records
    #[arg(long, value_name = "N", conflicts_with = "subscribers")]
    records: Option<u64>,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 14, value_parser = value_parser!(u32).range(1..=3660))]
    days: u32,
    /// The first day
    #[arg(long, value_name = "DATE", default_value = "2026-01-05")]
    start: NaiveDate,
    /// The volume of fraud, against the usual
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = value_parser!(u32).range(10..=400))]
    volume: u32,
    /// Add fraud that hides from thresholds
    #[arg(long)]
    evasive: bool,
    /// Write calls.csv.gz, not calls.csv
    #[arg(long)]
    gzip: bool,
    #[command(flatten)]
    network: Network,
}

impl Simulate {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let Self { folder, days, start, network: Network { country, seed }, .. } = &self;
        let subscribers = self.records.map_or(self.subscribers, |records| Plan::subscribers_for(records, *days));
        let plan = Plan {
            country: *country,
            seed: *seed,
            subscribers,
            days: *days,
            start: *start,
            onsets: None,
            volume: f64::from(self.volume) / 100.0,
            evasive: self.evasive,
        };
        let SimulationSummary { locale, records, incidents } =
            with_progress("simulating", |advance| app::simulate(&plan, folder, self.gzip, advance))?;
        let text = format!(
            "Wrote {} from {}, with {}, to {}. It needs a store with {locale}.",
            counted(records, "record"),
            counted(subscribers.into(), "subscriber"),
            counted(incidents, "incident"),
            folder.display(),
        );
        let json = json!({
            "records": records,
            "subscribers": subscribers,
            "incidents": incidents,
            "country": country.to_string(),
            "timezone": locale.zone.name(),
        });
        session.output.say(text, json)
    }
}
