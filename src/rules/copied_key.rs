//! What shows that a clone has the A-key: it is still served after an SSD update.
//!
//! This raises no alarm of its own. It changes a case's advice from another update to a new A-key.

use crate::model::{DAY, FailureKind, Rule, TimeRange, Timestamp};
use crate::settings::Authentication;

/// These rules find two handsets on one line.
pub const RULES: [Rule; 2] = [Rule::Collision, Rule::Velocity];
/// A COUNT is checked only after a right AUTHR, so a wrong one is from a second handset that holds the SSD.
pub const FAILURE: FailureKind = FailureKind::CountMismatch;

/// Gives the time after an update in which those signs count. Whatever is dated beyond `horizon` does not.
pub fn period_after(settings: &Authentication, update: Timestamp, horizon: Timestamp) -> TimeRange {
    TimeRange { first: update, last: (update + settings.copied_key_days.0 * DAY).min(horizon) }
}
