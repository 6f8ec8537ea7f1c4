//! The screens, one to a file, and the list of them.

pub mod case;
pub mod queue;
pub mod screen;

mod actions;
mod alarms;
mod audit;
mod case_commands;
mod centre;
mod firewall;
mod linked;
mod list_entries;
mod listing;
mod lists;
mod look_up;
mod overview;
mod rejected;
mod report;
mod reports;
mod rules;

use super::keymap::Keymap;
use super::route::Route;
use listing::ListingScreen;
use screen::{Entry, Screen};

/// The screens that a command opens, in the order of the title bar, the help and the palette.
pub const ENTRIES: &[Entry] = &[
    overview::ENTRY,
    queue::ENTRY,
    alarms::ENTRY,
    actions::ENTRY,
    rules::ENTRY,
    lists::ENTRY,
    reports::ENTRY,
    centre::ENTRY,
    firewall::ENTRY,
    rejected::ENTRY,
    audit::ENTRY,
];

pub fn default_keymap() -> Keymap {
    Keymap::new(ENTRIES.iter().map(Entry::binding))
}

/// Makes the screen at `route`. The queue's route gives `None`, since the queue is always open beneath the others.
pub fn open(route: Route) -> Option<Box<dyn Screen>> {
    Some(match route.clone() {
        Route::Named(name) => {
            let open = ENTRIES.iter().find(|entry| entry.name == name)?.open?;
            open(route)
        }
        Route::LookUp(identity) => ListingScreen::boxed(route, look_up::LookUp { identity }),
        Route::List(name) => ListingScreen::boxed(route, list_entries::ListEntries { name }),
        Route::Linked(case) => ListingScreen::boxed(route, linked::Linked { case }),
        Route::Report(report) => ListingScreen::boxed(route, report::ReportTables { report }),
    })
}
