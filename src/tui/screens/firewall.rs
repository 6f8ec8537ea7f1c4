//! What the SMS firewall has passed and rejected.

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::report::Report;
use crate::tui::source::Source;

pub const ENTRY: Entry = Entry {
    name: "firewall",
    title: "SMS firewall",
    key: None,
    help: "the SMS firewall",
    open: Some(|route| ListingScreen::boxed(route, Firewall)),
};

struct Firewall;

impl Listing for Firewall {
    fn source(&self) -> Source {
        Source::new(ENTRY.title, Report::SmsFirewall.tables())
    }
}
