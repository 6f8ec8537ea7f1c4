//! Cuts PINs out of records, before anything is stored or judged.

use crate::model::{Direction, Leg, Party};
use crate::rules::Arrival;
use crate::settings::RestrictionSettings;
use crate::signalling::auth::FeatureCode;

/// A switch writes a record for a feature code too, with the PIN in its dialled digits.
pub fn hide_pins(codes: &RestrictionSettings, arrivals: &mut [Arrival]) {
    for Arrival { record, .. } in arrivals {
        if let Some(callee) = &mut record.callee
            && record.caller.is_some()
            && record.direction == Direction::Out
        {
            hide_pin(codes, callee);
        }
    }
}

/// A leg may wait in the store before it becomes a record.
pub fn hide_pins_of_leg(codes: &RestrictionSettings, leg: &mut Leg) {
    let former = leg.former.iter_mut().flat_map(|former| &mut former.parties);
    let dialled = [&mut leg.record.callee, &mut leg.routed_to, &mut leg.forwarded_by].into_iter().flatten();
    for party in dialled.chain(former) {
        hide_pin(codes, party);
    }
}

#[inline]
fn hide_pin(codes: &RestrictionSettings, callee: &mut Party) {
    // A feature code is no plain number, which spares nearly every record the rest.
    if callee.0.number().is_some() {
        return;
    }
    let dialled = callee.to_string();
    if let Some((_, pin)) = FeatureCode::parse(&dialled, codes) {
        *callee = Party::new(dialled.trim_end_matches('#').strip_suffix(pin).unwrap_or_default());
    }
}
