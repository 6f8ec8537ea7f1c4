//! Rows to calls. Nothing here does I/O or reads the clock.

mod dial_plan;
mod spelling;

pub use dial_plan::{DialPlan, Dialler};
