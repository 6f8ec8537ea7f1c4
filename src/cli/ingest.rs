//! `ingest`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Instant;

use anyhow::Result;

use super::output::warn;
use super::progress::Reporter;
use super::reading::Reading;
use super::session::{Outcome, Session};
use super::signals::stop_on_signals;
use crate::app::{IngestSummary, Inputs};

#[derive(clap::Args)]
pub struct Ingest {
    /// CSV, JSON, XLSX, a PBX's log, or an SS7 capture; plain, gzip, zstd or zip [default: standard input]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Keep reading the file as it grows, through rotation, from where the last run stopped
    #[arg(long, short)]
    follow: bool,

    #[command(flatten)]
    reading: Reading,
}

impl Ingest {
    pub fn run(mut self, session: &mut Session) -> Result<Outcome> {
        if self.files.is_empty() {
            if std::io::stdin().is_terminal() {
                warn("reading standard input; end it with Ctrl-D, or name a file");
            }
            self.files.push("-".into());
        }
        let mut app = session.for_writing()?;
        let stop = stop_on_signals()?;
        let options = self.reading.options()?;
        // Each works in the background until it is dropped.
        let _hook_runner = app.hook().spawn_runner()?;
        let _outbox_relay = app.cluster().spawn_relay()?;

        let began = Instant::now();
        let mut reporter = Reporter::default();
        let inputs = Inputs::new(self.files, self.follow)?;
        if let Some(note) = inputs.waiting_note() {
            warn(note);
        }
        let sources = app.feeds().sources(inputs)?;
        let summary = app.feeds_mut().ingest(sources, options, &mut reporter, &stop);
        reporter.finish();
        let summary @ IngestSummary { tally, failed, .. } = summary?;

        let mut text = summary.sentence(began.elapsed());
        if app.cluster().dispatching_to()?.is_some() {
            text += " Call records go to the workers, whose alarms follow.";
        }
        let json = crate::report::json::ingest_summary(&summary);
        if failed == 0 || tally.read() > 0 || session.output.json {
            session.output.say(text, json)?;
        }

        // A signal is the usual end of a followed file, and so no failure.
        let stopped = stop.load(Ordering::Relaxed) && !self.follow;
        if stopped {
            warn("stopped before the end of the input; feeding it again stores only the rest");
        }
        Ok(if failed > 0 || stopped { Outcome::Failed } else { Outcome::of_reading(tally) })
    }
}
