//! Past one machine: a coordinator that sends its records out over NATS, and the workers that judge them.

mod connection;
mod coordinator;
mod enquiries;
mod intake;
mod outbox;
mod rpc;
mod status;
mod worker;

pub use intake::Intake;
pub(super) use rpc::ask_worker;
pub use status::{ClusterStatus, Mailbox};
pub use worker::Assignment;
