//! The key file and the system's random numbers, which a gateway fetches when it first needs them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::random::random;
use crate::store::{ReadTx, Vault};

/// No message uses more random numbers than this.
const MAX_RANDOM_A_MESSAGE: usize = 8;
/// Asking the system for each number would cost more than the rest of a message does.
const RANDOM_BYTES_AT_ONCE: usize = 4096;

pub struct KeyRing {
    key_file: PathBuf,
    vault: Option<Vault>,
    random: Vec<u64>,
}

impl KeyRing {
    pub fn new(key_file: PathBuf) -> Self {
        Self { key_file, vault: None, random: Vec::new() }
    }

    pub(super) fn key_file(&self) -> &Path {
        &self.key_file
    }

    /// A missing file is looked for again each time, so that restoring it needs no restart.
    pub(super) fn vault(&mut self, tx: &ReadTx) -> Result<&Vault> {
        let vault = match self.vault.take() {
            Some(vault) => vault,
            None => Vault::open(tx, &self.key_file)?.context("the store has no keys")?,
        };
        Ok(self.vault.insert(vault))
    }

    /// Gives a source of random numbers that has enough for any one message, and so cannot fail.
    pub(super) fn random_source(&mut self) -> Result<impl FnMut() -> u64> {
        if self.random.len() < MAX_RANDOM_A_MESSAGE {
            let bytes = random::<RANDOM_BYTES_AT_ONCE>()?;
            let (words, _) = bytes.as_chunks();
            self.random.extend(words.iter().copied().map(u64::from_ne_bytes));
        }
        Ok(|| self.random.pop().unwrap_or_default())
    }

    pub(super) fn random_number(&mut self) -> Result<u64> {
        let mut next = self.random_source()?;
        Ok(next())
    }
}
