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
            Some(folder) => std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder))
                .with_context(|| format!("cannot write in {}", folder.display())),
        }
    }
}

pub fn completions(session: &mut Session, shell: clap_complete::Shell) -> Result<()> {
    // The generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "centinela", &mut script);
    Ok(session.output.out.write_all(&script)?)
}
