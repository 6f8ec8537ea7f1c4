//! The proxy's one secret, which lets it keep its state in the messages that it passes on.

use std::net::SocketAddr;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use chacha20poly1305::aead::{Aead, KeyInit};
use chacha20poly1305::{ChaCha20Poly1305, Nonce};
use zeroize::Zeroizing;

use crate::signalling::tokens::keyed;

pub struct ProxyKey(pub Zeroizing<[u8; 32]>);

impl ProxyKey {
    /// Gives bytes that nobody else can predict, and that are the same for the same parts.
    pub(super) fn derive(&self, parts: &[&[u8]]) -> Vec<u8> {
        keyed(&*self.0, parts)
    }

    /// The nonce comes from the text, so that a retransmission is the same message.
    pub(super) fn seal(&self, address: SocketAddr, text: &str) -> Option<String> {
        let text = format!("{address} {text}");
        let nonce = *self.derive(&[b"nonce", text.as_bytes()]).first_chunk::<12>()?;
        let sealed = self.cipher()?.encrypt(&Nonce::from(nonce), text.as_bytes()).ok()?;
        Some(BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &sealed].concat()))
    }

    pub(super) fn open(&self, sealed: &str) -> Option<(SocketAddr, String)> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (nonce, sealed) = bytes.split_first_chunk::<12>()?;
        let text = String::from_utf8(self.cipher()?.decrypt(nonce.into(), sealed).ok()?).ok()?;
        let (address, text) = text.split_once(' ')?;
        Some((address.parse().ok()?, text.to_owned()))
    }

    fn cipher(&self) -> Option<ChaCha20Poly1305> {
        ChaCha20Poly1305::new_from_slice(&self.derive(&[b"cipher"])).ok()
    }
}
