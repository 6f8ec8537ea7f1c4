//! The origin's side of number resolution: believing an answer, whether the gateway or a capture heard it.

use std::path::Path;

use anyhow::{Context, Result};

use super::keys::DomainKey;
use super::payload::{Answer, Payload};
use crate::model::{HOUR, HeardAnswer, Judgement, OwnDomain, Peer, Resolution, Timestamp, is_private_number};
use crate::rules::resolution;
use crate::settings::Settings;
use crate::store::{ReadTx, Vault, WriteTx};

/// How far ahead of this one a peer's clock may be.
const CLOCK_ERROR: i64 = HOUR;

/// This domain, with what opens its secrets.
pub struct Identity {
    pub own: OwnDomain,
    pub key: DomainKey,
    pub vault: Vault,
}

impl Identity {
    pub fn read(tx: &ReadTx, key_file: &Path) -> Result<Self> {
        let (own, secret) =
            tx.domains().own()?.context("this store has no domain; run `centinela domain set NAME --uri URI`")?;
        let vault = Vault::open(tx, key_file)?.context("the store has no keys")?;
        Ok(Self { own, key: DomainKey::new(&*vault.open_domain_key(&secret)?), vault })
    }
}

/// What came of hearing an answer.
pub enum Lesson {
    Learnt {
        resolution: Resolution,
        is_contested: bool,
    },
    /// The answer is a pointer, and must be fetched from this peer.
    Elsewhere(Peer),
    Refused(&'static str),
}

pub struct Learning<'a> {
    pub tx: &'a WriteTx<'a>,
    pub settings: &'a Settings,
    pub identity: &'a Identity,
    /// The rule's findings go here.
    pub judgements: &'a mut Vec<Judgement>,
}

impl Learning<'_> {
    /// Stores an answer and judges it. A pointer is left to be fetched later, so that no call waits on another domain's
    /// server.
    pub fn hear(&mut self, heard: &HeardAnswer) -> Result<Lesson> {
        let id = self.tx.domains().add_heard_answer(heard)?;
        let lesson = self.judge(heard)?;
        if let (Lesson::Elsewhere(..), Some(id)) = (&lesson, id) {
            self.tx.domains().postpone_answer(id, Some((&heard.payload, Timestamp::MIN)))?;
        }
        Ok(lesson)
    }

    pub fn judge(&mut self, heard: &HeardAnswer) -> Result<Lesson> {
        match Payload::parse(&heard.payload) {
            Some(Payload::Answer(answer)) => self.believe(heard, &answer),
            Some(Payload::Pointer(signer, _)) => Ok(match self.tx.domains().peer_with(signer)? {
                Some(peer) if peer.url.is_some() => Lesson::Elsewhere(peer),
                Some(_) => Lesson::Refused("peer-has-no-url"),
                None => Lesson::Refused("unknown-domain"),
            }),
            _ => Ok(Lesson::Refused("no-answer")),
        }
    }

    fn believe(&mut self, heard: &HeardAnswer, answer: &Answer) -> Result<Lesson> {
        let HeardAnswer { time, callee, carrier, .. } = heard;
        let rule = &self.settings.rules(None).resolution;

        let Some(peer) = self.tx.domains().peer_with(answer.signer)? else {
            return Ok(Lesson::Refused("unknown-domain"));
        };
        if answer.is_for_private_number && !is_private_number(callee) {
            return Ok(Lesson::Refused("private-number"));
        }
        if !answer.is_signed_by(&peer.key, callee) {
            self.judgements.extend(resolution::bad_signature(rule, heard, &peer.name).map(Judgement::Found));
            return Ok(Lesson::Refused("bad-signature"));
        }

        let issued = Timestamp(answer.issued.into());
        let expires = answer.expires();
        if !(issued - CLOCK_ERROR..expires).contains(time) {
            return Ok(Lesson::Refused("out-of-date"));
        }
        let is_ours = answer.recipient.is_none_or(|key| key == self.identity.own.key.id());
        let opened = if is_ours { answer.open(&peer.key, Some(&self.identity.key), callee) } else { None };
        let Some((ticket, uris)) = opened else {
            return Ok(Lesson::Refused("for-another-key"));
        };

        let ticket = self.identity.vault.seal_ticket(&ticket.text(), callee)?;
        let new =
            Resolution { number: callee.clone(), domain: peer.name, uris, ticket, carrier: *carrier, issued, expires };
        let (own, rivals): (Vec<_>, Vec<_>) =
            self.tx.domains().claims(callee, *time)?.into_iter().partition(|held| held.domain == new.domain);
        // Each later call repeats the claim, and that is no news.
        if own.is_empty()
            && let Some(held) = rivals.last()
        {
            self.judgements.extend(resolution::other_domain(rule, *time, &new, held).map(Judgement::Found));
        }
        self.tx.domains().put_resolution(&new, *time)?;
        Ok(Lesson::Learnt { resolution: new, is_contested: !rivals.is_empty() })
    }
}
