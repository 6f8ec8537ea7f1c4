//! What is done to a line or an address: taking an action, ending it, and hearing what became of it.
//!
//! A person, the policy and a subscriber's feature code all act through here, each inside a transaction of its own.

mod actor;
pub mod lists;
pub mod orders;
mod refusal;
mod target;

pub use actor::{Actor, end_procedures};
pub use target::Target;
