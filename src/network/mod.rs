//! What answers the network: messages, and the state machines behind them. No I/O, and no clock.

pub mod alias;
pub mod auth;
mod message;
mod reply;
pub mod resolve;
pub mod sip;
pub mod sms;
pub mod token;

pub use message::{Message, Operation};
pub use reply::Reply;
