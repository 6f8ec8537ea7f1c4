//! SMS signalling through the firewall's checks: live from the gateway, or passively from a capture.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use anyhow::Result;

use super::firewall::{Breach, Firewall, block};
use crate::model::{
    DAY, Exchange, Finding, Imsi, Judgement, Party, QueryCounts, RoutingQuery, SmsMessage, SmsOperation, Suspended,
    Timestamp, Word,
};
use crate::reference::{ReferenceCache, Watched};
use crate::rules::{blacklist, sms_spoofing};
use crate::settings::SmsMode;
use crate::signalling::Reply;
use crate::store::WriteTx;

/// A flood is shown by a few of its messages from each commit.
const SHOWN_A_COMMIT: u32 = 10;
/// A mask is remembered this long after its life, so that a late delivery still names who asked.
const AFTERLIFE: i64 = DAY;
const MAX_MASK_ATTEMPTS: usize = 1000;
/// Each commit forgets up to twice as many old queries as it adds, and this many more, so that they never pile up.
const MIN_FORGOTTEN: u32 = 1000;

/// One commit's worth of messages.
pub struct Screening<'a> {
    tx: &'a WriteTx<'a>,
    cache: &'a ReferenceCache,
    watched: &'a Watched,
    now: Timestamp,
    /// What each address has done in each period.
    activity: BTreeMap<(Party, Timestamp), Activity>,
    /// The findings about each subject and topic.
    findings: BTreeMap<(Party, String), Gathered>,
    /// How many of each subject's messages were to be kept for its ladder.
    shown: BTreeMap<Party, u32>,
    /// How many messages each block has stopped, by the id of its action.
    stopped: BTreeMap<i64, u32>,
    live_queries: u32,
    captured_queries: u32,
}

struct Activity {
    counts: QueryCounts,
    last_message: Timestamp,
}

struct Gathered {
    first: Finding,
    /// The last finding stands for all after the first.
    rest: Option<Finding>,
}

impl<'a> Screening<'a> {
    pub fn new(tx: &'a WriteTx, cache: &'a ReferenceCache, watched: &'a Watched) -> Self {
        Self {
            tx,
            cache,
            watched,
            now: Timestamp::now(),
            activity: BTreeMap::new(),
            findings: BTreeMap::new(),
            shown: BTreeMap::new(),
            stopped: BTreeMap::new(),
            live_queries: 0,
            captured_queries: 0,
        }
    }

    /// Judges one message, and gives the reply to it. `random` is for making masks.
    pub fn screen(&mut self, message: &SmsMessage, random: &mut dyn FnMut() -> Result<u64>) -> Result<Reply> {
        let is_live = message.is_live();
        let (asked, breach) = self.check(message)?;
        let asked = asked.as_ref();
        let asker = asked.map(|query| &query.origin);

        // An analyst has judged these already, so they are counted and raise nothing.
        if is_live && let Some((block, reason)) = block(&self.cache.blocks, message, asker, self.now) {
            *self.stopped.entry(block.id).or_default() += 1;
            let reply = self.rejection(reason);
            self.show(asker.unwrap_or(&message.origin), message, asked, &reply)?;
            return Ok(reply);
        }

        self.count(message, asker)?;
        let reason = self.judge(message, breach.as_ref());

        // Like a block, a suspension holds in every mode.
        let is_suspended = is_live && self.is_from_suspended_line(message)?;
        let is_enforcing = is_live && self.cache.settings.global.sms.mode != SmsMode::Watch;
        let reply = match reason {
            Some(reason) if is_enforcing => self.rejection(reason),
            _ if is_suspended => self.rejection("suspended"),
            Some(reason) => self.pass(message, asked, random)?.with("would_reject", reason),
            None => self.pass(message, asked, random)?,
        };

        let subject = breach.as_ref().map_or(&message.origin, |breach| breach.culprit(message));
        if reason.is_some() || self.watched.contains(subject) {
            self.show(subject, message, asked, &reply)?;
        }
        Ok(reply)
    }

    /// Gives the query that a delivery refers to, and the check that the message fails, if there is either.
    fn check(&self, message: &SmsMessage) -> Result<(Option<RoutingQuery>, Option<Breach>)> {
        let firewall = Firewall(&self.cache.settings.global.sms);
        let SmsOperation::Delivery { imsi: Some(imsi), smsc, .. } = &message.operation else {
            return Ok((None, firewall.check_addresses(message)));
        };

        let asked_until = if message.is_live() { Timestamp::MAX } else { message.time };
        let queries = self.tx.sms().routing_queries(imsi, !message.is_live(), asked_until)?;
        let is_real = queries.is_empty() && self.tx.sms().is_real_imsi(imsi)?;
        Ok(match firewall.check_delivery(message, smsc, &queries, is_real) {
            Ok(asked) => (asked.cloned(), None),
            Err(breach) => (breach.asked.clone(), Some(breach)),
        })
    }

    /// Puts the message to the rules, and gives the reason to reject it, if there is one.
    fn judge(&mut self, message: &SmsMessage, breach: Option<&Breach>) -> Option<&'static str> {
        let rules = self.cache.settings.rules(None);
        let mut reason = None;

        if let Some(finding) = blacklist::judge_smsc(&rules.blacklist, &self.cache.reference.lists, message) {
            self.gather(finding);
            reason = Some("blocked-smsc");
        }
        if let Some(breach @ Breach { offence, asked }) = breach {
            let culprit = breach.culprit(message);
            if let Some(finding) =
                sms_spoofing::rejection(&rules.sms_spoofing, message, *offence, asked.as_ref(), culprit)
            {
                self.gather(finding);
            }
            reason = Some(offence.word());
        }
        reason
    }

    fn rejection(&self, reason: &str) -> Reply {
        let treatment = if self.cache.settings.global.sms.mode == SmsMode::Discard { "discard" } else { "error" };
        Reply::default().with("reject", reason).with("treatment", treatment)
    }

    fn is_from_suspended_line(&self, message: &SmsMessage) -> Result<bool> {
        let SmsOperation::Submission { sender, .. } = &message.operation else { return Ok(false) };
        let reference = &self.cache.reference;
        let time = self.now.max(message.time);
        let by_action = reference.suspensions.get(sender).into_iter().flatten().any(|suspension| {
            matches!(suspension.service, Suspended::Line | Suspended::Sms) && time <= suspension.span.last
        });
        Ok(by_action
            || (reference.home.has_subscribers && self.tx.reference().is_suspended_on_file(sender, message.time)?))
    }

    /// Lets a message through. A live query is answered with a mask, and with the firewall's own address.
    fn pass(
        &mut self,
        message: &SmsMessage,
        asked: Option<&RoutingQuery>,
        random: &mut dyn FnMut() -> Result<u64>,
    ) -> Result<Reply> {
        let settings = &self.cache.settings.global.sms;
        let is_live = message.is_live();
        let route = |imsi: &Imsi, msc: Option<&str>| Reply::default().with("imsi", imsi.to_string()).with("msc", msc);
        Ok(match (&message.operation, asked) {
            (SmsOperation::Query { imsi: Some(imsi), smsc, msc, .. }, _) => {
                let token = if is_live { self.new_mask(imsi, random)? } else { imsi.clone() };
                let query = RoutingQuery {
                    time: message.time,
                    origin: message.origin.clone(),
                    smsc: smsc.clone(),
                    imsi: imsi.clone(),
                    msc: msc.clone(),
                };
                self.tx.sms().add_routing_query(&token, !is_live, &query)?;
                if is_live {
                    self.live_queries += 1;
                    route(&token, Some(&settings.address))
                } else {
                    self.captured_queries += 1;
                    route(&token, msc.as_deref())
                }
            }
            (SmsOperation::Query { .. }, _) => {
                Reply::default().with("reject", "unknown-subscriber").with("treatment", "error")
            }
            (SmsOperation::Delivery { .. }, Some(query)) => route(&query.imsi, query.msc.as_deref()),
            (SmsOperation::Delivery { imsi: Some(imsi), .. }, None) => route(imsi, None),
            _ => Reply::default(),
        })
    }

    fn new_mask(&self, real: &Imsi, random: &mut dyn FnMut() -> Result<u64>) -> Result<Imsi> {
        for _ in 0..MAX_MASK_ATTEMPTS {
            let mask = Firewall(&self.cache.settings.global.sms).mask(real, random()?);
            if mask != *real
                && !self.tx.sms().is_real_imsi(&mask)?
                && self.tx.sms().routing_queries(&mask, false, Timestamp::MAX)?.is_empty()
            {
                return Ok(mask);
            }
        }
        anyhow::bail!("no mask is free; shorten sms.mask_prefix")
    }

    /// A delivery counts for whoever asked, even if it is rejected: it shows that they did not
    /// merely harvest.
    fn count(&mut self, message: &SmsMessage, asker: Option<&Party>) -> Result<()> {
        let origin = match (&message.operation, asker) {
            (SmsOperation::Query { .. }, _) => &message.origin,
            (_, Some(asker)) => asker,
            _ => return Ok(()),
        };
        let period = Timestamp(message.time.0 - message.time.0 % sms_spoofing::PERIOD);
        let Activity { counts, last_message } = match self.activity.entry((origin.clone(), period)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry
                .insert(Activity { counts: self.tx.sms().query_counts(origin, period)?, last_message: message.time }),
        };
        *last_message = message.time.max(*last_message);

        let settings = &self.cache.settings.rules(None).sms_spoofing;
        match &message.operation {
            SmsOperation::Query { msisdn, imsi, .. } => {
                sms_spoofing::count_query(settings, counts, msisdn, imsi.is_some());
            }
            _ => counts.deliveries = counts.deliveries.saturating_add(1),
        }
        Ok(())
    }

    fn gather(&mut self, finding: Finding) {
        match self.findings.entry((finding.id.subject.clone(), finding.id.topic.clone())) {
            Entry::Vacant(entry) => {
                entry.insert(Gathered { first: finding, rest: None });
            }
            Entry::Occupied(entry) => {
                let rest = &mut entry.into_mut().rest;
                let occasions = rest.as_ref().map_or(1, |earlier| earlier.occasions + 1);
                *rest = Some(Finding { occasions, ..finding });
            }
        }
    }

    /// Keeps the exchange for the subject's ladder.
    fn show(
        &mut self,
        subject: &Party,
        message: &SmsMessage,
        asked: Option<&RoutingQuery>,
        reply: &Reply,
    ) -> Result<()> {
        let shown = self.shown.entry(subject.clone()).or_default();
        *shown += 1;
        if *shown > SHOWN_A_COMMIT {
            return Ok(());
        }

        let mut request = message.fields();
        if let Some(query) = asked {
            request.insert("asked_by".into(), query.origin.to_string().into());
            request.insert("delay".into(), (message.time - query.time).into());
        }
        let exchange = Exchange {
            time: message.time,
            op: message.operation.name().into(),
            request: Some(request),
            reply: reply.without_secrets(),
        };
        self.tx.exchanges().add(subject, &exchange)
    }

    /// Saves the counters, and gives what the rules made of it all.
    pub fn finish(self) -> Result<Vec<Judgement>> {
        let Self { tx, cache, .. } = self;
        let mut judgements = Vec::new();
        for Gathered { first, rest } in self.findings.into_values() {
            judgements.push(Judgement::Found(first));
            judgements.extend(rest.map(Judgement::Found));
        }

        // All are saved before any is judged, since a period is judged together with the one before it.
        for ((origin, period), activity) in &self.activity {
            tx.sms().save_query_counts(origin, *period, activity.counts)?;
        }
        let settings = &cache.settings.rules(None).sms_spoofing;
        for ((origin, period), Activity { counts, last_message }) in self.activity {
            let before = tx.sms().query_counts(&origin, period - sms_spoofing::PERIOD)?;
            judgements.extend(sms_spoofing::gathering(settings, &origin, period, last_message, before, counts));
        }

        for (block, count) in self.stopped {
            tx.actions().count_stopped(block, count)?;
        }
        let age = Firewall(&cache.settings.global.sms).life_seconds() + AFTERLIFE;
        for (is_captured, added) in [(false, self.live_queries), (true, self.captured_queries)] {
            if added > 0 {
                tx.sms().forget_routing_queries(is_captured, age, 2 * added + MIN_FORGOTTEN)?;
            }
        }
        Ok(judgements)
    }
}
