//! What answers the operator's signalling node, with a folder for each system.
//!
//! In each folder `answer.rs` takes a message, reads and writes the store through the [`Session`], and gives the reply.
//! The parsers, ciphers and state machines beside it do no I/O and read no clock.

pub mod aliases;
pub mod auth;
mod dispatch;
mod fields;
mod message;
mod reply;
pub mod resolution;
mod secrets;
mod session;
pub mod sms;
pub mod tokens;

pub use dispatch::answer;
pub use message::Message;
pub use reply::Reply;
pub use secrets::KeyRing;
pub use session::Session;
