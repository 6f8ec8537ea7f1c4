//! A stateless SIP proxy that withholds a caller's identity and adds a token in its place.
//!
//! What it must remember travels sealed in the messages: the way back in its Via, and the caller's
//! Contact in the one that replaces it. A mark on the callee's tag tells it that a dialogue is private.

mod message;

use std::net::{IpAddr, SocketAddr};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use chacha20poly1305::aead::{Aead, KeyInit};
use chacha20poly1305::{ChaCha20Poly1305, Nonce};
use zeroize::Zeroizing;

use super::token::{Recipe, keyed};
use message::{Message, parameter, uri, user};

const PRIVATE: &str = "-cnp";
const TELLTALES: [&str; 7] = [
    "P-Asserted-Identity",
    "P-Preferred-Identity",
    "Remote-Party-ID",
    "Reply-To",
    "Call-Info",
    "Authorization",
    "Proxy-Authorization",
];

pub struct Proxy {
    pub address: SocketAddr,
    pub next_hop: SocketAddr,
    pub peers: Vec<IpAddr>,
    /// Whether a caller who does not say gets a token.
    pub adds_tokens: bool,
    pub key: Zeroizing<[u8; 32]>,
}

/// The caller's own word overrides the network's.
fn has_consent(by_network: bool, by_caller: Option<&str>) -> bool {
    match by_caller.map(|word| word.trim_matches('"').to_lowercase()).as_deref() {
        Some("yes" | "sí" | "si" | "oui") => true,
        Some(_) => false,
        None => by_network,
    }
}

impl Proxy {
    /// What to send, and where. Anything else is dropped.
    pub fn forward(&self, datagram: &[u8], source: SocketAddr) -> Option<(Vec<u8>, SocketAddr)> {
        let mut message =
            Message::parse(datagram).filter(|_| source == self.next_hop || self.peers.contains(&source.ip()))?;
        let destination = if message.first_line.starts_with("SIP/") {
            self.response(&mut message, source)
        } else {
            self.request(&mut message, source)
        }?;
        Some((message.to_bytes(), destination))
    }

    fn request(&self, message: &mut Message, source: SocketAddr) -> Option<SocketAddr> {
        let hops: u32 = message.take("Max-Forwards").map_or(Some(70), |hops| hops.parse().ok())?;
        message.push("Max-Forwards", hops.checked_sub(1)?.to_string());
        if message.get("Route").is_some_and(|route| route.contains(&self.address.to_string())) {
            message.take("Route");
        }
        let (from, call) = (message.get("From")?.to_owned(), message.get("Call-ID")?.to_owned());
        let via = message.get("Via")?;
        let branch = hex::encode(
            &keyed(&*self.key, &[b"branch", parameter(via, "branch").unwrap_or(via).as_bytes(), call.as_bytes()])[..10],
        );
        let first_line = message.first_line.clone();
        let [method, target, version] = first_line.split(' ').collect::<Vec<_>>().try_into().ok()?;

        let (destination, is_private) = if source == self.next_hop {
            let (caller, contact) = self.open(user(target))?;
            message.first_line = format!("{method} {contact} {version}");
            mark(message, "From");
            (caller, true)
        } else {
            let asks = message.get("Privacy").is_some_and(|privacy| !privacy.eq_ignore_ascii_case("none"));
            let (is_private, consent) = (unmark(message, "To") || asks, message.take("x-qualif-id"));
            message.remove("x-qualif-id");
            if asks && method == "INVITE" && parameter(message.get("To")?, "tag").is_none() {
                message.push("Record-Route", format!("<sip:{};lr>", self.address));
                if has_consent(self.adds_tokens, consent.as_deref()) {
                    let number = user(uri(message.get("P-Asserted-Identity").unwrap_or(&from))).to_owned();
                    // From the call and the key, so that it is fresh for each call and the same in a retransmission.
                    let random = keyed(&*self.key, &[b"seed", call.as_bytes(), from.as_bytes()]);
                    let token = Recipe::default().make(
                        &hex::encode(&random[..8]),
                        &number,
                        Recipe::USUAL_LENGTH,
                        random[8].into(),
                    );
                    message.push("x-qualif-id", token.to_string());
                }
            }
            // A CANCEL does not say whether its INVITE was private.
            if is_private || method == "CANCEL" {
                let tag = parameter(&from, "tag").map(|tag| format!(";tag={tag}")).unwrap_or_default();
                message.set("From", format!("\"Anonymous\" <sip:anonymous@anonymous.invalid>{tag}"));
                self.hide(message, source)?;
            }
            (self.next_hop, is_private)
        };
        let way_back = self.seal(source, &format!("{}{from}", u8::from(is_private)))?;
        message.push("Via", format!("SIP/2.0/UDP {};branch=z9hG4bK{branch};back={way_back}", self.address));
        Some(destination)
    }

    fn response(&self, message: &mut Message, source: SocketAddr) -> Option<SocketAddr> {
        let (destination, kept) = self.open(parameter(&message.take("Via")?, "back")?)?;
        let (privacy, from) = kept.split_at_checked(1)?;
        message.set("From", from.to_owned());
        match (privacy, source == self.next_hop) {
            ("1", true) => mark(message, "To"),
            ("1", false) => self.hide(message, source)?,
            _ => {}
        }
        Some(destination)
    }

    fn hide(&self, message: &mut Message, caller: SocketAddr) -> Option<()> {
        TELLTALES.into_iter().for_each(|name| message.remove(name));
        if let Some(contact) = message.take("Contact") {
            message.set("Contact", format!("<sip:{}@{}>", self.seal(caller, uri(&contact))?, self.address));
        }
        Some(())
    }

    /// The nonce comes from the text, so that a retransmission is the same message.
    fn seal(&self, address: SocketAddr, text: &str) -> Option<String> {
        let text = format!("{address} {text}");
        let nonce = *keyed(&*self.key, &[b"nonce", text.as_bytes()]).first_chunk::<12>()?;
        let sealed = self.cipher()?.encrypt(&Nonce::from(nonce), text.as_bytes()).ok()?;
        Some(BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &sealed].concat()))
    }

    fn open(&self, sealed: &str) -> Option<(SocketAddr, String)> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (nonce, sealed) = bytes.split_first_chunk::<12>()?;
        let text = String::from_utf8(self.cipher()?.decrypt(nonce.into(), sealed).ok()?).ok()?;
        text.split_once(' ').and_then(|(address, text)| Some((address.parse().ok()?, text.to_owned())))
    }

    fn cipher(&self) -> Option<ChaCha20Poly1305> {
        ChaCha20Poly1305::new_from_slice(&keyed(&*self.key, &[b"cipher"])).ok()
    }
}

fn retag(message: &mut Message, name: &str, change: impl FnOnce(&str) -> Option<String>) -> Option<()> {
    let value = message.get(name)?;
    let tag = parameter(value, "tag")?;
    let changed = value.replace(&format!("={tag}"), &format!("={}", change(tag)?));
    message.set(name, changed);
    Some(())
}

fn mark(message: &mut Message, name: &str) {
    retag(message, name, |tag| Some(format!("{tag}{PRIVATE}")));
}

/// Says whether it was marked.
fn unmark(message: &mut Message, name: &str) -> bool {
    retag(message, name, |tag| tag.strip_suffix(PRIVATE).map(str::to_owned)).is_some()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::Token;

    const CALLER: &str = "127.0.0.2:5060";
    const CALLEE: &str = "127.0.0.3:5060";
    const INVITE: &str = "INVITE sip:bob@b SIP/2.0\r\nv: SIP/2.0/UDP a;branch=z9hG4bK1\r\nf: \"Ana\" <sip:+33296106155@a>;tag=7\r\nTo: <sip:bob@b>\r\n\
        Call-ID: c\r\nContact: <sip:+33296106155@a:5060>\r\nP-Asserted-Identity: <tel:+33296106155>\r\nPrivacy: id\r\n\r\n";

    fn pass(text: &str, source: &str) -> Option<(String, String)> {
        let [address, next_hop, caller]: [SocketAddr; 3] =
            ["127.0.0.1:5060", CALLEE, CALLER].map(|address| address.parse().unwrap());
        let proxy = Proxy { address, next_hop, peers: vec![caller.ip()], adds_tokens: true, key: [7; 32].into() };
        proxy
            .forward(text.as_bytes(), source.parse().unwrap())
            .map(|(bytes, to)| (String::from_utf8_lossy(&bytes).into_owned(), to.to_string()))
    }

    #[test]
    fn the_decision_table() {
        let rows = [
            (true, Some("yes")),
            (true, Some("no")),
            (true, None),
            (false, Some("yes")),
            (false, Some("no")),
            (false, None),
        ];
        assert_eq!(rows.map(|(network, caller)| has_consent(network, caller)), [true, false, true, true, false, false]);
    }

    #[test]
    fn the_callee_sees_a_token_and_no_number_and_can_hang_up() {
        let (invite, to) = pass(INVITE, CALLER).unwrap();
        assert!(to == CALLEE && !invite.contains("296106155") && !invite.contains("Ana\""), "{invite}");
        assert_eq!((pass(INVITE, CALLER).unwrap().0, pass(INVITE, "127.0.0.9:5060")), (invite.clone(), None));
        let seen = Message::parse(invite.as_bytes()).unwrap();
        let (piece, seed) = seen.get("x-qualif-id").unwrap().split_once(' ').unwrap();
        assert!(Recipe::default().fits(&Token::new(piece, seed.trim_matches('"')).unwrap(), "+33296106155"));

        let contact = uri(seen.get("Contact").unwrap());
        let bye = format!(
            "BYE {contact} SIP/2.0\r\nVia: SIP/2.0/UDP b;branch=z9hG4bK2\r\nFrom: <sip:bob@b>;tag=9\r\nCall-ID: c\r\n\r\n"
        );
        let (bye, to) = pass(&bye, CALLEE).unwrap();
        assert!(to == CALLER && bye.starts_with("BYE sip:+33296106155@a:5060 ") && bye.contains("tag=9-cnp"), "{bye}");
        assert!(pass(&INVITE.replace("Privacy: id\r\n", ""), CALLER).unwrap().0.contains("296106155"));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn a_mangled_request_goes_to_the_next_hop_or_nowhere(place in 0..INVITE.len(), junk in "[ -~\r\né]{0,12}") {
            let mangled = format!("{}{junk}{}", &INVITE[..place], &INVITE[INVITE.len().min(place + 3)..]);
            prop_assert!(pass(&mangled, CALLER).is_none_or(|(_, to)| to == CALLEE));
        }
    }
}
