//! Putting mobiles and their A-keys into the authentication centre.

use std::path::Path;

use anyhow::{Result, anyhow};
use zeroize::Zeroizing;

use super::cave::{Cave, USUAL_AAV};
use crate::ingest::KeyRow;
use crate::model::{AKey, Esn, HeldKey, Min, Mobile, MobileState, Numbering, Sealed, Timestamp};
use crate::store::{Vault, WriteTx};

/// Where a new mobile's key came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyOrigin {
    Given,
    Held,
    Missing,
}

/// A key that has just been made. It is shown this once.
pub type KeyDigits = Zeroizing<String>;

pub fn random_key() -> Result<AKey> {
    getrandom::u64().map(AKey).map_err(|error| anyhow!("the system gave no random numbers: {error}"))
}

/// Gives a mobile a new random key, and sends it back to its first SSD update.
pub fn rekey(tx: &WriteTx, vault: &Vault, mobile: &Mobile, state: &MobileState) -> Result<KeyDigits> {
    let key = random_key()?;
    tx.mobiles().put(&Mobile { a_key: Some(vault.seal_key(&key, mobile.esn)?), ..mobile.clone() })?;
    tx.mobiles().save_state(mobile.min, &state.rekeyed())?;
    Ok(Cave { esn: mobile.esn, aav: mobile.aav }.key_digits(&key))
}

/// Provisions rows, and opens the key file only if a key needs it.
pub struct Provisioner<'a> {
    tx: &'a WriteTx<'a>,
    key_file: &'a Path,
    numbering: &'a Numbering,
    vault: Option<Vault>,
}

/// The inner error is the row's fault, and has changed nothing.
type Provisioned = Result<Result<KeyOrigin, String>>;

impl<'a> Provisioner<'a> {
    /// Makes a provisioner that has not opened the key file yet.
    pub fn new(tx: &'a WriteTx, key_file: &'a Path, numbering: &'a Numbering) -> Self {
        Self { tx, key_file, numbering, vault: None }
    }

    /// Provisions a row that has a MIN, and holds the key of one that has none. Giving the same row again is no fault.
    pub fn put(&mut self, row: &KeyRow) -> Provisioned {
        let cave = Cave { esn: row.esn, aav: row.aav.unwrap_or(USUAL_AAV) };
        let key = match row.digits.as_ref().map(|digits| cave.key_from_digits(digits)).transpose() {
            Ok(key) => key,
            Err(cause) => return Ok(Err(cause.into())),
        };

        match (row.min, key) {
            (Some(min), key) => self.provision(min, cave, key.as_ref()),
            (None, Some(key)) => self.hold(cave, &key),
            (None, None) => Ok(Err("the row has neither an A-key nor a MIN; fill one in".into())),
        }
    }

    fn hold(&mut self, Cave { esn, aav }: Cave, key: &AKey) -> Provisioned {
        match self.tx.mobiles().held_key(esn)? {
            Some(held) if !self.is_same_key(&held.a_key, key, esn)? => {
                return Ok(Err(format!(
                    "another key is held for ESN {esn}; `centinela ac delete --esn {esn}` removes it"
                )));
            }
            Some(_) => {}
            None => {
                let a_key = self.vault()?.seal_key(key, esn)?;
                self.tx.mobiles().hold_key(&HeldKey { esn, aav, a_key, added: Timestamp::now() })?;
            }
        }
        Ok(Ok(KeyOrigin::Held))
    }

    fn provision(&mut self, min: Min, Cave { esn, aav }: Cave, key: Option<&AKey>) -> Provisioned {
        let mobile = match self.tx.mobiles().get(min)? {
            Some((mobile, _)) => mobile,
            None => {
                Mobile { min, esn, aav, party: min.as_party(self.numbering), a_key: None, pin: None, shares_ssd: None }
            }
        };
        if mobile.esn != esn {
            return Ok(Err(format!(
                "MIN {min} has ESN {} already; `centinela ac delete {min}` removes it",
                mobile.esn
            )));
        }
        if let Some(stored) = &mobile.a_key {
            if let Some(key) = key
                && !self.is_same_key(stored, key, esn)?
            {
                return Ok(Err(format!("MIN {min} has another A-key already; `centinela ac delete {min}` removes it")));
            }
            return Ok(Ok(KeyOrigin::Given));
        }

        // A key that is held for the handset leaves the register, whether it is used or not.
        let (origin, aav, a_key) = match (key, self.tx.mobiles().release_key(esn)?) {
            (Some(key), _) => (KeyOrigin::Given, aav, Some(self.vault()?.seal_key(key, esn)?)),
            (None, Some(held)) => (KeyOrigin::Held, held.aav, Some(held.a_key)),
            (None, None) => (KeyOrigin::Missing, aav, None),
        };
        self.tx.mobiles().put(&Mobile { aav, a_key, ..mobile })?;
        Ok(Ok(origin))
    }

    fn is_same_key(&mut self, stored: &Sealed, key: &AKey, esn: Esn) -> Result<bool> {
        Ok(self.vault()?.open_key(stored, esn)?.0 == key.0)
    }

    fn vault(&mut self) -> Result<&Vault> {
        let vault = match self.vault.take() {
            Some(vault) => vault,
            None => Vault::open_or_create(self.tx, self.key_file)?,
        };
        Ok(self.vault.insert(vault))
    }
}
