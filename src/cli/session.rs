//! What every command is given, and how it can end.

use std::path::PathBuf;

use anyhow::Result;

use super::output::{Output, warn};
use crate::app::{App, Damage, Tally};

/// How a command ended, as its exit status. Clap exits with 2 for wrong usage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done = 0,
    Failed = 1,
    SomeRejected = 3,
}

impl Outcome {
    pub fn of_reading(tally: Tally) -> Self {
        if tally.rejected > 0 { Self::SomeRejected } else { Self::Done }
    }
}

/// What every command is given.
pub struct Session {
    pub db: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    pub output: Output,
    pub damage: Damage,
}

impl Session {
    pub fn open(&self) -> Result<App> {
        let path = match &self.db {
            Some(path) => path.clone(),
            None => App::default_path()?,
        };
        Ok(App::open(&path)?.with_key_file(self.key_file.clone()).noting(&self.damage))
    }

    /// Opens the store, and warns if there is none. A command that changes only what is there already uses this too.
    pub fn for_reading(&self) -> Result<App> {
        let app = self.open()?;
        if !app.exists() {
            warn(format!("there is no store at {} yet; `centinela init` makes one", app.path().display()));
        }
        Ok(app)
    }

    /// Opens the store, and makes it if there is none.
    pub fn for_writing(&self) -> Result<App> {
        let mut app = self.open()?;
        if let Some(locale) = app.ensure_store()? {
            warn(format!(
                "made the store {}, and assumed {locale}: national numbers stay as they come, and times with no zone are \
                 read in that one. To choose, begin a store with `centinela init --country XX --timezone ZONE`",
                app.path().display()
            ));
        }
        Ok(app)
    }
}
