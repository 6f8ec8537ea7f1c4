//! Answers number resolution's messages, for the calling domain and for the called one.

use anyhow::Result;

use super::bearer::Bearer;
use super::keys::is_usable;
use super::learning::{Identity, Learning, Lesson};
use super::payload::{Answer, Introduction, Payload, TicketTerms};
use super::request::ResolveRequest;
use crate::model::{DAY, Domain, HeardAnswer, Judgement, Party, Peer, Resolution, Timestamp, Word};
use crate::random::random;
use crate::reference::ReferenceCache;
use crate::rules::resolution;
use crate::settings::Audience;
use crate::signalling::{Reply, Session};
use crate::store::WriteTx;

/// How long an answer that did not fit can be fetched. A capture may be read the next morning.
const PARKED_SECONDS: i64 = DAY;

pub fn answer(session: &mut Session, request: &ResolveRequest, time: Timestamp) -> Result<Reply> {
    let identity = match session.identity() {
        Ok(identity) => identity,
        Err(error) => return Ok(Reply::error(format!("{error:#}"))),
    };
    let judgements = &mut session.news.judgements;
    let mut resolver = Resolver { tx: session.tx, cache: session.cache, identity: &identity, judgements, time };

    match request {
        ResolveRequest::Introduce(call) => Ok(resolver.introduce(call)),
        ResolveRequest::Disclose { callee, heard, reply } => resolver.disclose(callee, heard.clone(), reply),
        ResolveRequest::Learn { callee, heard } => resolver.learn(callee, heard.clone()),
        ResolveRequest::Route(callee) => resolver.route(callee),
        ResolveRequest::Ticket { origin, callee, ticket } => resolver.check_ticket(ticket, origin.as_ref(), callee),
    }
}

/// This domain, at work on one message.
struct Resolver<'a> {
    tx: &'a WriteTx<'a>,
    cache: &'a ReferenceCache,
    identity: &'a Identity,
    judgements: &'a mut Vec<Judgement>,
    time: Timestamp,
}

impl Resolver<'_> {
    /// Puts this domain's name in a call that it places. Its key goes too, if there is room.
    fn introduce(&self, call: &Bearer) -> Reply {
        let own = &self.identity.own;
        let carrying =
            |key| call.carrying(&Payload::Introduction(Introduction { domain: own.name.clone(), key }).bytes());

        let key = self.cache.settings.global.domain.sends_key.then_some(own.key);
        match carrying(key).or_else(|| carrying(None)) {
            Some(bytes) => sending(call, &bytes),
            None => withholding(call, "no-room"),
        }
    }

    /// Answers a call, of which `heard` is the IAM or the caller's audio.
    fn disclose(&self, callee: &Party, mut heard: Option<Bearer>, bearer: &Bearer) -> Result<Reply> {
        let payload = heard.as_mut().and_then(Bearer::unload).and_then(|(_, bytes)| Payload::parse(&bytes));
        let origin = match payload {
            Some(Payload::Introduction(origin)) => Some(origin),
            _ => None,
        };

        let mut reply = self.disclose_to(origin, callee, bearer)?;
        // The IAM goes on without the introduction.
        if let Some(iam) = heard.filter(Bearer::is_isup) {
            reply.put("heard", hex::encode(&iam.bytes));
        }
        Ok(reply)
    }

    fn disclose_to(&self, mut origin: Option<Introduction>, callee: &Party, bearer: &Bearer) -> Result<Reply> {
        let peer = match &origin {
            Some(origin) => self.tx.domains().peer(&origin.domain)?,
            None => None,
        };
        if let Some(reason) = self.reason_to_withhold(origin.as_ref(), peer.as_ref(), callee)? {
            return Ok(withholding(bearer, reason));
        }
        // Anybody can give a peer's name, and only the peer can read what is encrypted to its key.
        if let Some((origin, peer)) = origin.as_mut().zip(peer) {
            origin.key = Some(peer.key);
        }

        let settings = &self.cache.settings.global.domain;
        let terms = TicketTerms { scope: settings.ticket, days: settings.days.0 as u8 };
        let answer =
            Answer::new(&self.identity.key, callee, &self.identity.own.uris, origin.as_ref(), terms, self.time);
        let is_encrypted = answer.recipient.is_some();
        let signer = answer.signer;
        let answer = Payload::Answer(answer).bytes();

        let reply = if let Some(bytes) = bearer.carrying(&answer) {
            sending(bearer, &bytes).with("sent", "answer")
        } else {
            let handle = random()?;
            let Some(bytes) = bearer.carrying(&Payload::Pointer(signer, handle).bytes()) else {
                return Ok(withholding(bearer, "no-room"));
            };
            self.tx.domains().park_answer(&handle, &answer, Timestamp::now() + PARKED_SECONDS)?;
            sending(bearer, &bytes).with("sent", "pointer")
        };
        Ok(reply.with("encrypted", is_encrypted).with("origin", origin.map(|origin| origin.domain.to_string())))
    }

    fn reason_to_withhold(
        &self,
        origin: Option<&Introduction>,
        peer: Option<&Peer>,
        callee: &Party,
    ) -> Result<Option<&'static str>> {
        let is_in_audience = match self.cache.settings.global.domain.answers {
            Audience::Nobody => false,
            Audience::Peers => peer.is_some(),
            Audience::Identified => origin.is_some(),
            Audience::Anyone => true,
        };
        let is_wrong = |key| !is_usable(&key) || peer.is_some_and(|peer| peer.key != key);

        Ok(if !is_in_audience {
            Some("policy")
        } else if origin.and_then(|origin| origin.key).is_some_and(is_wrong) {
            Some("wrong-key")
        } else if self.tx.domains().has_opted_out(callee)? {
            Some("opted-out")
        } else if self.cache.reference.home.has_subscribers && self.tx.reference().subscriber(callee)?.is_none() {
            Some("not-a-subscriber")
        } else {
            None
        })
    }

    /// Takes the called domain's answer out of its reply to a call.
    fn learn(&mut self, callee: &Party, mut bearer: Bearer) -> Result<Reply> {
        let unloaded = bearer.unload();
        let reply = if bearer.is_isup() { sending(&bearer, &bearer.bytes) } else { Reply::default() };
        let Some((carrier, payload)) = unloaded else { return Ok(reply.with("reject", "no-answer")) };

        let heard = HeardAnswer { time: self.time, callee: callee.clone(), carrier, payload };
        let settings = &self.cache.settings;
        let mut learning = Learning { tx: self.tx, settings, identity: self.identity, judgements: self.judgements };
        Ok(match learning.hear(&heard)? {
            Lesson::Learnt { resolution, is_contested } => {
                self.describing(reply, &resolution)?.with("contested", is_contested)
            }
            Lesson::Elsewhere(peer) => reply.with("fetching", peer.name.as_str()),
            Lesson::Refused(reason) => reply.with("reject", reason),
        })
    }

    fn route(&self, callee: &Party) -> Result<Reply> {
        match &self.tx.domains().claims(callee, self.time)?[..] {
            [] => Ok(Reply::default().with("reject", "unknown-number")),
            [only] => {
                let mut reply = self.describing(Reply::default(), only)?;
                reply.put_secret("ticket", self.identity.vault.open_ticket(&only.ticket, callee)?);
                Ok(reply)
            }
            _ => Ok(Reply::default().with("reject", "contested")),
        }
    }

    fn check_ticket(&mut self, ticket: &str, origin: Option<&Domain>, callee: &Party) -> Result<Reply> {
        let reply = Reply::default();
        match self.identity.key.check(ticket, origin, callee, self.time) {
            Ok(_) if self.tx.domains().has_opted_out(callee)? => Ok(reply.with("reject", "opted-out")),
            Ok(expires) => Ok(reply.with("expires", expires.rfc3339(self.tx.meta().locale()?.zone))),
            Err(violation) => {
                let rule = &self.cache.settings.rules(None).resolution;
                let finding = resolution::bad_ticket(rule, violation, origin, callee, self.time);
                self.judgements.extend(finding.map(Judgement::Found));
                Ok(reply.with("reject", violation.word()))
            }
        }
    }

    fn describing(&self, reply: Reply, resolution: &Resolution) -> Result<Reply> {
        let uris = resolution.uris.reaching(&resolution.number);
        Ok(reply
            .with("domain", resolution.domain.as_str())
            .with("uri", uris.first().cloned())
            .with("uris", uris)
            .with("expires", resolution.expires.rfc3339(self.tx.meta().locale()?.zone)))
    }
}

fn sending(bearer: &Bearer, bytes: &[u8]) -> Reply {
    Reply::default().with(bearer.name(), hex::encode(bytes))
}

/// Gives the bearer back as it came, with the reason.
fn withholding(bearer: &Bearer, reason: &'static str) -> Reply {
    sending(bearer, &bearer.bytes).with("withheld", reason)
}
