//! Setting number resolution up, and asking what it has learnt.

use anyhow::{Result, ensure};

use super::subject::subject;
use crate::model::{Domain, EntryUris, OwnDomain, Party, Peer, Resolution, Timestamp};
use crate::random::random;
use crate::signalling::resolution::dns::{self, LookUp, Question};
use crate::signalling::resolution::{DomainKey, is_usable, look_up_in};
use crate::store::Vault;

pub struct DomainStatus {
    pub own: Option<OwnDomain>,
    pub peers: Vec<Peer>,
    pub opt_outs: u64,
}

subject!(domains: DomainQueries, domains_mut: DomainCommands);

impl DomainQueries<'_> {
    pub fn status(&self) -> Result<DomainStatus> {
        self.app.store.read(|tx| {
            Ok(DomainStatus {
                own: tx.domains().own()?.map(|(own, _)| own),
                peers: tx.domains().peers()?,
                opt_outs: tx.domains().opt_outs()?,
            })
        })
    }

    pub fn each_resolution(
        &self,
        number: Option<&Party>,
        visit: impl FnMut((Resolution, String)) -> Result<()>,
    ) -> Result<()> {
        self.app.store.read(|tx| tx.domains().each_resolution(number, visit))
    }

    /// Gives the answer that a pointer from this domain leads to.
    pub fn parked_answer(&self, handle: &str) -> Result<Option<Vec<u8>>> {
        let Ok(handle) = hex::decode(handle) else { return Ok(None) };
        self.app.store.read(|tx| tx.domains().parked_answer(&handle))
    }

    /// Gives the reply to an ENUM query. A store that fails is logged.
    pub fn answer_enum(&self, query: &[u8], suffix: &Domain, is_peer: bool) -> Option<Vec<u8>> {
        let look_up = |question: &Question| {
            self.app.store.read(|tx| look_up_in(tx, question, Timestamp::now())).unwrap_or_else(|error| {
                tracing::warn!("cannot answer ENUM: {error:#}");
                LookUp::Unavailable
            })
        };
        dns::reply(query, suffix, is_peer.then_some(look_up))
    }
}

impl DomainCommands<'_> {
    /// The key is made the first time, or with `new_key`, which voids every ticket given so far.
    pub fn set_own(&mut self, name: Domain, uris: EntryUris, new_key: bool) -> Result<OwnDomain> {
        self.app.store.write(|tx| {
            let (key, secret) = if let Some((own, secret)) = tx.domains().own()?.filter(|_| !new_key) {
                (own.key, secret)
            } else {
                let seed = zeroize::Zeroizing::new(random()?);
                (DomainKey::new(&seed).public(), Vault::open_or_create(tx, &self.app.key_file)?.seal_domain_key(&seed)?)
            };
            let own = OwnDomain { name, uris, key };
            tx.domains().set_own(&own, &secret)?;
            tx.audit().record(
                &self.app.user,
                "set",
                "domain",
                &format!("{} at {}, with the public key {key}", own.name, own.uris),
            )?;
            Ok(own)
        })
    }

    pub fn add_peer(&mut self, peer: &Peer) -> Result<()> {
        ensure!(is_usable(&peer.key), "no domain has that key; copy it again from the peer's `centinela domain`");
        let is_web = |url: &String| {
            url.parse::<ureq::http::Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")))
        };
        ensure!(
            peer.url.as_ref().is_none_or(is_web),
            "--url is not a web address; write one such as https://{}",
            peer.name
        );
        self.app.store.write(|tx| {
            let is_own = tx.domains().own()?.is_some_and(|(own, _)| own.name == peer.name || own.key == peer.key);
            ensure!(!is_own, "that is this store's own domain; run this on the other domain's store");
            let holder = tx.domains().peer_with(peer.key.id())?.map_or(peer.name.clone(), |other| other.name);
            ensure!(
                holder == peer.name,
                "{holder} has that key, or one that begins like it; each domain needs its own"
            );
            tx.domains().put_peer(peer)?;
            tx.audit().record(
                &self.app.user,
                "add",
                "domain",
                &format!("peer {}, with the public key {}", peer.name, peer.key),
            )
        })
    }

    pub fn remove_peer(&mut self, name: &Domain) -> Result<()> {
        self.app.store.write(|tx| {
            ensure!(tx.domains().remove_peer(name)?, "{name} is not a peer; `centinela domain` lists them");
            tx.audit().record(&self.app.user, "remove", "domain", &format!("peer {name}"))
        })
    }

    pub fn set_opt_out(&mut self, number: &Party, is_out: bool) -> Result<()> {
        self.app.store.write(|tx| {
            tx.domains().set_opt_out(number, is_out)?;
            tx.audit().record(
                &self.app.user,
                if is_out { "opt-out" } else { "opt-in" },
                &number.to_string(),
                "number resolution",
            )
        })
    }

    /// Drops what one domain, or any, has said of a number.
    pub fn forget_resolutions(&mut self, number: &Party, domain: Option<&Domain>) -> Result<()> {
        self.app.store.write(|tx| {
            ensure!(
                tx.domains().forget_resolutions(number, domain)? > 0,
                "there is no such answer; `centinela domain numbers` lists them"
            );
            let whose = domain.map_or("every domain", Domain::as_str);
            tx.audit().record(&self.app.user, "forget", &number.to_string(), &format!("the answer of {whose}"))
        })
    }
}
