//! `load`, and what every command that loads a file of reference data shares.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;

use super::progress::Reporter;
use super::reading::Reading;
use super::session::{Outcome, Session};
use crate::app::{App, Observer, Source, Tally};
use crate::model::text::counted;

#[derive(clap::Subcommand)]
pub enum Load {
    /// Columns: cell, lat, lon, and optionally range_m, name, market
    Cells(Table),
    /// Columns: number, and optionally imsi, min, device, name, group, plan, dealer, lines, status, status_since,
    /// activated
    Subscribers(Table),
}

#[derive(clap::Args)]
pub struct Table {
    /// CSV, JSON or XLSX, plain or compressed; - is standard input
    pub file: PathBuf,

    #[command(flatten)]
    pub reading: Reading,
}

impl Load {
    pub fn run(self, session: &mut Session) -> Result<Outcome> {
        match self {
            Self::Cells(Table { file, reading }) => load(session, &file, "cell", |app, source, observer| {
                app.reference_mut().load_cells(source, reading.options()?, observer)
            }),
            Self::Subscribers(Table { file, reading }) => {
                load(session, &file, "subscriber", |app, source, observer| {
                    app.reference_mut().load_subscribers(source, reading.options()?, observer)
                })
            }
        }
    }
}

/// Runs one load of reference data, and reports it. `noun` is what a row is.
pub fn load(
    session: &mut Session,
    file: &Path,
    noun: &str,
    load: impl FnOnce(&mut App, Source, &mut dyn Observer) -> Result<Tally>,
) -> Result<Outcome> {
    let source = Source::open(file)?;
    let mut reporter = Reporter::default();
    let tally = load(&mut session.for_writing()?, source, &mut reporter)?;
    reporter.finish();
    let rejected =
        if tally.rejected > 0 { format!(", and rejected {}", counted(tally.rejected, "row")) } else { String::new() };
    let json = json!({ "read": tally.read(), "stored": tally.stored, "rejected": tally.rejected });
    session.output.say(format!("Loaded {}{rejected}.", counted(tally.stored, noun)), json)?;
    Ok(Outcome::of_reading(tally))
}
