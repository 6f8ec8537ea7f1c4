//! Hands each message to its signalling system.

use anyhow::Result;

use super::message::{Message, Operation};
use super::reply::Reply;
use super::session::Session;
use super::{aliases, auth, resolution, sms};

/// An error is the store's, and undoes the whole group. A message's own fault is told in its reply.
pub fn answer(session: &mut Session, message: &Message) -> Result<Reply> {
    let time = message.time;
    match &message.operation {
        Operation::Poll => auth::poll(session, time),
        Operation::Auth(request) => auth::answer(session, message, request),
        Operation::Sms(request) => sms::answer(session, request, time),
        Operation::Alias(request) => aliases::answer(session, request, time),
        Operation::Resolve(request) => resolution::answer(session, request, time),
    }
}
