//! The ANSI-41 authentication centre: its cryptography, its procedures, and call restrictions.

mod answer;
mod authentication;
pub mod cave;
mod centre;
mod cmea;
mod directives;
mod features;
mod mixer;
mod progress;
pub mod provisioning;
mod request;
mod restrictions;
mod vectors;
mod visit;

pub(super) use answer::answer;
pub(super) use directives::poll;
pub(super) use request::AuthRequest;
pub use restrictions::{FeatureCode, PIN_DIGITS};
pub use vectors::self_test;
