//! `ac`: provisioning the authentication centre.

use std::io::{BufRead, IsTerminal, Read, stdin};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use zeroize::Zeroizing;

use super::load::load;
use super::output::{Rows, warn};
use super::session::{Outcome, Session};
use crate::app::{App, KeyOrigin, MobileFile, self_test};
use crate::model::text::yes_or_no;
use crate::model::{Esn, HeldKey, Min, Route};
use crate::report::grid::Column;
use crate::report::mobile;

pub const KEY_SHOWN_ONCE: &str = "this is the only time that the key is shown; type its 26 digits into the handset";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Provision a mobile. The 26 digits of its A-key come on standard input; with none, its key is taken from the
    /// holding register
    Add {
        min: Min,
        /// 8 hexadecimal digits or 11 decimal, or an MEID
        #[arg(long, alias = "meid")]
        esn: Esn,
        /// The authentication algorithm version, in hexadecimal [default: C7]
        #[arg(long, value_parser = |text: &str| u8::from_str_radix(text, 16))]
        aav: Option<u8>,
    },
    /// Read a file of esn and a_key into the holding register. Rows that have a min too are provisioned
    Load { file: PathBuf },
    /// Make an A-key for a mobile that has none, or for a handset with no MIN yet, and show it once
    Generate(Which),
    /// Print a mobile's state, never its keys
    Show { min: String },
    /// List the mobiles
    List {
        /// At most this many
        #[arg(long, value_name = "N")]
        limit: Option<u64>,
    },
    /// List the handsets in the holding register
    Held,
    /// Lift a lockout, and forget failures, wrong PINs and the call history count
    Reset { min: String },
    /// Remove a mobile, or a key from the holding register
    Delete(Which),
    /// Set a mobile's PIN, of 4 to 8 digits, from standard input
    Pin { min: String },
    /// Say whether a mobile's SSD goes to the serving system; `never` revokes it
    Share {
        min: String,
        #[arg(value_parser = ["always", "never", "default"])]
        when: String,
    },
    /// Keep the routes to HLRs
    #[command(subcommand)]
    Route(Routes),
    /// Print an ESN in both its forms, or an MEID's pseudo-ESN
    Esn { esn: Esn },
    /// Check CAVE and CMEA against their published test vectors
    SelfTest,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Which {
    min: Option<String>,
    /// A handset of the holding register
    #[arg(long)]
    esn: Option<Esn>,
}

#[derive(clap::Subcommand)]
pub enum Routes {
    /// Send directives for a range of MINs to an HLR
    Add { first: Min, last: Min, hlr: String },
    /// Remove the route that has this MIN
    Delete { min: Min },
    /// List the routes
    List,
}

/// Reads the first line of standard input that has anything. A terminal does not show it.
fn read_secret(prompt: &str) -> Result<Option<Zeroizing<String>>> {
    const MAX_BYTES: u64 = 4096;
    let line = if stdin().is_terminal() {
        Some(rpassword::prompt_password(prompt))
    } else {
        let is_blank = |line: &std::io::Result<String>| line.as_ref().is_ok_and(|line| line.trim().is_empty());
        stdin().lock().take(MAX_BYTES).lines().find(|line| !is_blank(line))
    };
    let Some(line) = line else { return Ok(None) };

    let line = Zeroizing::new(line.context("cannot read standard input as text")?);
    let secret = line.trim().trim_start_matches('\u{feff}');
    Ok((!secret.is_empty()).then(|| Zeroizing::new(secret.to_owned())))
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<Outcome> {
        match self {
            Self::Load { file } => {
                return load(session, &file, "row", |app, source, observer| {
                    app.mobiles_mut().load_keys(source, observer)
                });
            }
            Self::Add { min, esn, aav } => add(session, min, esn, aav)?,
            Self::Generate(which) => generate(session, which)?,
            Self::Show { min } => show(session, &min)?,
            Self::List { limit } => list(session, limit)?,
            Self::Held => held(session)?,
            Self::Reset { min } => change(session, &min, "is reset", |app, min| app.mobiles_mut().reset(min))?,
            Self::Delete(Which { esn: Some(esn), .. }) => {
                session.for_reading()?.mobiles_mut().delete_held_key(esn)?;
                let text = format!("The key held for ESN {esn} is deleted.");
                session.output.say(text, json!({ "esn": esn.to_string() }))?;
            }
            Self::Delete(Which { min, .. }) => {
                change(session, &min.unwrap_or_default(), "is deleted, with its key", |app, min| {
                    app.mobiles_mut().delete(min)
                })?;
            }
            Self::Pin { min } => change(session, &min, "has its new PIN", |app, min| {
                app.mobiles_mut().set_pin(min, &read_secret("PIN: ")?.unwrap_or_default())
            })?,
            Self::Share { min, when } => {
                let (shares, words) = match when.as_str() {
                    "always" => (Some(true), "shares its SSD"),
                    "never" => (Some(false), "does not share its SSD"),
                    _ => (None, "shares its SSD if the settings say so"),
                };
                change(session, &min, words, |app, min| app.mobiles_mut().share_ssd(min, shares))?;
            }
            Self::Route(routes) => routes.run(session)?,
            Self::Esn { esn } => session.output.say(
                format!("{esn} hexadecimal, {} decimal", esn.decimal()),
                json!({ "esn": esn.to_string(), "esn_decimal": esn.decimal() }),
            )?,
            Self::SelfTest => check_vectors(session)?,
        }
        Ok(Outcome::Done)
    }
}

fn generate(session: &mut Session, Which { min, esn }: Which) -> Result<()> {
    let mut app = session.for_writing()?;
    let digits = if let Some(esn) = esn {
        app.mobiles_mut().generate_held_key(esn)?
    } else {
        let min = app.parser().min(&min.unwrap_or_default())?;
        app.mobiles_mut().generate_key(min)?
    };
    warn(KEY_SHOWN_ONCE);
    session.output.say(&*digits, json!({ "a_key": *digits }))
}

fn show(session: &mut Session, min: &str) -> Result<()> {
    let app = session.for_reading()?;
    let file = app.mobiles().get(app.parser().min(min)?)?;
    let zone = app.locale()?.zone;
    if session.output.json {
        return session.output.print_json(&mobile::json(&file, zone));
    }
    session.output.print_facts(17, mobile::facts(&file, zone))
}

fn check_vectors(session: &mut Session) -> Result<()> {
    let results = self_test();
    for (name, passed) in &results {
        let mark = if *passed { "ok" } else { "FAILED" };
        session.output.say(format!("{mark:6} {name}"), json!({ "vector": name, "passed": passed }))?;
    }
    ensure!(results.iter().all(|(_, passed)| *passed), "this build computes CAVE wrongly; do not use it");
    Ok(())
}

/// Changes one mobile, and says so. `result` ends the sentence that begins with its MIN.
fn change(
    session: &mut Session,
    min: &str,
    result: &str,
    change: impl FnOnce(&mut App, Min) -> Result<()>,
) -> Result<()> {
    let mut app = session.for_reading()?;
    let min = app.parser().min(min)?;
    change(&mut app, min)?;
    session.output.say(format!("MIN {min} {result}."), json!({ "min": min.to_string() }))
}

fn add(session: &mut Session, min: Min, esn: Esn, aav: Option<u8>) -> Result<()> {
    let mut app = session.for_writing()?;
    // A person is not asked for a key that the holding register has.
    let digits = if stdin().is_terminal() && app.mobiles().is_key_held(esn)? {
        None
    } else {
        read_secret("A-key and check digits: ")?
    };
    let origin = match app.mobiles_mut().add(min, esn, aav, digits)? {
        KeyOrigin::Given => "its A-key",
        KeyOrigin::Held => "the A-key from the holding register",
        KeyOrigin::Missing => {
            warn(format!(
                "with no A-key it is served without being authenticated; `centinela ac generate {min}` makes one"
            ));
            "no A-key"
        }
    };

    let file = app.mobiles().get(min)?;
    if file.route.is_none() && !app.mobiles().routes()?.is_empty() {
        warn("no route to an HLR has this MIN; `centinela ac route add` makes one");
    }
    let text = format!("MIN {min} is provisioned, with ESN {esn} and {origin}.");
    session.output.say(text, mobile::json(&file, app.locale()?.zone))
}

fn list(session: &mut Session, limit: Option<u64>) -> Result<()> {
    let app = session.for_reading()?;
    let zone = app.locale()?.zone;
    let rows = Rows {
        columns: ["MIN", "ESN", "Number", "A-key", "SSD", "Locked out", "Last access"].map(Column::text).into(),
        cells: &|MobileFile { mobile, state, line, .. }| {
            let last = state.last_access.map(|(_, time)| time.long(zone)).unwrap_or_default();
            vec![
                mobile.min.to_string(),
                mobile.esn.to_string(),
                line.to_string(),
                yes_or_no(mobile.a_key.is_some()),
                state.ssd_status().to_string(),
                yes_or_no(state.is_locked_out),
                last,
            ]
        },
        json: &|file| mobile::json(file, zone),
        none: "no mobiles; `centinela ac add` provisions one",
    };
    session.output.list(rows, |visit| app.mobiles().each(limit, visit))
}

fn held(session: &mut Session) -> Result<()> {
    let app = session.for_reading()?;
    let zone = app.locale()?.zone;
    let rows = Rows {
        columns: ["ESN", "Decimal", "AAV", "Added"].map(Column::text).into(),
        cells: &|HeldKey { esn, aav, added, .. }| {
            vec![esn.to_string(), esn.decimal(), format!("{aav:02X}"), added.long(zone)]
        },
        json: &|HeldKey { esn, aav, added, .. }| {
            json!({
                "esn": esn.to_string(),
                "aav": format!("{aav:02X}"),
                "added": added.rfc3339(zone),
            })
        },
        none: "the holding register is empty",
    };
    session.output.list(rows, |visit| app.mobiles().each_held_key(visit))
}

impl Routes {
    fn run(self, session: &mut Session) -> Result<()> {
        let json = |Route { first, last, hlr }: &Route| {
            json!({
                "first": first.to_string(),
                "last": last.to_string(),
                "hlr": hlr,
            })
        };
        match self {
            Self::Add { first, last, hlr } => {
                let route = Route { first, last, hlr };
                session.for_writing()?.mobiles_mut().add_route(&route)?;
                session.output.say(format!("MINs {first} to {last} go to {}.", route.hlr), json(&route))
            }
            Self::Delete { min } => {
                let route = session.for_reading()?.mobiles_mut().delete_route(min)?;
                session.output.say(format!("MINs {} to {} have no route now.", route.first, route.last), json(&route))
            }
            Self::List => {
                let routes = session.for_reading()?.mobiles().routes()?;
                let cells = &|route: &Route| vec![route.first.to_string(), route.last.to_string(), route.hlr.clone()];
                let rows = Rows {
                    columns: ["First", "Last", "HLR"].map(Column::text).into(),
                    cells,
                    json: &json,
                    none: "no routes",
                };
                session.output.list(rows, |visit| routes.into_iter().try_for_each(visit))
            }
        }
    }
}
