//! Reads single values, and says what is wrong with those that it cannot.

use std::cell::{Cell, RefCell};

use encoding_rs::Encoding;

use super::aside::Aside;
use super::catalogue::Catalogue;
use super::columns::Column;
use super::dates::{DateOrder, Dates};
use super::row::Row;
use crate::calls::{DialPlan, Dialler};
use crate::model::text::clipped;
use crate::model::{Country, Ident, Locale, Numbering, Party, Synonyms, TimeRange, Zone};

/// Why a row is rejected: the column, the value, the cause and the remedy, in a sentence.
pub type Fault = String;

/// This is far above any real identifier, and is what bounds the size of a record.
const MAX_VALUE_BYTES: usize = 1024;
/// How much of a bad value its fault quotes.
const QUOTED_OF_VALUE: usize = 40;

pub const MAX_LATITUDE: f64 = 90.0;
pub const MAX_LONGITUDE: f64 = 180.0;

/// What it takes to read numbers and times as their writer meant them.
pub struct Context {
    pub dial_plan: DialPlan,
    /// The operator's own names for their trunks.
    pub trunks: Vec<String>,
    /// The span of the records that an earlier release stored, if it stored any.
    pub former_span: Option<TimeRange>,
    pub dates: Dates,
    /// The user named the zone for this input, so nothing in it may suggest another.
    pub zone_is_certain: bool,
    /// The variant of SS7, if the user named it. Otherwise a capture's messages show it.
    pub ss7: Option<super::Ss7>,
    pub catalogue: &'static Catalogue,
    pub country: Option<Country>,
    /// The encoding of bytes that are not UTF-8.
    pub code_page: &'static Encoding,
    /// The order of day and month that the input in hand has shown.
    pub(super) found_order: Cell<Option<DateOrder>>,
    pub(super) aside: RefCell<Aside>,
}

impl Context {
    pub fn new(Locale { country, zone }: Locale) -> Self {
        Self {
            dial_plan: DialPlan::new(country),
            trunks: Vec::new(),
            former_span: None,
            dates: Dates { zone, order: None },
            zone_is_certain: false,
            ss7: None,
            catalogue: Catalogue::built_in(),
            country,
            code_page: code_page(country),
            found_order: Cell::default(),
            aside: RefCell::default(),
        }
    }

    pub fn numbering(&self) -> &Numbering {
        &self.dial_plan.numbering
    }

    /// `zone` is the layout's own, if it has one.
    pub(super) fn dates_in(&self, zone: Option<Zone>) -> Dates {
        Dates {
            zone: zone.filter(|_| !self.zone_is_certain).unwrap_or(self.dates.zone),
            order: self.dates.order.or(self.found_order.get()),
        }
    }
}

/// What Windows saves text in, in that country.
fn code_page(country: Option<Country>) -> &'static Encoding {
    match country.map(|country| country.to_string()).unwrap_or_default().as_str() {
        "PL" | "CZ" | "SK" | "HU" | "RO" | "HR" | "SI" | "BA" | "AL" => encoding_rs::WINDOWS_1250,
        "RU" | "UA" | "BY" | "BG" | "RS" | "MK" | "KZ" | "KG" => encoding_rs::WINDOWS_1251,
        "GR" | "CY" => encoding_rs::WINDOWS_1253,
        "TR" | "AZ" => encoding_rs::WINDOWS_1254,
        "IL" => encoding_rs::WINDOWS_1255,
        "SA" | "EG" | "AE" | "IQ" | "JO" | "KW" | "IR" => encoding_rs::WINDOWS_1256,
        "EE" | "LV" | "LT" => encoding_rs::WINDOWS_1257,
        _ => encoding_rs::WINDOWS_1252,
    }
}

impl Row<'_> {
    #[inline(always)]
    pub fn optional<T, E: AsRef<str>>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Fault> {
        let Some(text) = self.get(column) else { return Ok(None) };
        if text.len() > MAX_VALUE_BYTES {
            return Err(fault(column, text, "is longer than 1,024 bytes; shorten it"));
        }
        parse(text).map(Some).map_err(|cause| fault(column, text, cause.as_ref()))
    }

    #[inline(always)]
    pub fn required<T, E: AsRef<str>>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, Fault> {
        filled(self.optional(column, parse)?, column)
    }

    pub fn text(&self, column: Column) -> Result<Option<String>, Fault> {
        self.optional(column, |text| Ok::<_, &str>(text.to_owned()))
    }

    #[inline(always)]
    pub fn ident(&self, column: Column) -> Result<Option<Ident>, Fault> {
        // Nothing that a spreadsheet has spoiled is a few letters and then digits.
        match self.get(column).map(Ident::packed) {
            None => Ok(None),
            Some(Some(ident)) => Ok(Some(ident)),
            _ => self.optional(column, |text| undamaged(text).map(Ident::new)),
        }
    }

    #[inline(always)]
    pub fn party(&self, column: Column, context: &Context) -> Result<Option<Party>, Fault> {
        match self.get(column).map(Ident::packed) {
            None => Ok(None),
            Some(Some(number)) if is_international(&number) => Ok(Some(Party(number).in_one_spelling())),
            _ => self.optional(column, |text| undamaged(text).map(|text| context.dial_plan.party(text))),
        }
    }

    /// Reads a number that `caller` dialled, which may have prefixes before it.
    #[inline(always)]
    pub fn dialled(&self, column: Column, caller: Option<&Party>, context: &Context) -> Result<Option<Party>, Fault> {
        match self.get(column).map(Ident::packed) {
            None => Ok(None),
            Some(Some(number)) if is_international(&number) => Ok(Some(Party(number).in_current_plan())),
            _ => self.optional(column, |text| {
                undamaged(text).map(|text| context.dial_plan.dialled(text, Dialler::of(caller)))
            }),
        }
    }

    #[inline(always)]
    pub fn word<W: Synonyms>(&self, column: Column) -> Result<Option<W>, Fault> {
        self.optional(column, W::from_synonym)
    }
}

#[inline(always)]
fn is_international(text: &Ident) -> bool {
    text.has_plus() && text.number().is_some()
}

pub fn filled<T>(value: Option<T>, column: Column) -> Result<T, Fault> {
    value.ok_or_else(|| format!("{} is empty; fill it in", column.name()))
}

#[cold]
fn fault(column: Column, text: &str, cause: &str) -> Fault {
    format!("{} \"{}\" {cause}", column.name(), clipped(text, QUOTED_OF_VALUE))
}

/// An identifier without the `.0` that a table of floats gives it, unless a spreadsheet spoiled it.
pub fn undamaged(text: &str) -> Result<&str, &'static str> {
    let is_digits = |bytes: &[u8]| bytes.iter().all(u8::is_ascii_digit);
    match text.as_bytes() {
        // This is scientific notation, such as `7.4001E+14`.
        [b'1'..=b'9', b'.' | b',', .., b'E' | b'e', b'+', b'0'..=b'9', b'0'..=b'9']
        | [b'1'..=b'9', b'E', b'+', _, _] => {
            Err("lost its digits in a spreadsheet; export it again with the column as text")
        }
        [b'1'..=b'9', .., b',', _, _, _] if text.split(',').all(|group| is_digits(group.as_bytes())) => {
            Err("has thousands marks; export it again with the column as text")
        }
        // These are U+FF10 to U+FF19 in UTF-8.
        [0xef, 0xbc, 0x90..=0x99, ..] => Err("has full-width digits; type plain ones"),
        [digits @ .., b'.', b'0'] if !digits.is_empty() && is_digits(digits) => Ok(&text[..digits.len()]),
        _ => Ok(text),
    }
}
