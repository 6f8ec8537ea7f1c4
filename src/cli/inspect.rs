//! `inspect`: what a file is taken to say, with nothing stored.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};

use super::output::{Output, warn};
use super::progress::Reporter;
use super::reading::Reading;
use super::session::{Outcome, Session};
use crate::app::{Inspection, Source};
use crate::model::text::thousands;
use crate::report::grid::hanging;
use crate::report::{coverage, json};

#[derive(clap::Args)]
pub struct Inspect {
    /// Anything that `ingest` reads; - is standard input
    file: PathBuf,
    /// Print this many events; 0 is all
    #[arg(long, value_name = "N", default_value_t = 5)]
    limit: u64,
    /// Print no events; with --json, print one object about the whole input
    #[arg(long, conflicts_with = "limit")]
    summary: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Inspect {
    pub fn run(self, session: &mut Session) -> Result<Outcome> {
        let app = session.open()?;
        let zone = app.locale()?.zone;
        let source = Source::open(&self.file)?;
        let output = &mut session.output;

        let mut seen = 0;
        let inspection =
            app.feeds().inspect(source, self.reading.options()?, &mut Reporter::default(), |facts, event| {
                seen += 1;
                if self.summary || (self.limit > 0 && seen > self.limit) {
                    return Ok(());
                }
                let json = json::event(event, zone);
                if output.json {
                    return output.print_json(&json);
                }

                for (label, text) in facts.drain(..) {
                    print_wrapped(output, label, &text)?;
                }
                print_wrapped(output, &format!("{} ", json["event"].as_str().unwrap_or_default()), &fields_of(&json))
            })?;

        match (output.json, self.summary) {
            (false, _) => print_summary(output, &inspection)?,
            (true, true) => output.print_json(&summary_json(&inspection))?,
            // Scripts take each line of the output for an event, so the rest is told as warnings.
            (true, false) => coverage::blind_sentences(&inspection.coverage).iter().for_each(warn),
        }
        output.finish()?;

        let tally = inspection.tally;
        let understood = thousands(tally.stored);
        warn(format!("{understood} understood and {} rejected; nothing was stored", thousands(tally.rejected)));
        Ok(Outcome::of_reading(tally))
    }
}

fn print_summary(output: &mut Output, inspection: &Inspection) -> Result<()> {
    for (label, text) in inspection.facts.iter().chain(&coverage::facts(&inspection.coverage)) {
        print_wrapped(output, label, text)?;
    }
    for sentence in coverage::blind_sentences(&inspection.coverage) {
        print_wrapped(output, "Rules", &sentence)?;
    }
    Ok(())
}

fn summary_json(inspection: &Inspection) -> Value {
    json!({
        "layout": inspection.layout,
        "columns": inspection.columns,
        "understood": inspection.tally.stored,
        "rejected": inspection.tally.rejected,
        "feed": coverage::json(&inspection.coverage),
    })
}

/// Writes the fields that an event has as `name=value`. Its first field is its kind, and is left out.
fn fields_of(event: &Value) -> String {
    let fields = event.as_object().into_iter().flatten().skip(1);
    let pairs = fields.filter_map(|(name, value)| match value {
        Value::Null => None,
        Value::String(text) => Some(format!("{name}={text}")),
        other => Some(format!("{name}={other}")),
    });
    pairs.collect::<Vec<_>>().join("  ")
}

fn print_wrapped(output: &mut Output, label: &str, text: &str) -> Result<()> {
    const WIDTH: usize = 100;
    for line in hanging(&format!("{label:10}"), text, WIDTH) {
        writeln!(output.out, "{line}")?;
    }
    Ok(())
}
