//! Call records, authentication failure reports and external alarms, from rows.

use anyhow::Context as _;

use super::catalogue::Family;
use super::columns::Column::{
    Access, CallId, CallType, Callee, Caller, Cell, Date, DayFraction, Device, Direction, Duration, End, FraudType,
    Lat, Method, Milliseconds, Min, Minutes, Other, Position, Reason, Report, Severity, Source, Start, Subject,
    Subscriber, Target, Time, Type,
};
use super::columns::ColumnSet;
use super::fields::Fields;
use super::reader::read_unpacked;
use super::row::Row;
use super::schema::{Outcome, Schema};
use super::sink::Sink;
use super::values::{Context, Fault, filled};
use super::{capture, foreign, native, pbx};
use crate::model::{self, Event, ExternalAlarm, FailureReport, Record};

/// The line number of a call that is given only when its input has ended.
const AFTER_LAST_LINE: u64 = u64::MAX;

/// Reads a table, a PBX's log or a capture, whichever the content is.
pub fn read_events(mut source: super::Source, context: &Context, sink: &mut impl Sink<Event>) -> anyhow::Result<()> {
    let name = source.name.clone();
    let unpacked = source.unpack().with_context(|| name.clone())?;
    if capture::is_capture(&unpacked.magic) {
        sink.fact("Layout", "an SS7 capture".into());
        return capture::read(source.into_bytes(), context, sink).context(name);
    }

    // What was set aside is handed over even if the reading failed.
    let read = read_unpacked::<Events>(source, unpacked.packing, context, sink);
    let notes = context.aside.borrow_mut().cap_notes();
    for note in notes {
        sink.note(note)?;
    }
    let unfinished = context.aside.borrow_mut().unfinished();
    for record in unfinished {
        sink.row(AFTER_LAST_LINE, Event::Record(record))?;
    }
    read?;
    Ok(())
}

pub struct Events;

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Calls,
    Failures,
    Alarms,
}

impl Schema for Events {
    type Item = Event;
    type Kind = Kind;

    const NEEDS: &str = "Call records need start, and caller or callee; failure reports need time, report, and subscriber \
        or min; external alarms need time, subject and severity. Name a column that was not recognised with --map, as in --map callee=Dialled. \
        Cells and subscribers go in with `centinela load`";
    const ESSENTIAL: ColumnSet = ColumnSet::of(&[
        Start, Duration, Type, Direction, Caller, Callee, Time, Subscriber, Min, Report, Subject, Severity,
    ]);

    const FAMILY: Option<Family> = Some(Family::Calls);

    fn kind(columns: ColumnSet) -> Option<Kind> {
        let has_parties = columns.has_any(&[Caller, Callee]) || (columns.has(Target) && columns.has(Other));
        if columns.has(Start) && has_parties {
            Some(Kind::Calls)
        } else if columns.has(Time) && columns.has(Report) && columns.has_any(&[Subscriber, Min]) {
            Some(Kind::Failures)
        } else if columns.has(Time) && columns.has(Subject) && columns.has_any(&[Severity, Source, Reason]) {
            Some(Kind::Alarms)
        } else {
            (columns.has_any(&[Date, Time]) && has_parties).then_some(Kind::Calls)
        }
    }

    fn is_native(kind: Kind, own: ColumnSet, usual: ColumnSet) -> bool {
        if !matches!(kind, Kind::Calls) {
            return true;
        }
        let is_whole = own.has(Start) && !own.has_any(&[Date, Target, Other, CallType, Lat, Position]);
        let telling = [Caller, Callee, Duration, Direction, Type, Date, CallType, Device, Cell, Lat];
        let usual_names_add = telling.into_iter().any(|column| usual.has(column) && !own.has(column));
        let implies_duration =
            [End, Minutes, Milliseconds, DayFraction].into_iter().any(|column| own.has(column) || usual.has(column));
        is_whole && !usual_names_add && (own.has(Duration) || !implies_duration)
    }

    #[inline(always)]
    fn outcome(kind: Kind, row: &Row, context: &Context) -> Outcome<Event> {
        // A row with a method and a Call-ID is a SIP transaction, which is only part of a call.
        let Some(method) = row.get(Method).filter(|_| row.columns.has(CallId)) else {
            return Self::parse(kind, row, context).into();
        };
        let time = row.get(Time).and_then(|time| context.dates_in(None).instant(time).ok());
        // The record is read first because reading it may borrow `aside` too.
        let record = foreign::record(row, context);
        completed(context.aside.borrow_mut().transact(method, row.get(CallId).unwrap_or_default(), time, || record))
    }

    #[inline(always)]
    fn parse(kind: Kind, row: &Row, context: &Context) -> Result<Event, Fault> {
        match kind {
            Kind::Calls if row.is_foreign => foreign::record(row, context).map(Event::Record),
            Kind::Calls => native::record(row, context).map(Event::Record),
            Kind::Failures => report(row, context),
            Kind::Alarms => alarm(row, context).map(Event::External),
        }
    }

    fn without_header(fields: Fields, context: &Context, note: &mut Option<String>) -> Option<Outcome<Event>> {
        Some(completed(pbx::log_of(fields, context)?.read(fields, context, note)))
    }

    fn name_of(fields: Fields, context: &Context) -> Option<&'static str> {
        Some(&pbx::log_of(fields, context)?.name)
    }
}

fn completed(call: Result<Option<Record>, Fault>) -> Outcome<Event> {
    match call {
        Ok(Some(record)) => Outcome::Item(Event::Record(record)),
        Ok(None) => Outcome::Blank,
        Err(fault) => Outcome::Bad(fault),
    }
}

/// A file of failure reports may also tell of the updates and challenges that succeeded.
fn report(row: &Row, context: &Context) -> Result<Event, Fault> {
    let time = row.required(Time, |text| context.dates_in(row.zone).instant(text))?;
    let subscriber = filled(row.party(Subscriber, context)?.or(row.party(Min, context)?), Subscriber)?;
    if let Some(procedure) = row.get(Report).and_then(model::Procedure::from_success_report) {
        return Ok(Event::Success(model::SuccessReport { time, subscriber, procedure }));
    }
    Ok(Event::Failure(FailureReport {
        time,
        subscriber,
        device: row.ident(Device)?.map(model::Device),
        kind: filled(row.word(Report)?, Report)?,
        access: row.word(Access)?.unwrap_or(model::Access::Unspecified),
        cell: row.ident(Cell)?.map(model::CellId),
        serial: 0,
    }))
}

fn alarm(row: &Row, context: &Context) -> Result<ExternalAlarm, Fault> {
    Ok(ExternalAlarm {
        time: row.required(Time, |text| context.dates_in(row.zone).instant(text))?,
        subject: filled(row.party(Subject, context)?, Subject)?,
        source: row.text(Source)?.unwrap_or_default(),
        severity: row.word(Severity)?.unwrap_or(model::Severity::Medium),
        reason: row.text(Reason)?.unwrap_or_default(),
        fraud_type: row.optional(FraudType, str::parse)?,
    })
}
