//! Number resolution's messages, for the calling domain and the called one.

use std::rc::Rc;

use anyhow::Result;

use super::learning::{Identity, Learning, Lesson};
use crate::model::{DAY, HeardAnswer, Judgement, Party, Resolution, Timestamp, Word};
use crate::random::random;
use crate::rules::resolution;
use crate::settings::Audience;
use crate::signalling::resolution::{Answer, Bearer, Introduction, Payload, ResolveMessage, is_usable};
use crate::signalling::{Reply, Session};

/// How long an answer that did not fit can be fetched. A capture may be read the next morning.
const PARKED: i64 = DAY;

fn sending(bearer: &Bearer, bytes: &[u8]) -> Reply {
    Reply::default().with(bearer.name(), hex::encode(bytes))
}

fn withholding(bearer: &Bearer, reason: &'static str) -> Reply {
    sending(bearer, &bearer.bytes).with("withheld", reason)
}

impl Session<'_> {
    pub fn for_domains(&mut self, message: &ResolveMessage, time: Timestamp) -> Result<Reply> {
        let identity = &match self.identity() {
            Ok(identity) => identity,
            Err(error) => return Ok(Reply::error(format!("{error:#}"))),
        };
        match message {
            ResolveMessage::Introduce(call) => {
                let key = self.cache.settings.global.domain.sends_key.then_some(identity.own.key);
                let carried = [key, None].into_iter().find_map(|key| {
                    call.carrying(
                        &Payload::Introduction(Introduction { domain: identity.own.name.clone(), key }).bytes(),
                    )
                });
                Ok(carried.map_or_else(|| withholding(call, "no-room"), |bytes| sending(call, &bytes)))
            }
            ResolveMessage::Disclose { callee, heard, reply } => {
                let mut heard = heard.clone();
                let origin = match heard.as_mut().and_then(Bearer::unload).and_then(|(_, bytes)| Payload::parse(&bytes))
                {
                    Some(Payload::Introduction(origin)) => Some(origin),
                    _ => None,
                };
                let mut answer = self.disclose(identity, callee, origin, reply, time)?;
                heard.filter(|iam| iam.name() == "isup").inspect(|iam| answer.put("heard", hex::encode(&iam.bytes)));
                Ok(answer)
            }
            ResolveMessage::Learn { callee, heard } => self.learn(identity, callee, heard.clone(), time),
            ResolveMessage::Route(callee) => Ok(match &self.tx.claims(callee, time)?[..] {
                [] => Reply::default().with("reject", "unknown-number"),
                [only] => {
                    let mut reply = self.describing(Reply::default(), only)?;
                    reply.put_secret("ticket", identity.vault.open_ticket(&only.ticket, callee)?);
                    reply
                }
                _ => Reply::default().with("reject", "contested"),
            }),
            ResolveMessage::Ticket { origin, callee, ticket } => {
                let rule = &self.cache.settings.rules(None).resolution;
                Ok(match identity.key.check(ticket, origin.as_ref(), callee, time) {
                    Ok(_) if self.tx.has_opted_out(callee)? => Reply::default().with("reject", "opted-out"),
                    Ok(expires) => Reply::default().with("expires", expires.rfc3339(self.tx.locale()?.zone)),
                    Err(violation) => {
                        let finding = resolution::bad_ticket(rule, violation, origin.as_ref(), callee, time);
                        if let Some(finding) = finding {
                            self.events.push_judgement(Judgement::Found(finding));
                        }
                        Reply::default().with("reject", violation.word())
                    }
                })
            }
        }
    }

    fn identity(&mut self) -> Result<Rc<Identity>> {
        let identity =
            self.identity.take().map_or_else(|| Identity::read(self.tx, &self.keys.file).map(Rc::new), Ok)?;
        Ok(Rc::clone(self.identity.insert(identity)))
    }

    fn describing(&self, reply: Reply, Resolution { number, domain, uris, expires, .. }: &Resolution) -> Result<Reply> {
        let expires = expires.rfc3339(self.tx.locale()?.zone);
        let uris = uris.reaching(number);
        Ok(reply
            .with("domain", domain.as_str())
            .with("uri", uris.first().cloned())
            .with("uris", uris)
            .with("expires", expires))
    }

    fn disclose(
        &self,
        identity: &Identity,
        callee: &Party,
        mut origin: Option<Introduction>,
        bearer: &Bearer,
        time: Timestamp,
    ) -> Result<Reply> {
        let settings = &self.cache.settings.global.domain;
        let peer = origin.as_ref().map(|origin| self.tx.peer(&origin.domain)).transpose()?.flatten();
        let is_heeded = match settings.answers {
            Audience::Nobody => false,
            Audience::Peers => peer.is_some(),
            Audience::Identified => origin.is_some(),
            Audience::Anyone => true,
        };
        let is_wrong = |key| !is_usable(&key) || peer.as_ref().is_some_and(|peer| peer.key != key);
        let refusal = match () {
            () if !is_heeded => Some("policy"),
            () if origin.as_ref().and_then(|origin| origin.key).is_some_and(is_wrong) => Some("wrong-key"),
            () if self.tx.has_opted_out(callee)? => Some("opted-out"),
            () if self.cache.reference.home.has_subscribers && self.tx.subscriber(callee)?.is_none() => {
                Some("not-a-subscriber")
            }
            () => None,
        };
        if let Some(reason) = refusal {
            return Ok(withholding(bearer, reason));
        }
        // Anybody can give a peer's name, and only the peer can read what is encrypted to its key.
        if let Some((origin, peer)) = origin.as_mut().zip(peer) {
            origin.key = Some(peer.key);
        }
        let terms = (settings.ticket, settings.days.0 as u8);
        let answer = Answer::new(&identity.key, callee, &identity.own.uris, origin.as_ref(), terms, time);
        let is_encrypted = answer.recipient.is_some();
        let signer = answer.signer;
        let answer = Payload::Answer(answer).bytes();
        let (bytes, form) = if let Some(bytes) = bearer.carrying(&answer) {
            (bytes, "answer")
        } else {
            let handle = random()?;
            let Some(bytes) = bearer.carrying(&Payload::Pointer(signer, handle).bytes()) else {
                return Ok(withholding(bearer, "no-room"));
            };
            self.tx.park_answer(&handle, &answer, Timestamp::now() + PARKED)?;
            (bytes, "pointer")
        };
        let reply = sending(bearer, &bytes).with("sent", form).with("encrypted", is_encrypted);
        Ok(reply.with("origin", origin.map(|origin| origin.domain.to_string())))
    }

    fn learn(&mut self, identity: &Identity, callee: &Party, mut bearer: Bearer, time: Timestamp) -> Result<Reply> {
        let unloaded = bearer.unload();
        let reply = if bearer.name() == "isup" { sending(&bearer, &bearer.bytes) } else { Reply::default() };
        let Some((carrier, payload)) = unloaded else { return Ok(reply.with("reject", "no-answer")) };
        let mut learning = Learning { tx: self.tx, settings: &self.cache.settings, identity, events: self.events };
        match learning.hear(&HeardAnswer { time, callee: callee.clone(), carrier, payload })? {
            Lesson::Learnt { resolution, is_contested } => {
                self.describing(reply, &resolution).map(|reply| reply.with("contested", is_contested))
            }
            Lesson::Elsewhere(peer) => Ok(reply.with("fetching", peer.name.as_str())),
            Lesson::Refused(reason) => Ok(reply.with("reject", reason)),
        }
    }
}
