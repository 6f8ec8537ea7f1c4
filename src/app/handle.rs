//! A store and the person working on it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;

use anyhow::{Context, Result, ensure};

use super::presentation::Presentation;
use crate::model::{Country, Locale, Min, Numbering, Zone};
use crate::signalling::auth::provisioning::KeyDigits;
use crate::store::{Damage, ReadTx, Sharing, Store, WriteTx};

pub struct App {
    pub(super) store: Store,
    /// The system user, whom the audit log names.
    pub(super) user: String,
    pub(super) key_file: PathBuf,
    /// In the demo, each new A-key is sent here, for its simulated subscriber to type in.
    pub(super) new_key_sender: Option<SyncSender<(Min, KeyDigits)>>,
    /// A report may be wanted in another zone than the store's.
    shown_zone: Option<Zone>,
    path: PathBuf,
    exists: bool,
}

impl App {
    /// Gives the store's path for when nobody names one.
    pub fn default_path() -> Result<PathBuf> {
        let folder =
            dirs::data_dir().context("this user has no data folder; name the store with --db or CENTINELA_DB")?;
        Ok(folder.join("centinela").join("centinela.db"))
    }

    /// Gives the folder of a user's own layouts, themes and keys.
    pub fn config_folder() -> PathBuf {
        dirs::config_dir().unwrap_or_default().join("centinela")
    }

    /// Opens the store. One that does not exist reads as empty, and is not made.
    pub fn open(path: &Path) -> Result<Self> {
        let store = Store::open(path)?;
        let user = whoami::username().unwrap_or_else(|_| "unknown".into());
        Ok(Self {
            exists: store.is_some(),
            store: store.map_or_else(Store::in_memory, Ok)?,
            user,
            path: path.to_owned(),
            key_file: path.with_added_extension("key"),
            new_key_sender: None,
            shown_zone: None,
        })
    }

    /// The key file is otherwise the store's name with `.key` added.
    pub fn with_key_file(self, key_file: Option<PathBuf>) -> Self {
        Self { key_file: key_file.unwrap_or(self.key_file), ..self }
    }

    /// Has `damage` hear of the damaged blocks that this app, or one reopened from it, passes over.
    pub fn noting(mut self, damage: &Damage) -> Self {
        self.store.damage = damage.clone();
        self
    }

    pub fn showing_times_in(self, shown_zone: Option<Zone>) -> Self {
        Self { shown_zone, ..self }
    }

    /// Opens another connection to the same store, for another thread.
    pub fn reopen(&self) -> Result<Self> {
        Ok(Self::open(&self.path)?.with_key_file(Some(self.key_file.clone())).noting(&self.store.damage))
    }

    /// Makes the store, or sets the country and zone of one that holds nothing read under others.
    pub fn init(&mut self, country: Option<Country>, zone: Option<Zone>, sharing: Sharing) -> Result<Locale> {
        let current = if self.exists { self.locale()? } else { assumed_locale() };
        let locale = Locale { country: country.or(current.country), zone: zone.unwrap_or(current.zone) };
        let user = &self.user;
        let set = |tx: &WriteTx| {
            tx.meta().set_locale(locale)?;
            tx.audit().record(user, "init", "store", &locale.to_string())
        };

        if !self.exists {
            self.store = Store::create(&self.path, sharing, set)?;
            self.exists = true;
        } else if locale != current {
            self.store.write(|tx| {
                let held = tx.meta().inventory()?;
                ensure!(
                    !held.has_events() && held.subscribers + held.list_entries + held.mobiles == 0,
                    "{} already holds data that was read with {current}, and the same file would now read differently. \
                     Make a new store with --db, or remove this one",
                    self.path.display()
                );
                set(tx)
            })?;
        }
        self.locale()
    }

    /// Makes the store if there is none, and then gives what was assumed for it.
    pub fn ensure_store(&mut self) -> Result<Option<Locale>> {
        if self.exists { Ok(None) } else { self.init(None, None, Sharing::Owner).map(Some) }
    }

    /// Gives a number that changes when anyone else changes the store, or first makes it.
    pub fn version(&mut self) -> Result<i64> {
        if !self.exists
            && let Some(store) = Store::open(&self.path)?
        {
            self.store = store;
            self.exists = true;
        }
        if self.exists { self.store.data_version() } else { Ok(-1) }
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn user(&self) -> &str {
        &self.user
    }

    pub fn locale(&self) -> Result<Locale> {
        self.store.read(|tx| tx.meta().locale())
    }

    pub(super) fn numbering(&self) -> Result<Numbering> {
        Ok(Numbering::new(self.locale()?.country))
    }

    pub fn presentation(&self) -> Result<Presentation> {
        self.store.read(|tx| self.presentation_of(tx))
    }

    pub(super) fn presentation_of(&self, tx: &ReadTx) -> Result<Presentation> {
        Ok(Presentation {
            zone: self.shown_zone.unwrap_or(tx.meta().locale()?.zone),
            settings: Arc::new(tx.meta().settings()?.into_settings()),
        })
    }
}

/// Takes the machine's zone. Its language says little about its network, so no country is assumed.
fn assumed_locale() -> Locale {
    let name = std::env::var("TZ").ok().or_else(|| iana_time_zone::get_timezone().ok());
    let zone =
        name.filter(|name| !name.ends_with("Etc/UTC")).and_then(|name| name.trim_start_matches(':').parse().ok());
    Locale { country: None, zone: zone.unwrap_or(Zone::UTC) }
}
