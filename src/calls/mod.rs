//! Rows to calls: whose line, which way, to where, and counted once. Nothing here does I/O or reads the clock.
//!
//! A reader turns each party into a number by the [`DialPlan`], and each row into a [`Leg`](crate::model::Leg).
//! [`assemble`] then pairs the starts with their stops, groups the legs by their ties, and makes calls of each group.

mod assembly;
pub mod channels;
mod dial_plan;
mod grouping;
mod joining;
mod network;
mod orientation;
mod pairing;
mod spelling;

pub use assembly::{Assembly, Awaited, Incomplete, assemble};
pub use dial_plan::{DialPlan, Dialler};
pub use joining::Call;
pub use network::Network;
pub use orientation::tail;
pub use pairing::dialogue_claim;

#[cfg(test)]
mod tests;
