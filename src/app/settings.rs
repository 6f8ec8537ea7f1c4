//! Showing and changing the settings.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::subject::subject;
use crate::ingest::Source;
use crate::settings::SettingsDocument;

const MAX_FILE_BYTES: u64 = 1 << 20;

subject!(settings: SettingsQueries, settings_mut: SettingsCommands);

impl SettingsQueries<'_> {
    /// Gives the settings, or the defaults, as commented TOML that can be loaded again.
    pub fn text(&self, defaults: bool) -> Result<String> {
        Ok(if defaults { SettingsDocument::parse("")? } else { self.app.store.read(|tx| tx.meta().settings())? }.text())
    }
}

impl SettingsCommands<'_> {
    /// Replaces the settings with a file's, and gives each change.
    pub fn load(&mut self, source: Source) -> Result<Vec<String>> {
        let settings = read_file(source)?;
        self.change(|_| Ok(settings))
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<Vec<String>> {
        self.change(|current| current.with(key, value))
    }

    fn change(&mut self, change: impl FnOnce(&SettingsDocument) -> Result<SettingsDocument>) -> Result<Vec<String>> {
        self.app.store.write(|tx| {
            let current = tx.meta().settings()?;
            let new = change(&current)?;
            let changes = new.changes_from(&current)?;
            tx.meta().set_settings(&new)?;
            for change in &changes {
                tx.audit().record(&self.app.user, "set", "settings", change)?;
            }
            Ok(changes)
        })
    }
}

pub(super) fn read_file(source: Source) -> Result<SettingsDocument> {
    let name = source.name.clone();
    let read = || {
        let mut text = String::new();
        source
            .into_text()?
            .take(MAX_FILE_BYTES + 1)
            .read_to_string(&mut text)
            .context("it cannot be read as text; save it as UTF-8")?;
        ensure!(text.len() as u64 <= MAX_FILE_BYTES, "it is over 1 MiB, which is no settings file");
        ensure!(!text.trim().is_empty(), "it is empty; to restore the defaults, load `settings show --defaults`");
        SettingsDocument::parse(&text)
    };
    read().context(name)
}
