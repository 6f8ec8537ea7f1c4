//! The SMS firewall.
//!
//! A routing query is answered with a mask in place of the IMSI. So a delivery must come through the firewall, and can
//! be tied to whoever asked.

mod answer;
mod firewall;
mod request;
mod screening;

pub(super) use answer::answer;
pub(super) use request::SmsRequest;
pub use screening::Screening;
