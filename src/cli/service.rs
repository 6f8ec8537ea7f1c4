//! `serve`, `backup` and `doctor`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;

use super::output::warn;
use super::parsers::word;
use super::reading::Reading;
use super::session::{Outcome, Session};
use super::signals::stop_on_signals;
use crate::app::{Audience, Channel, Loss};
use crate::model::Severity;
use crate::model::text::counted;
use crate::serve::Service;

#[derive(clap::Args)]
pub struct Serve {
    /// Any address but a loopback one needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8750")]
    listen: SocketAddr,
    /// A file that holds the token [default: CENTINELA_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Take the files that appear in this folder
    #[arg(long, value_name = "FOLDER")]
    spool: Vec<PathBuf>,
    /// Post each new case here, as JSON
    #[arg(long, value_name = "URL", env = "CENTINELA_WEBHOOK", hide_env_values = true)]
    webhook: Option<String>,
    /// Run this program for each new case, with its JSON on standard input
    #[arg(long, value_name = "PROGRAM")]
    on_case: Option<String>,
    /// The least severity that is announced
    #[arg(long, default_value = "high", value_parser = word::<Severity>())]
    severity: Severity,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    nats: crate::serve::Nats,
    #[command(flatten)]
    sip: crate::serve::Sip,
    #[command(flatten)]
    dns: crate::serve::Enum,
}

impl Serve {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let read =
            |path: PathBuf| std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()));
        let token = self.token_file.map(read).transpose()?.or_else(|| std::env::var("CENTINELA_TOKEN").ok());
        let webhook = self.webhook.map(|url| Channel::Webhook { url });
        let command = self.on_case.map(|program| Channel::Command { program });
        let audience = |channel| Audience { channel, min_severity: self.severity, describe: crate::report::json::case };
        let service = Service {
            listen: self.listen,
            token: token.map(|token| token.trim().to_owned().into()),
            spools: self.spool,
            audiences: webhook.into_iter().chain(command).map(audience).collect(),
            reading: self.reading.options()?,
            intake: self.nats.intake(),
            sip: self.sip,
            dns: self.dns,
        };
        service.run(&session.for_writing()?, &*stop_on_signals()?)
    }
}

pub fn backup(session: &mut Session, file: &Path) -> Result<()> {
    let app = session.open()?;
    app.upkeep().back_up(file)?;
    let held = app.upkeep().status()?.inventory;
    if held.mobiles > 0 || held.has_domain {
        warn("the copy's keys need the key file, which was not copied; keep that somewhere else");
    }
    let copy = file.display().to_string();
    session.output.say(format!("Copied the store to {copy}."), json!({ "backup": copy }))
}

pub fn doctor(session: &mut Session, repair: bool) -> Result<Outcome> {
    let mut app = session.open()?;
    if repair {
        let Loss { records: lost, span } = app.upkeep_mut().drop_damaged_blocks()?;
        let zone = app.locale()?.zone;
        let again =
            span.map(|span| format!("; feed those from {} to {} again", span.first.long(zone), span.last.long(zone)));
        warn(format!("removed {} that could not be read{}", counted(lost, "record"), again.unwrap_or_default()));
    }

    let checks = app.upkeep().examine()?;
    for check in &checks {
        let mark = match (check.ok, check.warning) {
            (false, _) => "FAULT",
            (true, true) => "note",
            (true, false) => "ok",
        };
        session.output.say(format!("{mark:6}{:13}{}", check.check, check.detail), serde_json::to_value(check)?)?;
    }
    Ok(if checks.iter().all(|check| check.ok) { Outcome::Done } else { Outcome::Failed })
}
