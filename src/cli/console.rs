//! `console`, which is also what `centinela` does with no command.

use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::output::warn;
use super::reading::Reading;
use super::session::{Outcome, Session};
use crate::app::Inputs;
use crate::tui::{self, Preferences, Start};

#[derive(Default, clap::Args)]
pub struct Console {
    /// Files to ingest meanwhile [default: standard input, if that is a pipe or a file]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Keep reading the file as it grows, through rotation, from where the last run stopped
    #[arg(long, short, requires = "files")]
    follow: bool,

    #[command(flatten)]
    preferences: Preferences,

    #[command(flatten)]
    reading: Reading,
}

impl Console {
    /// `outer` has the options that were given before the command's name.
    pub fn run(mut self, session: &mut Session, outer: Preferences) -> Result<Outcome> {
        tui::require_terminal()?;
        if self.files.is_empty() && is_fed_on_standard_input() {
            self.files.push("-".into());
        }
        let reads_standard_input = self.files.iter().any(|file| file.as_os_str() == "-");
        ensure!(
            !reads_standard_input || is_fed_on_standard_input(),
            "the console takes its keys from the terminal; pipe records in, or name a file"
        );

        let inputs = if self.files.is_empty() { None } else { Some(Inputs::new(self.files, self.follow)?) };
        let start =
            Start { badge: None, preferences: self.preferences.or(outer), inputs, reading: self.reading.options()? };
        let feeds = tui::run(session.open()?, start)?;

        // The screen has gone, so what it said of each ingest is said again.
        for feed in &feeds {
            for message in feed.ending.iter().chain(&feed.failure) {
                warn(message);
            }
        }
        Ok(if feeds.iter().any(|feed| feed.has_failed) {
            Outcome::Failed
        } else if feeds.iter().any(|feed| feed.summary.tally.rejected > 0) {
            Outcome::SomeRejected
        } else {
            Outcome::Done
        })
    }
}

fn is_fed_on_standard_input() -> bool {
    let input = std::io::stdin().as_fd().try_clone_to_owned().map(std::fs::File::from);
    let kind = input.and_then(|input| input.metadata()).map(|metadata| metadata.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_file() || kind.is_socket())
}
