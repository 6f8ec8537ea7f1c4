//! The store's counts, in Prometheus's text format.

use anyhow::Result;

use crate::app::App;
use crate::model::Timestamp;

pub fn text(app: &App) -> Result<String> {
    let status = app.upkeep().status()?;
    let pulse = app.tables().pulse(0)?;
    let held = status.inventory;
    let seconds = |time: Option<Timestamp>| time.map_or(0, |time| time.0.unsigned_abs());
    let gauges = [
        ("records", "Call records in the store.", held.records),
        ("rejected_rows", "Rows that could not be read.", held.rejected),
        ("alarms", "Alarms in the store.", held.alarms),
        ("open_cases", "Cases that are open.", held.open_cases),
        ("closed_cases", "Cases that have a verdict.", held.closed_cases),
        ("idle_rules", "Rules that lack their data, or are off.", status.idle.len() as u64),
        ("waiting_actions", "Actions that the network has yet to get, or to report on.", status.waiting.count),
        ("cap_hits", "Times that a cap has been reached.", status.caps.iter().map(|count| count.hits).sum()),
        ("newest_record_timestamp_seconds", "The start of the newest record.", seconds(status.newest_record)),
        ("last_ingest_timestamp_seconds", "When an ingest last committed.", seconds(pulse.last_fed)),
    ];
    Ok(gauges
        .map(|(name, help, value)| {
            format!("# HELP centinela_{name} {help}\n# TYPE centinela_{name} gauge\ncentinela_{name} {value}\n")
        })
        .concat())
}
