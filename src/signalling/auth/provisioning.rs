//! Putting mobiles and their A-keys into the authentication centre.

use anyhow::{Result, anyhow};
use zeroize::Zeroizing;

use super::cave::{Cave, USUAL_AAV};
use crate::ingest::KeyRow;
use crate::model::{AKey, HeldKey, Mobile, MobileState, Numbering, Timestamp};
use crate::store::{Tx, Vault};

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
pub fn rekey(tx: &Tx, vault: &Vault, mobile: &Mobile, state: &MobileState) -> Result<KeyDigits> {
    let key = random_key()?;
    tx.put_mobile(&Mobile { a_key: Some(vault.seal_key(&key, mobile.esn)?), ..mobile.clone() })?;
    tx.save_state(mobile.min, &state.rekeyed())?;
    Ok(Cave { esn: mobile.esn, aav: mobile.aav }.key_digits(&key))
}

/// One row of provisioning, with the key file opened only if a key needs it.
pub struct Provisioner<'a> {
    pub tx: &'a Tx<'a>,
    pub key_file: &'a std::path::Path,
    pub numbering: &'a Numbering,
    pub vault: Option<Vault>,
}

impl Provisioner<'_> {
    /// The inner error is the row's fault, and has changed nothing. Giving the same again is none.
    pub fn put(&mut self, row: &KeyRow) -> Result<Result<KeyOrigin, String>> {
        let (tx, esn) = (self.tx, row.esn);
        let cave = Cave { esn, aav: row.aav.unwrap_or(USUAL_AAV) };
        let key = match row.digits.as_ref().map(|digits| cave.key_from_digits(digits)).transpose() {
            Ok(key) => key,
            Err(cause) => return Ok(Err(cause.into())),
        };
        if key.is_some() && self.vault.is_none() {
            self.vault = Some(Vault::open_or_create(tx, self.key_file)?);
        }
        let given = key.as_ref().zip(self.vault.as_ref());
        let differs = |stored| {
            given.map_or(Ok(false), |(key, vault)| vault.open_key(stored, esn).map(|stored| stored.0 != key.0))
        };
        let sealed = given.map(|(key, vault)| vault.seal_key(key, esn)).transpose()?;

        let Some(min) = row.min else {
            return Ok(match (sealed, tx.held_key(esn)?) {
                (None, _) => Err("the row has neither an A-key nor a MIN; fill one in".into()),
                (_, Some(held)) if differs(&held.a_key)? => {
                    Err(format!("another key is held for ESN {esn}; `centinela ac delete --esn {esn}` removes it"))
                }
                (_, Some(_)) => Ok(KeyOrigin::Held),
                (Some(a_key), None) => tx
                    .hold_key(&HeldKey { esn, aav: cave.aav, a_key, added: Timestamp::now() })
                    .map(|()| Ok(KeyOrigin::Held))?,
            });
        };
        let stored = tx.mobile(min)?.map(|(mobile, _)| mobile);
        match &stored {
            Some(mobile) if mobile.esn != esn => {
                return Ok(Err(format!(
                    "MIN {min} has ESN {} already; `centinela ac delete {min}` removes it",
                    mobile.esn
                )));
            }
            Some(Mobile { a_key: Some(stored), .. }) if differs(stored)? => {
                return Ok(Err(format!("MIN {min} has another A-key already; `centinela ac delete {min}` removes it")));
            }
            Some(Mobile { a_key: Some(_), .. }) => return Ok(Ok(KeyOrigin::Given)),
            _ => {}
        }
        let (origin, aav, a_key) = match (sealed, tx.release_key(esn)?) {
            (Some(sealed), _) => (KeyOrigin::Given, cave.aav, Some(sealed)),
            (None, Some(held)) => (KeyOrigin::Held, held.aav, Some(held.a_key)),
            (None, None) => (KeyOrigin::Missing, cave.aav, None),
        };
        let new =
            || Mobile { min, esn, aav, party: min.as_party(self.numbering), a_key: None, pin: None, shares_ssd: None };
        tx.put_mobile(&Mobile { aav, a_key, ..stored.unwrap_or_else(new) })?;
        Ok(Ok(origin))
    }
}
