//! What answers the network: messages, and the state machines behind them. No I/O, and no clock.

pub mod aliases;
pub mod auth;
mod fields;
mod message;
mod reply;
pub mod resolution;
mod session;
pub mod sms;
pub mod tokens;

pub use message::{Message, Operation};
pub use reply::Reply;
pub use session::{Keys, Session};
