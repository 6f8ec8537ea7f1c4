//! The key file, and the encryption of secrets with it: XChaCha20-Poly1305 with random nonces.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{OWNER_MODE, ReadTx, WriteTx};
use crate::model::{AKey, Esn, Min, Party, Sealed};

const KEY_BYTES: usize = 32;
const NONCE_BYTES: usize = 24;
/// No more of a key file than this is read.
const MAX_FILE_BYTES: usize = 128;
const PADDED_PIN_LENGTH: usize = 8;

pub struct Vault(XChaCha20Poly1305);

impl Vault {
    /// Opens the key file that the store's secrets were encrypted with. `None` means that the
    /// store has never had a secret.
    pub fn open(tx: &ReadTx, path: &Path) -> Result<Option<Self>> {
        let Some(check) = tx.mobiles().key_check()? else { return Ok(None) };
        let vault = Self::read(path)?.with_context(|| {
            format!(
                "the key file {} is missing, and no stored key can be read without it. Restore it, or name it with --key-file \
                 or CENTINELA_KEY_FILE. Cases and ingest do not need it",
                path.display()
            )
        })?;
        if vault.unseal(&check, "check").is_err() {
            bail!(
                "{} is another store's key file; name this one's with --key-file or CENTINELA_KEY_FILE",
                path.display()
            );
        }
        Ok(Some(vault))
    }

    /// Works as [`Vault::open`] does, but before a store's first secret it makes the file, or adopts one that is
    /// there.
    pub fn open_or_create(tx: &WriteTx, path: &Path) -> Result<Self> {
        if let Some(vault) = Self::open(tx, path)? {
            return Ok(vault);
        }
        if !path.exists() {
            create(path).with_context(|| format!("cannot make the key file {}", path.display()))?;
        }
        let vault = Self::read(path)?.context("the key file went missing as it was made")?;
        tx.mobiles().set_key_check(&vault.seal(&[], "check")?)?;
        Ok(vault)
    }

    fn read(path: &Path) -> Result<Option<Self>> {
        // The text has room to spare, since a vector that grows leaves an unwiped copy behind.
        let mut text = Zeroizing::new(Vec::with_capacity(2 * MAX_FILE_BYTES));
        match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64).read_to_end(&mut text)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.with_context(|| format!("cannot read the key file {}", path.display()))?,
        };

        let mut key = Zeroizing::new([0; KEY_BYTES]);
        hex::decode_to_slice(text.trim_ascii(), &mut *key)
            .map_err(|_| anyhow!("{} is not a key file, which holds 64 hexadecimal digits", path.display()))?;
        Ok(Some(Self(XChaCha20Poly1305::new((&*key).into()))))
    }

    /// `purpose` is authenticated too, so that a secret cannot be moved to another's row.
    fn seal(&self, secret: &[u8], purpose: &str) -> Result<Sealed> {
        let mut nonce = [0; NONCE_BYTES];
        fill_at_random(&mut nonce)?;

        let payload = Payload { msg: secret, aad: purpose.as_bytes() };
        let encrypted =
            self.0.encrypt(&XNonce::from(nonce), payload).map_err(|_| anyhow!("a secret could not be encrypted"))?;
        Ok(Sealed([&nonce[..], &encrypted].concat()))
    }

    fn unseal(&self, sealed: &Sealed, purpose: &str) -> Result<Zeroizing<Vec<u8>>> {
        let damaged = || format!("the stored {purpose} is damaged; provision it again");
        let (nonce, encrypted) = sealed.0.split_first_chunk::<NONCE_BYTES>().with_context(damaged)?;
        let payload = Payload { msg: encrypted, aad: purpose.as_bytes() };
        let secret = self.0.decrypt(nonce.into(), payload).ok().with_context(damaged)?;
        Ok(Zeroizing::new(secret))
    }

    pub fn seal_key(&self, key: &AKey, esn: Esn) -> Result<Sealed> {
        self.seal(&*Zeroizing::new(key.0.to_be_bytes()), &format!("A-key of ESN {esn}"))
    }

    pub fn open_key(&self, sealed: &Sealed, esn: Esn) -> Result<AKey> {
        let bytes = self.unseal(sealed, &format!("A-key of ESN {esn}"))?;
        Ok(AKey(u64::from_be_bytes(bytes.as_slice().try_into()?)))
    }

    pub fn seal_domain_key(&self, seed: &[u8; 32]) -> Result<Sealed> {
        self.seal(seed, "key of this domain")
    }

    pub fn open_domain_key(&self, sealed: &Sealed) -> Result<Zeroizing<[u8; 32]>> {
        let seed = self.unseal(sealed, "key of this domain")?;
        Ok(Zeroizing::new(seed.as_slice().try_into()?))
    }

    pub fn seal_ticket(&self, ticket: &str, number: &Party) -> Result<Sealed> {
        self.seal(ticket.as_bytes(), &format!("ticket for {number}"))
    }

    pub fn open_ticket(&self, sealed: &Sealed, number: &Party) -> Result<String> {
        let ticket = self.unseal(sealed, &format!("ticket for {number}"))?;
        Ok(str::from_utf8(&ticket)?.to_owned())
    }

    /// The PIN is padded, so that its length is hidden too.
    pub fn seal_pin(&self, pin: &str, min: Min) -> Result<Sealed> {
        self.seal(padded(pin).as_bytes(), &format!("PIN of MIN {min}"))
    }

    pub fn is_pin(&self, sealed: &Sealed, min: Min, guess: &str) -> Result<bool> {
        let pin = self.unseal(sealed, &format!("PIN of MIN {min}"))?;
        Ok(pin.as_slice().ct_eq(padded(guess).as_bytes()).into())
    }
}

fn padded(pin: &str) -> Zeroizing<String> {
    Zeroizing::new(format!("{pin:PADDED_PIN_LENGTH$}"))
}

fn fill_at_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes).map_err(|error| anyhow!("the system gave no random numbers: {error}"))
}

/// The file is whole and on disk before any secret depends on it.
fn create(path: &Path) -> Result<()> {
    let mut key = Zeroizing::new([0; KEY_BYTES]);
    fill_at_random(&mut *key)?;

    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    fs::set_permissions(file.path(), fs::Permissions::from_mode(OWNER_MODE))?;
    writeln!(file, "{}", *Zeroizing::new(hex::encode(*key)))?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    Ok(File::open(folder)?.sync_all()?)
}
