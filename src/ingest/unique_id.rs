//! Asterisk's unique ids, which begin with the time at which their channel was made, and so show a log's zone.

use super::columns::Column;
use super::row::Row;
use super::timing;
use super::values::Context;
use crate::model::{Ambiguity, HOUR, MINUTE, Record, Timestamp};

/// A time in seconds since 1970 has this many digits from 2001 on, and one fewer from 1973.
pub const EPOCH_DIGITS: usize = 10;

/// How long after its channel was made a further leg of a call may start.
const MAX_LAG: i64 = 4 * HOUR;
/// Zones are taken to be whole half hours from UTC, give or take a few seconds of lag.
const ZONE_STEP: i64 = 30 * MINUTE;
const ZONE_TOLERANCE: i64 = 2;
const MAX_ZONE_OFFSET: i64 = 14 * HOUR;

/// Reads the time in `1427211880.7`, or `pbx1-1427211880.7` where the system has a name.
pub fn creation_time(unique_id: &str) -> Option<Timestamp> {
    let (seconds, _) = unique_id.rsplit('-').next()?.split_once(['.', ','])?;
    if !(EPOCH_DIGITS - 1..=EPOCH_DIGITS).contains(&seconds.len()) {
        return None;
    }
    seconds.parse().ok().map(Timestamp)
}

/// Moves the record's start to UTC if its row's unique id shows that it was written so.
pub fn correct_zone(record: &mut Record, row: &Row, context: &Context) {
    if !context.zone_is_certain
        && let Some(created) = row.get(Column::UniqueId).and_then(creation_time)
        && let Ok(written) = context.dates_in(None).written(&timing::start(row))
        && written.offset.is_none()
    {
        let as_utc = Timestamp(written.local.and_utc().timestamp());
        record.start = settle_zone(record.start, as_utc, created, &mut context.aside.borrow_mut().zone_note);
        if record.start == as_utc {
            record.start_ambiguity = Ambiguity::None;
        }
    }
}

/// Asterisk's shipped configuration logs in UTC and its code's default in local time, and says
/// which nowhere. A call starts when its channel is made, or a little later for a further leg.
/// Each row is settled alone, so that any part of a file reads as it does in the whole.
fn settle_zone(as_local: Timestamp, as_utc: Timestamp, created: Timestamp, note: &mut Option<String>) -> Timestamp {
    let lag = |start: Timestamp| {
        let lag = start - created;
        (-MINUTE..=MAX_LAG).contains(&lag).then(|| lag.abs())
    };
    let local_lag = lag(as_local);
    let utc_fits_better = lag(as_utc).is_some_and(|utc| local_lag.is_none_or(|local| utc < local));

    let offset = as_utc - created;
    let in_another_zone = offset.abs() > MINUTE
        && offset.abs() <= MAX_ZONE_OFFSET
        && (offset + ZONE_TOLERANCE).rem_euclid(ZONE_STEP) <= 2 * ZONE_TOLERANCE;

    if utc_fits_better && !in_another_zone {
        note.get_or_insert_with(|| {
            "its unique ids show that Asterisk logs in UTC, so its times were read as UTC".into()
        });
        return as_utc;
    }
    if in_another_zone && local_lag.is_none_or(|lag| lag > MINUTE) {
        let hours = (offset as f64 / ZONE_STEP as f64).round() / 2.0;
        note.get_or_insert_with(|| {
            format!(
                "its unique ids suggest times at UTC{hours:+}, but the store's zone was used; --timezone names another"
            )
        });
    }
    as_local
}
