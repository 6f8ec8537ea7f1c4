//! `completions` and `man`, both made from the arguments' own help.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;

use super::{Arguments, Session};

#[derive(clap::Args)]
pub struct Man {
    /// Write centinela.1, centinela-ingest.1 and the rest here, as in ~/.local/share/man/man1
    folder: Option<PathBuf>,
}

impl Man {
    pub fn run(self, session: &mut Session) -> Result<()> {
        match self.folder {
            None => Ok(clap_mangen::Man::new(Arguments::command().disable_help_subcommand(true))
                .render(&mut session.output.out)?),
            Some(folder) => {
                let written = std::fs::create_dir_all(&folder)
                    .and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder));
                let folder = folder.display().to_string();
                written.with_context(|| format!("cannot write in {folder}"))?;
                session
                    .output
                    .say(format!("Wrote a page for each command in {folder}."), serde_json::json!({ "folder": folder }))
            }
        }
    }
}

pub fn completions(session: &mut Session, shell: clap_complete::Shell) -> Result<()> {
    // The generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "centinela", &mut script);
    Ok(session.output.out.write_all(&script)?)
}
