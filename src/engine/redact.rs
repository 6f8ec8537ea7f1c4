//! Cuts PINs out of records, before anything is stored or judged.

use crate::model::{Direction, Party};
use crate::rules::Arrival;
use crate::settings::RestrictionSettings;
use crate::signalling::auth::FeatureCode;

/// A switch writes a record for a feature code too, with the PIN in its dialled digits.
pub fn hide_pins(codes: &RestrictionSettings, arrivals: &mut [Arrival]) {
    for Arrival { record, .. } in arrivals {
        // A feature code is no plain number, which spares nearly every record the rest.
        let Some(callee) = record.callee.as_mut().filter(|callee| callee.0.number().is_none()) else { continue };
        if record.caller.is_none() || record.direction != Direction::Out {
            continue;
        }

        let dialled = callee.to_string();
        if let Some((_, pin)) = FeatureCode::parse(&dialled, codes) {
            *callee = Party::new(dialled.trim_end_matches('#').strip_suffix(pin).unwrap_or_default());
        }
    }
}
