//! The logs that switches write with no header, such as `Master.csv`.

use super::catalogue::Log;
use super::columns::Column::{
    self, CallId, CelEvent, Direction, Duration, FromChannel, Id, LinkedId, Method, Start, Status, UniqueId,
};
use super::fields::Fields;
use super::row::Row;
use super::unique_id::{EPOCH_DIGITS, creation_time};
use super::values::Context;
use crate::model::{self, MAX_CALL_SECONDS, Synonyms};

const MAX_ID_BYTES: usize = 128;

/// The field at a place counted from 1. It is empty for a column that the log lacks.
fn field(fields: Fields<'_>, place: usize) -> &str {
    place.checked_sub(1).map_or("", |index| fields.get(index).trim())
}

pub fn log_of(fields: Fields, context: &Context) -> Option<&'static Log> {
    context.catalogue.logs.iter().find(|log| log.fits(fields))
}

fn is_time(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
        && (text.contains(':') || (text.len() >= EPOCH_DIGITS && is_number(text)))
}

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok()
}

fn is_words(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic() || b" _".contains(&byte))
}

/// Whether two times are close enough to be of one call. A telephone number may look like seconds since 1970.
fn are_close(one: &str, other: &str) -> bool {
    match (one.parse::<i64>(), other.parse::<i64>()) {
        (Ok(one), Ok(other)) => one.abs_diff(other) <= MAX_CALL_SECONDS.unsigned_abs(),
        _ => is_time(one) && one.get(..4) == other.get(..4),
    }
}

impl Log {
    /// This is loose enough that a row with one bad value is still recognised, and can be told its fault.
    fn fits(&self, fields: Fields) -> bool {
        let (min_width, max_width) = self.widths;
        if fields.len() < min_width || !fields.is_blank_from(max_width) {
            return false;
        }

        let place = |column| self.columns.of(column);
        let has = |column| place(column) > 0;
        let at = |place| field(fields, place);
        let value = |column| at(place(column));
        if self.columns.created > 0 && !are_close(at(self.columns.created), value(Start)) {
            return false;
        }

        if let Some(prefix) = &self.begins {
            // A prefix of words says enough, but any row may begin with a digit.
            return at(1).starts_with(prefix) && (!is_number(prefix) || is_time(value(Start)));
        }
        if has(Method) {
            return is_words(value(Method)) && is_number(value(Status)) && is_time(value(Start));
        }
        if has(CelEvent) {
            return is_words(value(CelEvent)) && is_time(value(Start)) && value(FromChannel).contains('/');
        }
        if !has(Status) {
            let gives_direction = || model::Direction::from_synonym(value(Direction)).is_ok();
            return is_time(value(Start)) && (!has(Direction) || gives_direction());
        }
        let before_start = at(place(Start).saturating_sub(1));
        let starts_earlier = is_time(before_start) && before_start.contains(':');
        is_words(value(Status))
            && !starts_earlier
            && (is_time(value(Start)) || is_time(at(place(Start) + 2)))
            && (is_number(value(Duration)) || is_number(at(place(Duration).saturating_sub(1))))
    }

    pub(super) fn row<'a>(&self, fields: Fields<'a>) -> Row<'a> {
        let mut row = Row::new();
        row.is_foreign = true;
        row.is_from_log = true;
        row.zone = self.zone;
        for (column, place) in self.columns.all() {
            let value = field(fields, place);
            let is_id = matches!(column, Id | UniqueId | LinkedId);
            // At some widths an id's column holds the user field instead.
            if is_id && (value.len() > MAX_ID_BYTES || (self.id_is_epoch && creation_time(value).is_none())) {
                continue;
            }
            row.set(column, value);
            if let Some(twin) = self.twin_of(column) {
                row.set(twin, value);
            }
        }
        row
    }

    /// A log's id may serve a second purpose.
    fn twin_of(&self, column: Column) -> Option<Column> {
        match column {
            Id if self.id_is_epoch => Some(UniqueId),
            Id if self.columns.of(Method) > 0 => Some(CallId),
            _ => None,
        }
    }
}
