//! Bytes to events and reference rows: sources, decoding and layouts.
//!
//! A [`Source`] is cut into lines, [`read`] works out the layout from the first of them, and a
//! [`Schema`] turns each row into an item or a cause for rejecting it.

mod capture;
mod columns;
mod dates;
mod events;
mod fields;
mod json;
mod keys;
mod layout;
mod lines;
mod pbx;
mod reader;
mod reference;
mod source;
mod values;

pub use capture::Variant as Ss7;
pub use dates::{DateOrder, Dates};
pub use events::read_events;
pub use keys::{KeyRow, Keys};
pub use reader::{Schema, Sink, read};
pub use reference::{Cells, ListEntries, SubscriberRow, Subscribers};
pub use source::{Gauge, Source};
pub use values::Context;

#[cfg(test)]
mod tests;
