//! `init` and `status`.

use anyhow::Result;
use serde_json::{Value, json};

use super::output::warn;
use super::session::Session;
use crate::app::{Coverage, Sharing, Status};
use crate::model::text::{or_blank, thousands};
use crate::model::{Cluster, Country, Timestamp, Zone};
use crate::report;
use crate::report::json::cap_count;

#[derive(clap::Args)]
pub struct Init {
    /// Whose national numbers the records hold, as two letters: EC, GB, IN
    #[arg(long, value_name = "XX")]
    country: Option<Country>,

    /// For times that carry no zone, and for showing times [default: this machine's]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<Zone>,

    /// Let the file's group use the store too (mode 0660, not 0600)
    #[arg(long)]
    team: bool,
}

impl Init {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let mut app = session.open()?;
        let existed = app.exists();
        if existed && self.team {
            warn("--team applies to a new store; for this one, use chmod 660 on it and the files beside it");
        }
        let locale = app.init(self.country, self.timezone, if self.team { Sharing::Group } else { Sharing::Owner })?;
        let path = app.path().display();
        let text = if existed {
            format!("The store {path} has {locale}.")
        } else {
            format!("Made the store {path}, with {locale}.")
        };
        let country = locale.country.map(|country| country.to_string());
        session.output.say(
            text,
            json!({
                "store": path.to_string(),
                "country": country,
                "timezone": locale.zone.name(),
                "created": !existed,
            }),
        )
    }
}

pub fn status(session: &mut Session) -> Result<()> {
    let app = session.for_reading()?;
    let mut status = app.upkeep().status()?;
    let coverage = app.upkeep().coverage()?;
    status.add_blind_rules(&coverage);
    // What a worker lacks is for its coordinator to say.
    if status.cluster.as_ref().is_some_and(|cluster| !cluster.is_coordinator) {
        status.idle.clear();
    }

    let path = app.path().display().to_string();
    if session.output.json {
        session.output.print_json(&status_json(&path, &status, &coverage))
    } else {
        session.output.print_facts(17, status_facts(&path, &status, &coverage))
    }
}

fn status_json(path: &str, status: &Status, coverage: &Coverage) -> Value {
    let Status { locale, outlets, .. } = status;
    let time = |time: Option<Timestamp>| time.map(|time| time.rfc3339(locale.zone));
    json!({
        "store": path,
        "country": locale.country.map(|country| country.to_string()),
        "timezone": locale.zone.name(),
        "counts": status.inventory,
        "newest_record": time(status.newest_record),
        "furthest_ahead": time(status.furthest_ahead),
        "idle": status.idle,
        "feed": report::coverage::json(coverage),
        "waiting_actions": status.waiting.count,
        "has_hook": outlets.has_hook,
        "gateway_heard": time(outlets.authentication_heard.max(outlets.sms_heard)),
        "caps": status.caps.iter().map(|count| cap_count(count, locale.zone)).collect::<Vec<_>>(),
    })
}

fn status_facts(path: &str, status: &Status, coverage: &Coverage) -> Vec<(&'static str, String)> {
    let Status { locale, inventory: held, .. } = status;
    let newest = or_blank(status.newest_record.map(|time| format!(", the newest at {}", time.long(locale.zone))));
    let mut facts = vec![
        ("Store", format!("{path}, with {locale}")),
        ("Records", thousands(held.records) + &newest),
        ("Failure reports", thousands(held.failure_reports)),
        ("External alarms", thousands(held.external_alarms)),
        ("Rejected rows", thousands(held.rejected)),
        ("Cells", thousands(held.cells)),
        ("Subscribers", thousands(held.subscribers)),
        ("List entries", thousands(held.list_entries)),
        ("Mobiles", thousands(held.mobiles)),
        ("Alarms", thousands(held.alarms)),
        ("Cases", format!("{} open, {} closed", thousands(held.open_cases), thousands(held.closed_cases))),
        ("Ways out", status.outlets_sentence()),
        ("Actions", status.waiting.sentence().unwrap_or_else(|| "none is waiting".into())),
    ];

    if (1..held.records).contains(&coverage.records()) {
        facts.push(("Examined", format!("the newest {} records, for what follows", thousands(coverage.records()))));
    }
    facts.extend(report::coverage::facts(coverage));

    if let Some(Cluster { is_coordinator, name, server, .. }) = &status.cluster {
        let role = if *is_coordinator {
            format!("the desk of {name}, at {server}; Records counts those sent out, with repeats")
        } else {
            format!("a worker of {name}, at {server}; alarms and cases are on its desk")
        };
        facts.push(("Cluster", role));
    }
    if let Some(sentence) = status.ahead_sentence() {
        facts.push(("Clock", sentence));
    }
    for count in &status.caps {
        facts.push(("Cap reached", count.sentence(locale.zone)));
    }
    for idle in &status.idle {
        facts.push(("Idle rule", format!("{}: {}; run `{}`", idle.rule, idle.why, idle.remedy)));
    }
    facts
}
