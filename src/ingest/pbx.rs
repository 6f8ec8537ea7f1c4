//! The logs that Asterisk and FreeSWITCH write as `Master.csv`, which have no header.

use std::ops::RangeInclusive;

use super::columns::{Column, Row};
use super::events;
use super::fields::Fields;
use super::values::{Context, Fault};
use crate::model::{CallStatus, HOUR, Ident, Instant, MINUTE, Record};

/// Where a PBX puts each field. The answer time follows `start`, and the outcome `billsec`.
struct Layout {
    widths: RangeInclusive<usize>,
    caller: usize,
    callee: usize,
    start: usize,
    billsec: usize,
    account: usize,
    channel: Option<usize>,
    id: usize,
    /// The id is Asterisk's `uniqueid`: the channel's creation in epoch seconds, a dot, a counter.
    id_is_epoch: bool,
}

const LAYOUTS: [Layout; 3] = [
    // Asterisk cdr_csv. Three independent switches add up to five columns.
    Layout {
        widths: 16..=21,
        caller: 1,
        callee: 2,
        start: 9,
        billsec: 13,
        account: 0,
        channel: Some(5),
        id: 16,
        id_is_epoch: true,
    },
    // Asterisk cdr_custom, with the shipped mapping.
    Layout {
        widths: 18..=19,
        caller: 1,
        callee: 2,
        start: 8,
        billsec: 12,
        account: 15,
        channel: Some(4),
        id: 16,
        id_is_epoch: true,
    },
    // FreeSWITCH mod_cdr_csv, template `example`, and the built-in one without the codecs.
    Layout {
        widths: 13..=15,
        caller: 1,
        callee: 2,
        start: 4,
        billsec: 8,
        account: 12,
        channel: None,
        id: 10,
        id_is_epoch: false,
    },
];

/// `None` means that the row is no PBX's.
pub fn record(fields: Fields, context: &Context, note: &mut Option<String>) -> Option<Result<Record, Fault>> {
    Some(LAYOUTS.iter().find(|layout| layout.fits(fields))?.record(fields, context, note))
}

impl Layout {
    /// Loose enough that a row with one bad value is still recognised, and can be told its fault.
    fn fits(&self, fields: Fields) -> bool {
        let field = |index| fields.get(index).trim();
        let is_time = |index| field(index).contains(':') && field(index).starts_with(|c: char| c.is_ascii_digit());
        let is_count = |index| field(index).parse::<f64>().is_ok();
        let outcome = field(self.billsec + 1);
        fields.len() >= *self.widths.start()
            && fields.is_blank_from(*self.widths.end())
            && !outcome.is_empty()
            && outcome.bytes().all(|byte| byte.is_ascii_alphabetic() || b" _".contains(&byte))
            && !is_time(self.start - 1)
            && (is_time(self.start) || is_time(self.start + 2))
            && (is_count(self.billsec) || is_count(self.billsec - 1))
    }

    fn record(&self, fields: Fields, context: &Context, note: &mut Option<String>) -> Result<Record, Fault> {
        let id = fields.get(self.id).trim();
        let created = self.id_is_epoch.then(|| creation_time(id)).flatten();
        let mut row = Row::new();
        row.set(Column::Start, fields.get(self.start));
        row.set(Column::Duration, fields.get(self.billsec));
        row.set(Column::Callee, fields.get(self.callee));
        let channel = self.channel.map_or("", |index| without_serial(fields.get(index)));
        for caller in [fields.get(self.caller), fields.get(self.account), channel] {
            row.set(Column::Caller, caller);
        }

        let mut record = events::record(&row, context)?;
        // At some widths the column holds the user field instead.
        record.id = Some(id)
            .filter(|id| (1..=128).contains(&id.len()) && (created.is_some() || !self.id_is_epoch))
            .map(Ident::new);
        let status = status(fields.get(self.billsec + 1), !fields.get(self.start + 1).trim().is_empty());
        if status != CallStatus::Answered {
            record.duration = Some(0);
        }
        let written = row
            .get(Column::Start)
            .and_then(|start| context.dates.written(start).ok())
            .filter(|written| written.offset.is_none());
        if let (Some(created), Some(written), false) = (created, written, context.zone_is_certain) {
            record.start = settle_zone(record.start, Instant(written.local.and_utc().timestamp()), created, note);
        }
        Ok(Record { status: Some(status), from_pbx: true, ..record })
    }
}

/// From `1427211880.7`, or `pbx1-1427211880.7` where the system has a name.
fn creation_time(unique_id: &str) -> Option<Instant> {
    let (seconds, _) = unique_id.rsplit('-').next()?.split_once(['.', ','])?;
    seconds.parse().ok().filter(|_| (9..=10).contains(&seconds.len())).map(Instant)
}

/// `SIP/trunk` from `SIP/trunk-0000002a`.
fn without_serial(channel: &str) -> &str {
    channel.rsplit_once('-').map_or(channel, |(peer, _)| peer)
}

/// Asterisk's shipped configuration logs in UTC and its code's default in local time, and says
/// which nowhere. A call starts when its channel is made, or a little later for a further leg.
/// Each row is settled alone, so that any part of a file reads as it does in the whole.
fn settle_zone(as_local: Instant, as_utc: Instant, created: Instant, note: &mut Option<String>) -> Instant {
    let lag = |start: Instant| Some(start - created).filter(|lag| (-MINUTE..=4 * HOUR).contains(lag)).map(i64::abs);
    let offset = as_utc - created;
    let in_another_zone =
        offset.abs() > MINUTE && offset.abs() <= 14 * HOUR && (offset + 2).rem_euclid(30 * MINUTE) <= 4;
    match (lag(as_local), lag(as_utc)) {
        (local, Some(utc)) if local.is_none_or(|local| utc < local) && !in_another_zone => {
            note.get_or_insert_with(|| {
                "its unique ids show that Asterisk logs in UTC, so its times were read as UTC".into()
            });
            as_utc
        }
        (local, _) => {
            if in_another_zone && local.is_none_or(|lag| lag > MINUTE) {
                let hours = (offset as f64 / 1800.0).round() / 2.0;
                note.get_or_insert_with(|| format!("its unique ids suggest times at UTC{hours:+}, but the store's zone was used; --timezone names another"));
            }
            as_local
        }
    }
}

/// From Asterisk's disposition or FreeSWITCH's hang-up cause. A normal clearing says nothing about
/// whether the call was answered; the answer time does.
fn status(outcome: &str, has_answer_time: bool) -> CallStatus {
    match outcome.trim().to_ascii_uppercase().as_str() {
        "ANSWERED" => CallStatus::Answered,
        "NO ANSWER" | "CANCEL" => CallStatus::NoAnswer,
        "BUSY" => CallStatus::Busy,
        "FAILED" | "CONGESTION" => CallStatus::Failed,
        _ if has_answer_time => CallStatus::Answered,
        "USER_BUSY" => CallStatus::Busy,
        "NORMAL_CLEARING" | "ORIGINATOR_CANCEL" | "NO_ANSWER" | "NO_USER_RESPONSE" | "LOSE_RACE" => {
            CallStatus::NoAnswer
        }
        _ => CallStatus::Failed,
    }
}
