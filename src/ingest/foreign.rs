//! Call records from other systems' tables, whose columns were recognised by their usual names.

use std::borrow::Cow;

use super::catalogue::Name;
use super::columns::Column::{
    Account, Answer, CallType, Callee, Caller, Cell, Charge, Device, Direction, Duration, EndCell, Feature,
    FromChannel, FromExtension, Id, Imsi, Lat, Lon, MessageId, Network, Other, Position, Start, Status, Target, Type,
    Voucher,
};
use super::quantities::decimal;
use super::row::Row;
use super::values::{Context, Fault, MAX_LATITUDE, MAX_LONGITUDE};
use super::{native, timing};
use crate::calls::channels::Channel;
use crate::model::{self, CallStatus, CellId, Party, Record, Service, Synonyms};

/// A row's record, which goes out unless the row says otherwise.
pub struct Stated {
    pub record: Record,
    pub direction: Option<model::Direction>,
}

pub fn record(given: &Row, context: &Context) -> Result<Stated, Fault> {
    let is_pbx = is_from_pbx(given);
    let Manner { direction, service } = manner(given)?;
    let mut record = translated(given, direction, context)?;

    let has_answer_column = given.columns.has(Answer);
    let was_answered = if has_answer_column {
        timing::moment(given, Answer, record.start, context).is_some()
    } else {
        record.duration.is_some_and(|seconds| seconds > 0)
    };
    if record.duration.is_none() {
        record.duration = timing::implied_duration(given, record.start, context)?;
    }
    // A provider writes what it debits as a negative price.
    record.charge = record.charge.map(model::Money::saturating_abs);
    record.status = match given.get(Status) {
        Some(outcome) if is_pbx => Some(pbx_status(outcome, was_answered)),
        Some(outcome) => CallStatus::from_synonym(outcome).ok(),
        None if !has_answer_column && !given.is_from_log => None,
        None if was_answered => Some(CallStatus::Answered),
        None => Some(CallStatus::NoAnswer),
    };
    // A provider may call an attempt a success when it only rang.
    let only_rang = has_answer_column && !was_answered && record.duration == Some(0);
    if !is_pbx
        && only_rang
        && record.status == Some(CallStatus::Answered)
        && service.is_none_or(|is| is == Service::Voice)
    {
        record.status = Some(CallStatus::NoAnswer);
    }
    if is_pbx && !record.is_answered() {
        record.duration = Some(0);
    }

    if let Some((lat, lon)) = position(given) {
        let id = record.cell.get_or_insert_with(|| CellId::new(&format!("{lat:.4},{lon:.4}")));
        context.aside.borrow_mut().place(id, lat, lon);
    }

    let dialled = record.callee.clone().map(Party::in_one_spelling);
    let is_callee = |target| dialled == Some(context.dial_plan.party(target));
    let by_target = |target| if is_callee(target) { model::Direction::In } else { model::Direction::Out };
    let direction = direction.or_else(|| given.get(Target).map(by_target));
    if direction == Some(model::Direction::In) {
        record.direction = model::Direction::In;
        record.callee = dialled;
    }
    Ok(Stated { record: Record { service: service.unwrap_or(Service::Voice), from_pbx: is_pbx, ..record }, direction })
}

/// A table that is not known is a PBX's if it names channels.
fn is_from_pbx(row: &Row) -> bool {
    row.is_from_log
        || row.known.is_some_and(|table| table.pbx)
        || row.get(FromChannel).is_some_and(|channel| Channel(channel).has_technology())
}

/// The status from a disposition, a hang-up cause or a SIP code. A cause says nothing about whether the call had been
/// answered.
fn pbx_status(outcome: &str, was_answered: bool) -> CallStatus {
    let by_word = CallStatus::from_synonym(outcome).ok();
    let is_cause = outcome.contains('_');
    match (outcome, by_word) {
        ("200", _) => CallStatus::Answered,
        ("408" | "480" | "487", _) => CallStatus::NoAnswer,
        ("486" | "600", _) => CallStatus::Busy,
        (_, Some(status)) if !is_cause => status,
        _ if was_answered => CallStatus::Answered,
        (_, Some(status)) => status,
        _ if Name::from(outcome).0.starts_with("normalclearing") => CallStatus::NoAnswer,
        _ => CallStatus::Failed,
    }
}

/// Reads as much of the record as can be put into a row of Centinela's own columns.
fn translated(given: &Row, direction: Option<model::Direction>, context: &Context) -> Result<Record, Fault> {
    let start = timing::start(given);
    let cell = given.get(Cell).map(cell_id);
    let end_cell = given.get(EndCell).map(cell_id);
    let (caller, callee) = caller_and_callee(given, direction);

    let mut row = Row::new();
    row.zone = given.zone;
    row.set(Start, &start);
    for column in [Id, Duration, Feature, Imsi, Device, Network, Charge, Voucher] {
        row.set(column, given.get(column).unwrap_or_default());
    }
    row.set(Cell, cell.as_deref().unwrap_or_default());
    row.set(EndCell, end_cell.as_deref().unwrap_or_default());
    row.set(Caller, caller.unwrap_or_default());
    row.set(Caller, extension(given).filter(|_| direction != Some(model::Direction::In)).unwrap_or_default());
    row.set(
        Caller,
        given.get(FromChannel).filter(|_| is_from_pbx(given)).map_or("", |name| Channel(name).without_serial()),
    );
    row.set(Callee, callee.unwrap_or_default());
    native::record(&row, context)
}

/// Reads the `4` of `4 - Front Desk`, and the `201` of Avaya's `E201`.
pub fn extension<'a>(row: &Row<'a>) -> Option<&'a str> {
    let number = row.get(FromExtension)?.split(' ').next()?.trim_start_matches('E');
    Party::new(number).is_short().then_some(number)
}

fn caller_and_callee<'a>(row: &Row<'a>, direction: Option<model::Direction>) -> (Option<&'a str>, Option<&'a str>) {
    let has_target = row.columns.has(Target) && !(row.columns.has(Caller) && row.columns.has(Callee));
    let names_only_other = !row.columns.has_any(&[Caller, Callee, Target]);
    if names_only_other && direction == Some(model::Direction::In) {
        return (row.get(Other), None);
    }
    if !has_target {
        return (row.get(Caller).or(row.get(Account)), row.get(Callee).or(row.get(Other)));
    }

    let target = row.get(Target);
    if row.columns.has(Caller) {
        return (row.get(Caller), target);
    }
    // With a target, the "B party" is whoever it dealt with, in either direction.
    let other = row.get(Other).or(row.get(Callee));
    if matches!(direction, Some(model::Direction::In)) { (other, target) } else { (target, other) }
}

struct Manner {
    direction: Option<model::Direction>,
    service: Option<Service>,
}

/// The direction and the service, from whichever columns speak of them: `MT`, `SMS-MO`, `a_out`, `A2P_SMSIN`.
fn manner(row: &Row) -> Result<Manner, Fault> {
    let mut direction = None;
    let mut service = None;
    for text in [Direction, CallType, Type].into_iter().filter_map(|column| row.get(column)) {
        let Name(word) = text.into();
        let is_sms = word.contains("sms") || word.contains("mensaje") || word == "smt" || word == "smo";
        service = if is_sms { Some(Service::Sms) } else { service.or(Service::from_synonym(&word).ok()) };
        direction = direction.or_else(|| direction_in(text, word));
    }

    if row.columns.has(MessageId) && !row.columns.has(Duration) {
        service = service.or(Some(Service::Sms));
    }

    // The direction says whose line the record is of, and so whose handset and cell.
    let needs_direction = row.columns.has_any(&[Target, Imsi, Device])
        && service.is_none_or(|service| matches!(service, Service::Voice | Service::Sms));
    if direction.is_none() && needs_direction {
        let is_unread = |column| row.get(column).is_some_and(|text| Service::from_synonym(text).is_err());
        let refuse =
            |column| row.optional(column, |_| Err::<(), _>("does not say who called; write incoming or outgoing"));
        if is_unread(Direction) {
            refuse(Direction)?;
        } else if row.columns.has(Target) && !row.columns.has(Caller) && is_unread(CallType) {
            refuse(CallType)?;
        }
    }
    Ok(Manner { direction, service })
}

/// Looks for a direction in `normalised`, which is `text` as a [`Name`], and then in each word of `text`.
pub(super) fn direction_in(text: &str, normalised: String) -> Option<model::Direction> {
    const PADDING: [&str; 13] = [
        "a2p", "p2p", "sms", "voice", "volte", "vowifi", "wifi", "roaming", "call", "llamada", "mensaje", "voz", "byot",
    ];

    let bare = PADDING.iter().fold(normalised, |word, padding| word.replace(padding, ""));
    // A letter in front names the bearer: `a_out`, `v_in`, `SMT`.
    let without_bearer = bare.strip_prefix(['a', 'v', 's']).filter(|rest| rest.len() > 1);
    let words = text.split(['_', '-', ' ', '/']).filter(|word| word.len() > 1);

    let mut forms = std::iter::once(bare.as_str()).chain(without_bearer).chain(words);
    forms.find_map(|form| model::Direction::from_synonym(form).ok())
}

/// Makes `740-1-7-101` of `740-01-0007-101`, as OpenCelliD's numbers give it.
fn cell_id(text: &str) -> Cow<'_, str> {
    let numbers: Option<Vec<_>> = text.split('-').map(|part| Some(part.parse::<u64>().ok()?.to_string())).collect();
    match numbers {
        Some(numbers) if numbers.len() == 4 => numbers.join("-").into(),
        _ => text.into(),
    }
}

/// The latitude and longitude, from two columns or from one.
fn position(row: &Row) -> Option<(f64, f64)> {
    let (lat, lon) = row.get(Lat).zip(row.get(Lon)).or_else(|| split_position(row.get(Position)?))?;
    let lat = decimal(lat.trim())?;
    let lon = decimal(lon.trim())?;
    let is_known = (lat, lon) != (0.0, 0.0);
    (is_known && lat.abs() <= MAX_LATITUDE && lon.abs() <= MAX_LONGITUDE).then_some((lat, lon))
}

/// Splits `lat/lon`, or an address that ends `Lat-22.3; Long-88.4`, whose dashes are no signs.
fn split_position(text: &str) -> Option<(&str, &str)> {
    let after = |label| {
        let (_, rest) = text.rsplit_once(label)?;
        rest.split([';', ' ', ',']).next()
    };
    after("Lat-").zip(after("Long-")).or_else(|| text.split_once(['/', ';'])).or_else(|| text.split_once(','))
}
