//! `inspect`: what a file is taken to say, with nothing stored.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::Value;

use super::output::{Output, warn};
use super::progress::Reporter;
use super::reading::Reading;
use super::session::{Outcome, Session};
use crate::app::Source;
use crate::model::text::thousands;
use crate::report::grid::hanging;
use crate::report::json;

#[derive(clap::Args)]
pub struct Inspect {
    /// Anything that `ingest` reads; - is standard input
    file: PathBuf,
    /// Print this many events; 0 is all
    #[arg(long, value_name = "N", default_value_t = 5)]
    limit: u64,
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
        let tally =
            app.feeds().inspect(source, self.reading.options()?, &mut Reporter::default(), |facts, event| {
                seen += 1;
                if self.limit > 0 && seen > self.limit {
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
        output.finish()?;

        let understood = thousands(tally.stored);
        warn(format!("{understood} understood and {} rejected; nothing was stored", thousands(tally.rejected)));
        Ok(Outcome::of_reading(tally))
    }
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
