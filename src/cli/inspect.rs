//! `inspect`: what a file is taken to say, with nothing stored.

use std::path::PathBuf;

use anyhow::Result;

use super::feeding::{Reading, Reporter};
use super::{Outcome, Session};
use crate::app::Source;
use crate::report::json;

#[derive(clap::Args)]
pub struct Inspect {
    /// Anything that `ingest` reads; - is standard input
    file: PathBuf,
    /// Print this many events; 0 is all
    #[arg(long, value_name = "N", default_value_t = 10)]
    limit: u64,
    #[command(flatten)]
    reading: Reading,
}

impl Inspect {
    pub fn run(self, session: &mut Session) -> Result<Outcome> {
        let desk = session.open()?;
        let (zone, mut printed) = (desk.locale()?.zone, 0);
        let tally =
            desk.inspect(Source::open(&self.file)?, self.reading.into(), &mut Reporter::default(), |event| {
                printed += 1;
                if self.limit > 0 && printed > self.limit {
                    return Ok(());
                }
                let json = json::event(event, zone);
                let fields = json.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
                let words: Vec<_> = fields
                    .map(|(name, value)| {
                        format!("{name}={}", value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                    })
                    .collect();
                session.output.say(words.join(" "), json.clone())
            })?;
        session.output.finish()?;
        super::warn(format!("{} understood and {} rejected; nothing was stored", tally.stored, tally.rejected));
        Ok(super::feeding::outcome(tally))
    }
}
