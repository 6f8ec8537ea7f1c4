//! Call records, authentication failure reports and external alarms, from rows.

use anyhow::Context as _;

use super::catalogue::Family;
use super::column_use::ColumnUse;
use super::columns::Column::{
    Access, CallType, Callee, Caller, Cell, Date, DayFraction, Device, Direction, Duration, End, ForwardedBy,
    FraudType, Lat, Milliseconds, Min, Minutes, Other, Position, Reason, Report, RoutedTo, Severity, Source, Start,
    Subject, Subscriber, Target, Time, Type, UniqueId,
};
use super::columns::{Column, ColumnSet};
use super::fields::Fields;
use super::input::read_unpacked;
use super::row::Row;
use super::schema::{Outcome, Schema};
use super::sink::Sink;
use super::values::{Context, Fault, filled};
use super::{capture, former, legs, logs, moments, native};
use crate::model::{self, Event, ExternalAlarm, FailureReport, Record};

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
    let note = context.aside.borrow_mut().cap_note();
    if let Some(note) = note {
        sink.note(note)?;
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
        let has_parties =
            columns.has_any(&[Caller, Callee]) || (columns.has(Other) && columns.has_any(&[Target, Direction]));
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
        let is_routed =
            [UniqueId, RoutedTo, ForwardedBy].into_iter().any(|column| own.has(column) || usual.has(column));
        let telling = [Caller, Callee, Duration, Direction, Type, Date, CallType, Device, Cell, Lat];
        let usual_names_add = telling.into_iter().any(|column| usual.has(column) && !own.has(column));
        let implies_duration =
            [End, Minutes, Milliseconds, DayFraction].into_iter().any(|column| own.has(column) || usual.has(column));
        is_whole && !is_routed && !usual_names_add && (own.has(Duration) || !implies_duration)
    }

    fn reads(kind: Kind, column: Column) -> bool {
        let is_of_record = Record::COLUMNS.contains(&column.name()) || matches!(column, Column::Token | Column::Seed);
        is_of_record || !Self::is_calls(kind)
    }

    fn is_calls(kind: Kind) -> bool {
        matches!(kind, Kind::Calls)
    }

    #[inline(always)]
    fn outcome(kind: Kind, row: &Row, context: &Context) -> Outcome<Event> {
        if matches!(kind, Kind::Calls) && (row.is_foreign || moments::is_transaction(row)) {
            return call_outcome(legs::event(row, context));
        }
        Self::parse(kind, row, context).into()
    }

    #[inline(always)]
    fn parse(kind: Kind, row: &Row, context: &Context) -> Result<Event, Fault> {
        match kind {
            Kind::Calls if context.former_span.is_some() => former::native_event(row, context),
            Kind::Calls => native::record(row, context).map(Event::Record),
            Kind::Failures => report(row, context),
            Kind::Alarms => alarm(row, context).map(Event::External),
        }
    }

    fn without_header(fields: Fields, context: &Context) -> Option<Outcome<Event>> {
        let row = logs::log_of(fields, context)?.row(fields);
        Some(call_outcome(legs::event(&row, context)))
    }

    fn uses_of(fields: Fields, context: &Context) -> Option<Vec<ColumnUse>> {
        Some(ColumnUse::of_log(logs::log_of(fields, context)?, fields.len()))
    }

    fn name_of(fields: Fields, context: &Context) -> Option<&'static str> {
        Some(&logs::log_of(fields, context)?.name)
    }
}

fn call_outcome(event: Result<Option<Event>, Fault>) -> Outcome<Event> {
    event.transpose().map_or(Outcome::Blank, Outcome::from)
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
