//! What every signalling system has at hand while it answers a group of messages.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Result, anyhow};

use super::resolution::Identity;
use super::sms::Screening;
use crate::engine::Batch;
use crate::reference::{ReferenceCache, Watched};
use crate::store::{Tx, Vault};

/// The key file and the system's random numbers, each fetched when first needed.
pub struct Keys {
    pub file: PathBuf,
    pub vault: Option<Vault>,
    pub random: Vec<u64>,
}

impl Keys {
    /// A missing file is looked for again each time, so that restoring it needs no restart.
    pub fn vault(&mut self, tx: &Tx) -> Result<&Vault> {
        let vault = self.vault.take().map_or_else(|| Vault::open(tx, &self.file), |vault| Ok(Some(vault)))?;
        Ok(self.vault.insert(vault.ok_or_else(|| anyhow!("the store has no keys"))?))
    }

    /// Enough for any one message.
    pub fn random(&mut self) -> Result<impl FnMut() -> u64> {
        if self.random.len() < 8 {
            self.random.extend(crate::random::random::<4096>()?.as_chunks().0.iter().copied().map(u64::from_ne_bytes));
        }
        Ok(|| self.random.pop().unwrap_or_default())
    }
}

/// One group of messages in progress.
pub struct Session<'a> {
    pub tx: &'a Tx<'a>,
    pub cache: &'a ReferenceCache,
    pub watched: &'a Watched,
    pub keys: &'a mut Keys,
    /// What the rules are to hear.
    pub events: &'a mut Batch,
    pub screening: Screening<'a>,
    /// Read for the first message that needs it. It cannot change within a commit.
    pub identity: Option<Rc<Identity>>,
}
