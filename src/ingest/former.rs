//! What release 0.1.0 made of a row, so that one that it stored is not stored again in its new reading.

use super::columns::Column::{self, Account, Callee, Caller, FromChannel, Other, RoutedTo, Target};
use super::native;
use super::row::Row;
use super::values::{Context, Fault, undamaged};
use crate::calls::channels::Channel;
use crate::model::{Event, FormerReading, HOUR, Leg, Party, Record, Timestamp};

/// No two zones are further apart than this, so no start was once read further from where it is now.
const MAX_SHIFT: i64 = 26 * HOUR;

fn may_be_stored(start: Timestamp, context: &Context) -> bool {
    context.former_span.is_some_and(|span| span.widened(MAX_SHIFT).contains(start))
}

fn former_party(text: &str, context: &Context) -> Option<Party> {
    let text = undamaged(text).ok()?;
    Some(context.numbering().former_party(text))
}

/// For another system's row, any of whose parties may have been taken for the caller or the callee.
pub fn of_row(row: &Row, starts: &[Timestamp], context: &Context) -> Option<FormerReading> {
    let stated = [Caller, Callee, Target, Other, Account, RoutedTo].into_iter().filter_map(|column| row.get(column));
    let channel = row.get(FromChannel).map(|name| Channel(name).without_serial());
    of_parties(stated.chain(channel).map(|text| text.strip_prefix("Ext.").unwrap_or(text)), starts, context)
}

pub fn of_parties<'a>(
    texts: impl Iterator<Item = &'a str>,
    starts: &[Timestamp],
    context: &Context,
) -> Option<FormerReading> {
    if !starts.iter().any(|start| may_be_stored(*start, context)) {
        return None;
    }
    let mut parties: Vec<_> = texts.filter_map(|text| former_party(text, context)).collect();
    parties.sort();
    parties.dedup();
    let mut starts = starts.to_vec();
    starts.dedup();
    Some(FormerReading { starts, parties, direction: None })
}

/// A row of Centinela's own columns reads as it did, unless the dial plan now makes more of a party.
#[inline(never)]
pub fn native_event(row: &Row, context: &Context) -> Result<Event, Fault> {
    let record = native::record(row, context)?;
    if !may_be_stored(record.start, context) {
        return Ok(Event::Record(record));
    }
    let party = |column: Column| former_party(row.get(column)?, context);
    let former = Record { caller: party(Caller), callee: party(Callee), ..record.clone() };
    if former == record {
        return Ok(Event::Record(record));
    }
    let stated_direction = Some(record.direction);
    Ok(Event::Leg(Box::new(Leg { stated_direction, former: Some(FormerReading::of(&former)), ..Leg::new(record) })))
}
