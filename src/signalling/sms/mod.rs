//! The SMS firewall.

mod firewall;
mod screening;

pub use firewall::*;
pub use screening::Screening;
