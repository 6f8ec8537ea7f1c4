//! Cells, subscribers and list entries, from rows.

use super::catalogue::Family;
use super::columns::Column::{
    self, Activated, Area, Cell, Dealer, Device, Expires, Group, Imsi, Lat, Lines, Lon, Market, Mcc, Min, Name, Net,
    Note, Number, Plan, Prefix, Range, Reason, Smsc, Status, StatusSince, Voucher,
};
use super::columns::ColumnSet;
use super::fields::Fields;
use super::quantities::{decimal, whole_measurement};
use super::row::Row;
use super::schema::{Outcome, Schema};
use super::values::{Context, Fault, MAX_LATITUDE, MAX_LONGITUDE, filled, undamaged};
use crate::model::{self, ListEntry, ListKind};

const MAX_RANGE_METRES: f64 = 1e6;
const MAX_LINES: f64 = 1e6;

/// An OpenCelliD row begins with its radio, and has these columns at these places.
const OPENCELLID_PLACES: [(Column, usize); 7] =
    [(Mcc, 1), (Net, 2), (Area, 3), (Cell, 4), (Lon, 6), (Lat, 7), (Range, 8)];
const OPENCELLID_RADIOS: [&str; 6] = ["GSM", "UMTS", "LTE", "CDMA", "NR", "NBIOT"];
const OPENCELLID_MIN_FIELDS: usize = 9;

pub struct Cells;

impl Schema for Cells {
    type Item = model::CellSite;
    type Kind = ();

    const NEEDS: &str = "A cell file needs cell, lat and lon";
    const ESSENTIAL: ColumnSet = ColumnSet::of(&[Cell, Lat, Lon]);
    const FAMILY: Option<Family> = Some(Family::Cells);

    fn name_of(fields: Fields, _: &Context) -> Option<&'static str> {
        let is_radio = OPENCELLID_RADIOS.iter().any(|radio| fields.get(0).trim().eq_ignore_ascii_case(radio));
        (is_radio && fields.len() >= OPENCELLID_MIN_FIELDS).then_some("OpenCelliD, with no header")
    }

    fn without_header(fields: Fields, context: &Context) -> Option<Outcome<model::CellSite>> {
        Self::name_of(fields, context)?;
        let mut row = Row::new();
        for (column, place) in OPENCELLID_PLACES {
            row.set(column, fields.get(place));
        }
        Some(Self::parse((), &row, context).into())
    }

    fn kind(columns: ColumnSet) -> Option<()> {
        (columns.has(Cell) && columns.has(Lat) && columns.has(Lon)).then_some(())
    }

    fn parse((): (), row: &Row, _: &Context) -> Result<model::CellSite, Fault> {
        let degrees = |column, most: f64| {
            row.required(column, |text| {
                decimal(text)
                    .filter(|degrees| degrees.abs() <= most)
                    .ok_or_else(|| format!("is not a position; write decimal degrees from -{most} to {most}"))
            })
        };
        let metres = |text: &str| match whole_measurement(text)? {
            metres @ 0.0..=MAX_RANGE_METRES => Ok(metres.round() as u32),
            _ => Err("is impossible; write metres, from 0 to 1000000"),
        };

        let cell = filled(row.ident(Cell)?, Cell)?;
        let id = global_cell_id(row).unwrap_or(cell);
        let lat = degrees(Lat, MAX_LATITUDE)?;
        let lon = degrees(Lon, MAX_LONGITUDE)?;
        if (lat, lon) == (0.0, 0.0) {
            return Err(
                "lat and lon are both 0, which stands for an unknown place; fill them in, or leave the cell out".into(),
            );
        }
        Ok(model::CellSite {
            id: model::CellId(id),
            lat,
            lon,
            range_m: row.optional(Range, metres)?,
            name: row.text(Name)?,
            market: row.text(Market)?,
        })
    }
}

/// Joins a cell's four numbers, as in `740-1-7-101`, if the row has them all.
fn global_cell_id(row: &Row) -> Option<model::Ident> {
    let number = |column| Some(row.get(column)?.parse::<u64>().ok()?.to_string());
    let numbers = [number(Mcc)?, number(Net)?, number(Area)?, number(Cell)?];
    Some(model::Ident::new(&numbers.join("-")))
}

pub struct Subscribers;

/// A subscriber as one file gives it. The file may have only some of the columns.
pub struct SubscriberRow {
    given: model::Subscriber,
    columns: ColumnSet,
}

impl SubscriberRow {
    pub fn number(&self) -> &model::Party {
        &self.given.number
    }

    /// The subscriber with this row's columns changed, and the others as they were.
    pub fn over(&self, stored: Option<model::Subscriber>) -> model::Subscriber {
        let mut line = stored.unwrap_or_else(|| model::Subscriber::new(self.given.number.clone()));
        if self.columns.has(Status) && line.status != self.given.status {
            line.status_since = None;
        }
        macro_rules! update {
            ($($column:ident $field:ident),+) => {$(
                if self.columns.has($column) {
                    line.$field.clone_from(&self.given.$field);
                }
            )+};
        }
        update!(Imsi imsi, Min min, Device device, Name name, Group group, Plan plan, Dealer dealer, Lines lines);
        update!(Status status, StatusSince status_since, Activated activated);
        line.further.extend(self.given.further.clone());
        line.further.retain(|_, value| !value.is_empty());
        line
    }
}

impl Schema for Subscribers {
    type Item = SubscriberRow;
    type Kind = ();

    const FAMILY: Option<Family> = Some(Family::Subscribers);
    const NEEDS: &str = "A subscriber file needs number";
    const ESSENTIAL: ColumnSet = ColumnSet::of(&[Number, Status]);
    const FURTHER_THAN: Option<ColumnSet> = Some(ColumnSet::of(&[
        Number,
        Imsi,
        Min,
        Device,
        Name,
        Group,
        Plan,
        Dealer,
        Lines,
        Status,
        StatusSince,
        Activated,
    ]));

    fn kind(columns: ColumnSet) -> Option<()> {
        columns.has(Number).then_some(())
    }

    fn parse((): (), row: &Row, context: &Context) -> Result<SubscriberRow, Fault> {
        let date = |column| row.optional(column, |text| context.dates_in(row.zone).day_or_instant(text));
        let lines = |text: &str| match whole_measurement(text)? {
            lines @ 1.0..=MAX_LINES if lines.fract() == 0.0 => Ok(lines as u32),
            _ => Err("is not a number of calls; write 1 or more"),
        };
        let number = row.required(Number, |text| subscriber_number(text, context))?;

        let given = model::Subscriber {
            number,
            imsi: row.ident(Imsi)?.map(model::Imsi),
            min: row.party(Min, context)?,
            device: row.ident(Device)?.map(model::Device),
            name: row.text(Name)?,
            group: row.text(Group)?,
            plan: row.text(Plan)?,
            dealer: row.text(Dealer)?,
            lines: row.optional(Lines, lines)?,
            status: row.word(Status)?.unwrap_or(model::LineStatus::Active),
            status_since: date(StatusSince)?,
            activated: date(Activated)?,
            further: row.further.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect(),
        };
        Ok(SubscriberRow { given, columns: row.columns })
    }
}

/// A total at the foot of a report must not become a subscriber.
fn subscriber_number(text: &str, context: &Context) -> Result<model::Party, &'static str> {
    let party = context.numbering().party(undamaged(text)?);
    let is_extension_or_address = || !text.contains(' ') && text.contains(|c: char| c.is_ascii_digit() || c == '@');
    if party.0.number().is_some() || is_extension_or_address() {
        Ok(party)
    } else {
        Err("is not a telephone number, an extension or an address; mend it, or leave the row out")
    }
}

/// A row gives one entry for each kind of column that it fills.
pub struct ListEntries;

const LIST_COLUMNS: [(Column, ListKind); 7] = [
    (Number, ListKind::Number),
    (Prefix, ListKind::Prefix),
    (Device, ListKind::Device),
    (Imsi, ListKind::Imsi),
    (Cell, ListKind::Cell),
    (Smsc, ListKind::Smsc),
    (Voucher, ListKind::Voucher),
];

impl Schema for ListEntries {
    type Item = Vec<ListEntry>;
    type Kind = ();

    const FAMILY: Option<Family> = Some(Family::Lists);
    const NEEDS: &str = "A list's first line names its kind: number, prefix, device, imsi, cell, smsc or voucher";
    const ESSENTIAL: ColumnSet = ColumnSet::of(&[]);

    fn kind(columns: ColumnSet) -> Option<()> {
        LIST_COLUMNS.iter().any(|&(column, _)| columns.has(column)).then_some(())
    }

    fn parse((): (), row: &Row, context: &Context) -> Result<Vec<ListEntry>, Fault> {
        let expires = row.optional(Expires, |text| context.dates_in(row.zone).day_or_instant(text))?;
        let note = row.text(Note)?.or(row.text(Reason)?);
        let mut entries = Vec::new();
        for (column, kind) in LIST_COLUMNS {
            let value = row.optional(column, |text| kind.normalise(undamaged(text)?, context.numbering()))?;
            if let Some(value) = value {
                entries.push(ListEntry { kind, value, expires, note: note.clone() });
            }
        }
        if entries.is_empty() {
            return Err("the row has nothing to list; fill in its value".into());
        }
        Ok(entries)
    }
}
