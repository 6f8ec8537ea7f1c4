//! A stateless SIP proxy that withholds a caller's identity and adds a token in its place.
//!
//! What it must remember travels sealed in the messages: the way back in its Via, and the caller's
//! Contact in the one that replaces it. A mark on the callee's tag tells it that a dialogue is private.

mod message;
mod privacy;
mod sealing;
#[cfg(test)]
mod tests;
mod tokens;
mod via;

use std::net::{IpAddr, SocketAddr};

use message::{Message, host_and_port, parameter, uri, user};
pub use sealing::ProxyKey;
pub use tokens::TokenPolicy;

/// What RFC 3261 gives a request that has no Max-Forwards.
const USUAL_HOPS: u32 = 70;

pub struct Proxy {
    pub address: SocketAddr,
    pub next_hop: SocketAddr,
    pub peers: Vec<IpAddr>,
    /// Whether a caller gets a token when neither they nor the settings say.
    pub adds_tokens: bool,
    pub key: ProxyKey,
}

pub struct Datagram {
    pub bytes: Vec<u8>,
    pub destination: SocketAddr,
}

/// Where a request goes, and whether its caller is being hidden.
struct Routing {
    destination: SocketAddr,
    is_private: bool,
}

impl Proxy {
    /// Gives what to send in return for a datagram, unless it is dropped.
    pub fn forward(&self, datagram: &[u8], source: SocketAddr, policy: &TokenPolicy) -> Option<Datagram> {
        if source != self.next_hop && !self.peers.contains(&source.ip()) {
            return None;
        }
        let mut message = Message::parse(datagram)?;
        let destination = if message.first_line.starts_with("SIP/") {
            self.response(&mut message, source)?
        } else {
            self.request(&mut message, source, policy)?
        };
        Some(Datagram { bytes: message.to_bytes(), destination })
    }

    fn request(&self, message: &mut Message, source: SocketAddr, policy: &TokenPolicy) -> Option<SocketAddr> {
        let from = message.get("From")?.to_owned();
        let transaction = self.transaction_id(message)?;
        let reply_address = via::note_source(message, source)?;

        let is_ack = message.method() == "ACK";
        let acknowledges_refusal = message.get("To").and_then(|to| parameter(to, "tag")) == Some(&transaction);
        let hops: u32 = message.take("Max-Forwards").map_or(Some(USUAL_HOPS), |hops| hops.parse().ok())?;
        if is_ack && (hops == 0 || acknowledges_refusal) {
            return None;
        }
        if hops == 0 {
            message.turn_into_response("483 Too Many Hops", &transaction);
            return Some(reply_address);
        }
        message.push("Max-Forwards", (hops - 1).to_string());
        if message.get("Route").is_some_and(|route| route.contains(&self.address.to_string())) {
            message.take("Route");
        }

        let Routing { destination, is_private } = if source == self.next_hop {
            self.towards_caller(message)?
        } else {
            self.towards_callee(message, reply_address, policy)?
        };
        let way_back = self.key.seal(reply_address, &format!("{}{from}", u8::from(is_private)))?;
        message.push("Via", format!("SIP/2.0/UDP {};branch=z9hG4bK{transaction};back={way_back}", self.address));
        Some(destination)
    }

    /// The id is the same for a request, its retransmissions, its CANCEL and the ACK of its refusal.
    fn transaction_id(&self, message: &Message) -> Option<String> {
        let via = message.get("Via")?;
        let branch = parameter(via, "branch").unwrap_or(via);
        let digest = self.key.derive(&[b"branch", branch.as_bytes(), message.get("Call-ID")?.as_bytes()]);
        Some(hex::encode(digest.get(..10)?))
    }

    /// The callee's requests are addressed to the Contact that was sealed for them.
    fn towards_caller(&self, message: &mut Message) -> Option<Routing> {
        let [method, target, version] = message.first_line.split(' ').collect::<Vec<_>>().try_into().ok()?;
        let (caller, contact) = self.key.open(user(target))?;
        message.first_line = format!("{method} {contact} {version}");
        privacy::mark(message, "From");
        Some(Routing { destination: caller, is_private: true })
    }

    fn towards_callee(&self, message: &mut Message, caller: SocketAddr, policy: &TokenPolicy) -> Option<Routing> {
        let asks_for_privacy = message.get("Privacy").is_some_and(|privacy| !privacy.eq_ignore_ascii_case("none"));
        let is_private = privacy::unmark(message, "To") || asks_for_privacy;
        let begins_call = message.method() == "INVITE" && parameter(message.get("To")?, "tag").is_none();

        let mut token = tokens::take_request(message);
        if asks_for_privacy && begins_call {
            message.push("Record-Route", format!("<sip:{};lr>", self.address));
            token = policy.grant(token, self.adds_tokens, message, &self.key);
        }
        // A CANCEL does not say whether its INVITE was private.
        if is_private || message.method() == "CANCEL" {
            self.hide_caller(message, "From", caller)?;
        }
        token.put_in(message);
        Some(Routing { destination: self.next_hop, is_private })
    }

    fn response(&self, message: &mut Message, source: SocketAddr) -> Option<SocketAddr> {
        let (destination, kept) = self.key.open(parameter(&message.take("Via")?, "back")?)?;
        let (privacy, from) = kept.split_at_checked(1)?;
        message.set("From", from.to_owned());
        if privacy == "1" && source == self.next_hop {
            privacy::mark(message, "To");
        } else if privacy == "1" {
            self.hide_caller(message, "To", source)?;
        }
        Some(destination)
    }

    /// `own_header` is the one that names the caller: From in their requests, and To in their responses.
    fn hide_caller(&self, message: &mut Message, own_header: &str, caller: SocketAddr) -> Option<()> {
        privacy::withhold(message, own_header);
        if let Some(contact) = message.take("Contact") {
            let target = uri(&contact);
            let sealed = self.key.seal(listening_address(target, caller), target)?;
            message.set("Contact", format!("<sip:{sealed}@{}>", self.address));
        }
        Some(())
    }
}

/// Gives the address for the callee's requests. A Contact may name another port of the peer, but never another host.
fn listening_address(contact: &str, peer: SocketAddr) -> SocketAddr {
    let after_user = contact.rsplit_once('@').or(contact.split_once(':')).map_or("", |(_, rest)| rest);
    match host_and_port(after_user) {
        Some((host, Some(port))) if host.parse() == Ok(peer.ip()) => SocketAddr::new(peer.ip(), port),
        _ => peer,
    }
}
