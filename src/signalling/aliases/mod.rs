//! Alias numbers: a subscriber reaches a SIP address by a number that stands for it.

mod answer;
mod phone_book;
mod request;
mod ussd;

pub(super) use answer::answer;
pub(super) use phone_book::{for_new_handset, with_pushes};
pub(super) use request::AliasRequest;
