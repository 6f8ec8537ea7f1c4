//! Number resolution: on a call over the circuit network, the called domain tells the calling one where to reach that
//! number over IP. `docs/resolution.md` gives the messages and their bytes.

mod answer;
mod audio;
mod bearer;
pub mod dns;
mod isup;
mod keys;
mod learning;
mod payload;
mod request;
mod routes;
#[cfg(test)]
mod tests;

pub(super) use answer::answer;
pub use keys::{DomainKey, is_usable};
pub use learning::{Identity, Learning, Lesson};
pub use payload::{Handle, Payload};
pub(super) use request::ResolveRequest;
pub use routes::look_up_in;
