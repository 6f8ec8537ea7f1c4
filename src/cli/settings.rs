//! `settings`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::output::warn;
use super::session::Session;
use crate::app::Source;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the settings as commented TOML
    #[command(alias = "print")]
    Show {
        /// Print the defaults, not the store's
        #[arg(long)]
        defaults: bool,
    },
    /// Replace the settings with a TOML file's. A key that it leaves out takes its default
    Load { file: PathBuf },
    /// Change one value, as in: settings set velocity.max_speed_kmh 900
    Set {
        key: String,
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let changes = match self {
            Self::Show { defaults } => {
                let text = session.open()?.settings().text(defaults)?;
                if session.output.json {
                    return session.output.print_json(&toml_edit::de::from_str(&text)?);
                }
                return Ok(session.output.out.write_all(text.as_bytes())?);
            }
            Self::Load { file } => {
                let source = Source::open(&file)?;
                session.for_writing()?.settings_mut().load(source)?
            }
            Self::Set { key, value } => session.for_writing()?.settings_mut().set(&key, &value)?,
        };
        if changes.is_empty() {
            warn("the settings were already so");
        }
        for change in &changes {
            session.output.say(change, json!({ "change": change }))?;
        }
        Ok(())
    }
}
