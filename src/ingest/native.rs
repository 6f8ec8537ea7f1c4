//! A call record from a row of Centinela's own columns. Other layouts are translated into such a row.

use super::columns::Column::{
    Callee, Caller, Cell, Charge, Device, Direction, Duration, EndCell, Feature, Id, Imsi, Network, Seed, Start,
    Status, Token, Type, Voucher,
};
use super::durations::duration;
use super::quantities::amount;
use super::row::Row;
use super::values::{Context, Fault};
use crate::model::{self, DialledPrefix, Record};

#[inline(always)]
pub(super) fn record(row: &Row, context: &Context) -> Result<Record, Fault> {
    let no_feature = row.get(Feature).is_none_or(|text| text.eq_ignore_ascii_case("none"));
    let (start, start_ambiguity) = row.required(Start, |text| context.dates_in(row.zone).resolve(text))?;
    let direction = row.optional(Direction, model::Direction::from_column)?.unwrap_or(model::Direction::Out);
    let caller = row.party(Caller, context)?;
    let callee = match direction {
        model::Direction::Out => row.dialled(Callee, caller.as_ref(), context)?,
        model::Direction::In => row.party(Callee, context)?,
    };
    let dialled_prefix = match (row.get(Callee), &callee) {
        (Some(text), Some(number)) => DialledPrefix::of(text, number, context.numbering()),
        _ => DialledPrefix::default(),
    };
    let record = Record {
        start,
        start_ambiguity,
        dialled_prefix,
        duration: row.optional(Duration, duration)?,
        service: row.word(Type)?.unwrap_or(model::Service::Voice),
        direction,
        caller,
        callee,
        status: row.word(Status)?,
        feature: if no_feature { None } else { row.word(Feature)? },
        id: row.ident(Id)?,
        imsi: row.ident(Imsi)?.map(model::Imsi),
        device: row.ident(Device)?.map(model::Device),
        cell: row.ident(Cell)?.map(model::CellId),
        end_cell: row.ident(EndCell)?.map(model::CellId),
        network: row.ident(Network)?,
        charge: row.optional(Charge, amount)?,
        voucher: row.ident(Voucher)?,
        from_pbx: false,
    };
    if record.caller.is_none() && record.callee.is_none() {
        return Err("caller and callee are both empty; fill in at least one".into());
    }

    if let Some(token) = row.optional(Token, |piece| model::Token::new(piece, row.get(Seed).unwrap_or_default()))? {
        let callee = record.callee.clone().unwrap_or_else(|| record.line().clone());
        context.aside.borrow_mut().hidden = Some(model::HiddenCall { time: record.start, callee, token });
    }
    Ok(record)
}
