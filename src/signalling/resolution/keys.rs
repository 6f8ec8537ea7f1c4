//! A domain's one secret, and what is done with it: signing, encrypting and tickets.

use chacha20::ChaCha20;
use chacha20::cipher::{KeyIvInit, StreamCipher};
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::model::{Domain, Party, PublicKey, Timestamp, Violation};
use crate::settings::TicketScope;
use crate::signalling::tokens::keyed;

pub struct DomainKey(SigningKey);

/// A destination's leave to call it over IP, which it can check without having kept anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    pub scope: TicketScope,
    pub expires: Timestamp,
    pub code: [u8; 12],
}

fn point(key: &PublicKey) -> Option<VerifyingKey> {
    VerifyingKey::from_bytes(&key.0).ok().filter(|key| !key.is_weak())
}

/// Whether a key is a sound one. Anybody could read what is encrypted to any other.
pub fn is_usable(key: &PublicKey) -> bool {
    point(key).is_some()
}

pub(super) fn verifies(key: &PublicKey, message: &[u8], signature: &[u8; 64]) -> bool {
    point(key).is_some_and(|key| key.verify_strict(message, &Signature::from_bytes(signature)).is_ok())
}

impl DomainKey {
    pub fn new(seed: &[u8; 32]) -> Self {
        Self(SigningKey::from_bytes(seed))
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(super) fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }

    /// Applies ChaCha20 under an X25519 agreement between the two keys. There is no room for a tag, and the signature
    /// over the result does its work. `other` must be [usable](is_usable).
    pub(super) fn apply_cipher(&self, other: &PublicKey, context: &[u8], bytes: &mut [u8]) {
        let Some(other) = point(other) else { return bytes.fill(0) };
        let shared = Zeroizing::new(other.to_montgomery().mul_clamped(self.0.to_scalar_bytes()).to_bytes());
        match ChaCha20::new_from_slices(&Zeroizing::new(keyed(&*shared, &[context])), &[0; 12]) {
            Ok(mut cipher) => cipher.apply_keystream(bytes),
            Err(_) => bytes.fill(0),
        }
    }

    pub(super) fn ticket(
        &self,
        scope: TicketScope,
        expires: Timestamp,
        origin: Option<&Domain>,
        number: &Party,
    ) -> Ticket {
        let reach = if scope == TicketScope::Domain { "*".into() } else { number.to_string() };
        let terms = format!("{} {reach} {}", origin.map_or("", Domain::as_str), expires.0);
        let secret = Zeroizing::new(keyed(self.0.as_bytes(), &[b"centinela tickets"]));
        let code = keyed(&secret, &[terms.as_bytes()]).first_chunk().copied().unwrap_or_default();
        Ticket { scope, expires, code }
    }

    /// Checks a ticket that a caller shows, and gives when it expires.
    pub fn check(
        &self,
        text: &str,
        origin: Option<&Domain>,
        number: &Party,
        now: Timestamp,
    ) -> Result<Timestamp, Violation> {
        let shown = Ticket::parse(text).ok_or(Violation::ForgedTicket)?;
        let genuine = self.ticket(shown.scope, shown.expires, origin, number);
        if !bool::from(genuine.code.ct_eq(&shown.code)) {
            return Err(Violation::ForgedTicket);
        }
        if now >= shown.expires {
            return Err(Violation::ExpiredTicket);
        }
        Ok(shown.expires)
    }
}

impl Ticket {
    /// Reads a ticket's 18 bytes: one of scope, five of expiry and twelve of code.
    fn parse(text: &str) -> Option<Self> {
        let [scope, rest @ ..] = <[u8; 18] as hex::FromHex>::from_hex(text).ok()?;
        let (expiry, code) = rest.split_last_chunk::<12>()?;
        let seconds = expiry.iter().fold(0, |seconds, byte| seconds << 8 | i64::from(*byte));
        let scope = *[TicketScope::Number, TicketScope::Domain].get(usize::from(scope))?;
        Some(Self { scope, expires: Timestamp(seconds), code: *code })
    }

    pub fn text(&self) -> String {
        format!("{:02x}{:010x}{}", self.scope as u8, self.expires.0, hex::encode(self.code))
    }
}
