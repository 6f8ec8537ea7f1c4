//! The wire formats that both captures and live signalling need.

pub mod envelope;
pub mod isup;
