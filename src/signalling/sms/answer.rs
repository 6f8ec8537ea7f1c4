//! Answers a live SMS message.

use anyhow::Result;

use super::request::SmsRequest;
use crate::model::{SmsMessage, Timestamp};
use crate::signalling::{Reply, Session};

pub fn answer(session: &mut Session, request: &SmsRequest, time: Timestamp) -> Result<Reply> {
    let message = SmsMessage {
        time,
        serial: session.keys.random_number()?.cast_signed(),
        origin: request.origin.clone(),
        operation: request.operation.clone(),
        captured_since: None,
    };
    session.screening.screen(&message, &mut || session.keys.random_number())
}
