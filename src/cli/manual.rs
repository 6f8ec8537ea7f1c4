//! `completions` and `man`, both made from the arguments' own help.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::session::Session;

#[derive(clap::Args)]
pub struct Man {
    /// Write centinela.1, centinela-ingest.1 and the rest here, as in ~/.local/share/man/man1
    folder: Option<PathBuf>,
}

impl Man {
    pub fn run(self, session: &mut Session, program: clap::Command) -> Result<()> {
        let Some(folder) = self.folder else {
            let page = clap_mangen::Man::new(program.disable_help_subcommand(true));
            return Ok(page.render(&mut session.output.out)?);
        };

        let name = folder.display().to_string();
        let cannot_write = || format!("cannot write in {name}");
        std::fs::create_dir_all(&folder).with_context(cannot_write)?;
        clap_mangen::generate_to(program, &folder).with_context(cannot_write)?;
        session.output.say(format!("Wrote a page for each command in {name}."), serde_json::json!({ "folder": name }))
    }
}

pub fn completions(session: &mut Session, mut program: clap::Command, shell: clap_complete::Shell) -> Result<()> {
    // The generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "centinela", &mut script);
    Ok(session.output.out.write_all(&script)?)
}
