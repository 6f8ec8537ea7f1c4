//! The ANSI-41 authentication centre: its cryptography, its procedures, and call restrictions.

mod answer;
pub mod cave;
mod centre;
mod cmea;
mod directives;
mod features;
mod mixer;
pub mod provisioning;
mod request;
mod restrictions;
mod vectors;

pub use centre::{Centre, Progress, Secrets};
pub use request::{AuthRequest, Body};
pub use restrictions::{FeatureCode, PIN_LOCK, ROAMER_VERIFICATION, Restrictions};
pub use vectors::self_test;
