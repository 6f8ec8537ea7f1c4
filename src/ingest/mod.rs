//! Bytes to events and reference rows: sources, decoding and layouts.
//!
//! A [`Source`] is cut into lines, [`read`] works out the layout from the first of them, and a
//! [`Schema`] turns each row into an item or a cause for rejecting it.

mod amounts;
mod archive;
mod aside;
mod capture;
mod catalogue;
mod column_use;
mod columns;
mod containers;
mod date_order;
mod date_words;
mod dates;
mod direction_flag;
mod directory;
mod durations;
mod events;
mod fields;
mod follow;
mod foreign;
mod former;
mod freeswitch;
mod freeswitch_post;
mod header;
mod header_report;
mod input;
mod json;
mod key_survey;
mod keys;
mod layout;
mod legs;
mod lines;
mod logs;
mod magic;
mod message_text;
mod moments;
mod native;
mod quantities;
mod reader;
mod reference;
mod row;
mod sampling;
mod schema;
mod sink;
mod source;
mod survey;
mod timing;
mod unique_id;
mod values;

pub use capture::Variant as Ss7;
pub use catalogue::Catalogue;
pub use column_use::ColumnUse;
pub use columns::may_hold_keys;
pub use dates::{DateOrder, Dates};
pub use directory::{Contact, read_directory};
pub use events::read_events;
pub use freeswitch_post::posted_records;
pub use input::read;
pub use keys::{KeyRow, Keys};
pub use message_text::without_message;
pub use reference::{Cells, ListEntries, SubscriberRow, Subscribers};
pub use schema::Schema;
pub use sink::Sink;
pub use source::{Gauge, Source};
pub use values::Context;

#[cfg(test)]
mod tests;
