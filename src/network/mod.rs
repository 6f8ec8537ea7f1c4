//! What answers the network: messages, and the state machines behind them. No I/O, and no clock.

pub mod auth;
mod message;
mod reply;
pub mod sms;

pub use message::{Message, Operation};
pub use reply::Reply;
