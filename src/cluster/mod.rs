//! Speaking to NATS JetStream, with calls that block. Nothing here knows what a message means.

mod asking;
mod inbox;
mod link;

pub use inbox::Delivery;
pub use link::{Link, Server, Standing, name};
