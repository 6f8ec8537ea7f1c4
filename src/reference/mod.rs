//! What a running process holds in memory of the store's settings, reference data and open cases.

mod cache;
mod watched;

pub use cache::{ReferenceCache, SharedReference};
pub use watched::Watched;
