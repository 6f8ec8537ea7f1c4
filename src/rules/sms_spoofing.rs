//! `sms-spoofing`: the firewall's rejections, and addresses that harvest or scan subscribers.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::detector::{Detector, Need};
use crate::model::text::{counted, lapse, or_blank, thousands};
use crate::model::{
    Finding, FindingId, FraudType, Judgement, Offence, Party, QueryCounts, RoutingQuery, Rule, Score, SmsMessage,
    SmsOperation, TimeRange, Timestamp,
};
use crate::settings::Within;

/// The `[sms-spoofing]` section of the settings.
#[derive(Clone, Debug, Deserialize)]
pub struct SmsSpoofing {
    pub enabled: bool,
    pub fraud_type: FraudType,
    pub repeat_points: Score,
    pub harvest_queries: Within<2, 100_000_000>,
    pub harvest_delivered_percent: Within<0, 100>,
    pub scan_queries: Within<2, 100_000_000>,
    scan_step: Within<1, 10_000>,
    scan_percent: Within<0, 100>,
    scan_delivered_percent: Within<0, 100>,
    pub gathering_score: Score,
    pub scores: BTreeMap<Offence, Score>,
}

impl Detector for SmsSpoofing {
    const DESCRIPTION: &str = "Forged SMS signalling, and addresses that harvest or scan";
    const NEEDS: Need = Need::SmsSignalling;
    const JUDGES_EACH_EVENT: bool = true;

    fn is_enabled(&self) -> bool {
        self.enabled
    }
}

/// Queries are counted by fixed periods of this many seconds, and judged over the last two.
pub const PERIOD: i64 = crate::model::HOUR;

pub fn rejection(
    settings: &SmsSpoofing,
    message: &SmsMessage,
    offence: Offence,
    asked: Option<&RoutingQuery>,
    culprit: &Party,
) -> Option<Finding> {
    let origin = &message.origin;
    let (named, imsi, sender) = match &message.operation {
        SmsOperation::Query { smsc, .. } => (Some(smsc), None, None),
        SmsOperation::Delivery { smsc, imsi, sender } => (Some(smsc), imsi.as_ref(), sender.as_ref()),
        SmsOperation::Submission { sender, msc } => (msc.as_ref(), None, Some(sender)),
    };
    let named = or_blank(named);
    let imsi = or_blank(imsi);
    let sender = or_blank(sender);
    let asked_then = asked.map(|query| {
        format!("{} asked for the route, and {} later", query.origin, lapse((message.time - query.time).max(0)))
    });
    let reason = match (offence, asked_then) {
        (Offence::DifferentSmsc, Some(asked)) => {
            format!("{asked} the message came in the name of another SMSC, {named}")
        }
        (Offence::ExpiredMask, Some(asked)) => format!("{asked}, past the route's life, {origin} delivered on it"),
        (_, Some(asked)) => format!("{asked} the message came from {origin}, naming the SMSC {named}"),
        (Offence::AddressMismatch, None) => {
            format!("{origin} sent {} that names another SMSC, {named}", message.operation.name())
        }
        (Offence::SpoofedSender, None) => {
            format!("{origin} submitted a message as {sender}, whom the HLR has at {named}")
        }
        (Offence::RealImsi, None) => format!("{origin} delivered to the real IMSI {imsi} without asking for its route"),
        (_, None) => format!("{origin} delivered to IMSI {imsi}, which no query gave it"),
    };
    let is_proven = asked.is_some() || matches!(message.operation, SmsOperation::Query { .. });
    let id = FindingId {
        rule: Rule::SmsSpoofing,
        subject: culprit.clone(),
        topic: offence.to_string(),
        event: message.serial,
    };
    let finding = finding(
        settings,
        id,
        TimeRange::at(message.time),
        settings.scores.get(&offence).copied().unwrap_or_default(),
        reason,
    );
    settings.enabled.then(|| Finding { behaviour: named, is_forgeable: !is_proven, ..finding })
}

fn finding(settings: &SmsSpoofing, id: FindingId, span: TimeRange, score: Score, reason: String) -> Finding {
    Finding {
        since: span.first,
        repeat_points: settings.repeat_points,
        ..Finding::new(id, span.last, score, settings.fraud_type.clone(), reason)
    }
}

pub fn count_query(settings: &SmsSpoofing, counts: &mut QueryCounts, msisdn: &Party, is_known: bool) {
    let number = msisdn.0.number().map_or(0, |(value, _)| value.cast_signed());
    let step = number.abs_diff(std::mem::replace(&mut counts.last_number, number));
    counts.queries = counts.queries.saturating_add(1);
    counts.unknown = counts.unknown.saturating_add((!is_known).into());
    counts.consecutive =
        counts.consecutive.saturating_add((1..=settings.scan_step.0.unsigned_abs()).contains(&step).into());
}

/// Judges an address's period, together with the one before. `last` is the time of its last message.
///
/// An SMSC that asks for many routes and then delivers on them has the finding withdrawn.
pub fn gathering(
    settings: &SmsSpoofing,
    origin: &Party,
    period: Timestamp,
    last: Timestamp,
    before: QueryCounts,
    now: QueryCounts,
) -> Vec<Judgement> {
    let judgement = judge_periods(settings, origin, period, last, [before, now]);

    // Queries just before the hour may be delivered on just after it.
    let has_delivered_since = !is_under(now.deliveries.into(), settings.scan_delivered_percent, before.queries.into());
    match &judgement {
        Judgement::Withdrawn(id) if has_delivered_since => {
            vec![Judgement::Withdrawn(FindingId { event: id.event - PERIOD, ..id.clone() }), judgement]
        }
        _ => vec![judgement],
    }
}

/// Whether `part` is less than `percent` of `whole`.
fn is_under(part: u64, percent: Within<0, 100>, whole: u64) -> bool {
    100 * part < whole * percent.0.unsigned_abs()
}

fn judge_periods(
    settings: &SmsSpoofing,
    origin: &Party,
    period: Timestamp,
    last: Timestamp,
    both: [QueryCounts; 2],
) -> Judgement {
    let total = |count: fn(&QueryCounts) -> u32| both.iter().map(|counts| u64::from(count(counts))).sum::<u64>();
    let queries = total(|counts| counts.queries);
    let deliveries = total(|counts| counts.deliveries);
    // A scan is most of an address's queries, and few of them are followed by a message.
    let is_most = |part: u64| {
        part >= settings.scan_queries.0.unsigned_abs()
            && !is_under(part, settings.scan_percent, queries)
            && is_under(deliveries, settings.scan_delivered_percent, queries)
    };
    let is_harvest = queries >= settings.harvest_queries.0.unsigned_abs()
        && is_under(deliveries, settings.harvest_delivered_percent, queries);
    let id = FindingId { rule: Rule::SmsSpoofing, subject: origin.clone(), topic: "gathering".into(), event: period.0 };
    let manner = match (total(|counts| counts.consecutive), total(|counts| counts.unknown)) {
        _ if !settings.enabled => return Judgement::Withdrawn(id),
        (consecutive, _) if is_most(consecutive) => {
            format!("scanned a range, {} of them next to the one before", thousands(consecutive))
        }
        (_, unknown) if is_most(unknown) => {
            format!("scanned for subscribers, and {} of them were none", thousands(unknown))
        }
        _ if is_harvest => "harvested their routes".into(),
        _ => return Judgement::Withdrawn(id),
    };
    let reason = format!(
        "{origin} asked about {} and delivered {}: it {manner}",
        counted(queries, "number"),
        counted(deliveries, "message")
    );
    Judgement::Found(finding(settings, id, TimeRange::at(last), settings.gathering_score, reason))
}
