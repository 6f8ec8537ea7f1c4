//! Alias numbers: a subscriber reaches a SIP address by a number that stands for it.

mod answer;
mod message;

pub use answer::with_pushes;
pub use message::*;
