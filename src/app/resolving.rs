//! The origin's side of number resolution: believing an answer, whether the gateway or a capture heard it.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::App;
use crate::engine::{Batch, Pipeline, Raised};
use crate::model::{HOUR, HeardAnswer, Judgement, OwnDomain, Peer, Resolution, Timestamp, is_private_number};
use crate::rules::resolution;
use crate::settings::Settings;
use crate::signalling::resolution::{Answer, DomainKey, Handle, Payload};
use crate::store::{Tally, Tx, Vault};
use crate::wire::envelope;

/// How far ahead of this one a peer's clock may be.
const CLOCK_ERROR: i64 = HOUR;
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
/// With waits that double, for about an hour.
const MAX_TRIES: u32 = 12;

/// This domain, with what opens its secrets.
pub(super) struct Identity {
    pub own: OwnDomain,
    pub key: DomainKey,
    pub vault: Vault,
}

impl Identity {
    pub fn read(tx: &Tx, key_file: &Path) -> Result<Self> {
        let (own, secret) =
            tx.own_domain()?.context("this store has no domain; run `centinela domain set NAME --uri URI`")?;
        let vault = Vault::open(tx, key_file)?.context("the store has no keys")?;
        Ok(Self { own, key: DomainKey::new(&*vault.open_domain_key(&secret)?), vault })
    }
}

pub(super) enum Lesson {
    Learnt {
        resolution: Resolution,
        is_contested: bool,
    },
    /// It is a pointer, to this peer.
    Elsewhere(Peer),
    Refused(&'static str),
}

pub(super) struct Learning<'a> {
    pub tx: &'a Tx<'a>,
    pub settings: &'a Settings,
    pub identity: &'a Identity,
    /// Where the rule's findings go.
    pub events: &'a mut Batch,
}

impl Learning<'_> {
    /// A pointer is left for the courier, so that no call waits on another domain's server.
    pub fn hear(&mut self, heard: &HeardAnswer) -> Result<Lesson> {
        let id = self.tx.add_heard_answer(heard)?;
        let lesson = self.judge(heard)?;
        if let (Lesson::Elsewhere(..), Some(id)) = (&lesson, id) {
            self.tx.postpone_answer(id, Some((&heard.payload, Timestamp::MIN)))?;
        }
        Ok(lesson)
    }

    fn judge(&mut self, heard: &HeardAnswer) -> Result<Lesson> {
        match Payload::parse(&heard.payload) {
            Some(Payload::Answer(answer)) => self.believe(heard, &answer),
            Some(Payload::Pointer(signer, _)) => Ok(match self.tx.peer_with(signer)? {
                Some(peer) if peer.url.is_some() => Lesson::Elsewhere(peer),
                Some(_) => Lesson::Refused("peer-has-no-url"),
                None => Lesson::Refused("unknown-domain"),
            }),
            _ => Ok(Lesson::Refused("no-answer")),
        }
    }

    fn believe(&mut self, heard: &HeardAnswer, answer: &Answer) -> Result<Lesson> {
        let (HeardAnswer { time, callee, carrier, .. }, rule) = (heard, &self.settings.rules(None).resolution);
        let Some(peer) = self.tx.peer_with(answer.signer)? else { return Ok(Lesson::Refused("unknown-domain")) };
        if answer.is_for_private_number && !is_private_number(callee) {
            return Ok(Lesson::Refused("private-number"));
        }
        let mut raise = |finding: Option<_>| finding.map(|found| self.events.push_judgement(Judgement::Found(found)));
        if !answer.is_signed_by(&peer.key, callee) {
            raise(resolution::bad_signature(rule, heard, &peer.name));
            return Ok(Lesson::Refused("bad-signature"));
        }
        let issued = Timestamp(answer.issued.into());
        let expires = answer.expires();
        if !(issued - CLOCK_ERROR..expires).contains(time) {
            return Ok(Lesson::Refused("out-of-date"));
        }
        let is_ours = answer.recipient.is_none_or(|key| key == self.identity.own.key.id());
        let Some((ticket, uris)) = answer.open(&peer.key, Some(&self.identity.key), callee).filter(|_| is_ours) else {
            return Ok(Lesson::Refused("for-another-key"));
        };
        let ticket = self.identity.vault.seal_ticket(&ticket.text(), callee)?;
        let new =
            Resolution { number: callee.clone(), domain: peer.name, uris, ticket, carrier: *carrier, issued, expires };
        let (own, rivals): (Vec<_>, Vec<_>) =
            self.tx.claims(callee, *time)?.into_iter().partition(|held| held.domain == new.domain);
        // Each later call repeats the claim, and that is no news.
        if let Some(held) = rivals.last().filter(|_| own.is_empty()) {
            raise(resolution::other_domain(rule, *time, &new, held));
        }
        self.tx.put_resolution(&new, *time)?;
        Ok(Lesson::Learnt { resolution: new, is_contested: !rivals.is_empty() })
    }
}

/// Takes a capture's answers out of the batch. Those that the store has no domain or key file for wait,
/// so that an ingest needs neither.
pub(super) fn hear_captured(tx: &Tx, key_file: &Path, events: &mut Batch) -> Result<Tally> {
    let (answers, mut tally) = (std::mem::take(&mut events.answers), Tally::default());
    if answers.is_empty() {
        return Ok(tally);
    }
    let (settings, identity) = (&tx.settings()?.into_settings(), Identity::read(tx, key_file).ok());
    for heard in &answers {
        let id = tx.add_heard_answer(heard)?;
        tally.count(id.is_some());
        let Some(id) = id else { continue };
        let lesson = identity.as_ref().map(|identity| Learning { tx, settings, identity, events }.judge(heard));
        if matches!(lesson.transpose()?, None | Some(Lesson::Elsewhere(..))) {
            tx.postpone_answer(id, Some((&heard.payload, Timestamp::MIN)))?;
        }
    }
    Ok(tally)
}

impl App {
    /// Takes up the answers that wait, and gives what went wrong.
    pub(super) fn follow_pointers(&mut self) -> Result<Vec<String>> {
        let (mut failures, began) = (Vec::new(), std::time::Instant::now());
        while began.elapsed() < FETCH_TIMEOUT
            && let Some((id, tries, mut heard)) = self.store.read(|tx| tx.next_answer(Timestamp::now()))?
            && let Ok(identity) = self.store.read(|tx| Identity::read(tx, &self.key_file))
        {
            let pointer = match Payload::parse(&heard.payload) {
                Some(Payload::Pointer(signer, handle)) => self.store.read(|tx| tx.peer_with(signer))?.zip(Some(handle)),
                _ => None,
            };
            if let Some((Peer { name, url: Some(url), .. }, handle)) = pointer {
                match fetch(&url, &handle) {
                    Ok(answer) => heard.payload = answer,
                    Err(error) => {
                        failures.push(format!(
                            "cannot fetch {name}'s answer for {}, try {tries} of {MAX_TRIES}: {error:#}",
                            heard.callee
                        ));
                        let again = (tries < MAX_TRIES).then(|| (&heard.payload[..], Timestamp::now() + (1 << tries)));
                        self.store.write(|tx| tx.postpone_answer(id, again))?;
                        continue;
                    }
                }
            }
            self.store.write(|tx| {
                let (settings, events) = (&tx.settings()?.into_settings(), &mut Batch::default());
                // Another process may have been quicker. A pointer to a pointer is not followed.
                if tx.is_answer_waiting(id)? {
                    tx.postpone_answer(id, None)?;
                    Learning { tx, settings, identity: &identity, events }.judge(&heard)?;
                }
                if events.len() > 0 {
                    Pipeline::default().run(tx, events, &mut Raised::default()).map(drop)
                } else {
                    Ok(())
                }
            })?;
        }
        Ok(failures)
    }
}

fn fetch(url: &str, handle: &Handle) -> Result<Vec<u8>> {
    let agent = super::http_client::agent(FETCH_TIMEOUT);
    let mut response = agent.get(format!("{}/answers/{}", url.trim_end_matches('/'), hex::encode(handle))).call()?;
    anyhow::ensure!(response.status().is_success(), "it answered {}", response.status());
    let text = response.body_mut().with_config().limit(4 * envelope::MAX_LENGTH as u64).read_to_string()?;
    hex::decode(text.trim()).context("what it sent is no answer")
}
