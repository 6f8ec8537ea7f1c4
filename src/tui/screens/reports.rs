//! The index of reports, from which one is opened or exported.

use clap::ValueEnum;

use super::listing::{Listing, ListingScreen};
use super::report::export_prompt;
use super::screen::Entry;
use crate::model::table::{Datum, Kind, Shape};
use crate::report::Report;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::route::Route;
use crate::tui::source::{Source, TableData};
use crate::tui::widgets::table_view::SelectedRow;

pub const ENTRY: Entry = Entry {
    name: "reports",
    title: "Reports",
    key: Some('7'),
    help: "reports",
    open: Some(|route| ListingScreen::boxed(route, Reports)),
};

struct Reports;

impl Listing for Reports {
    fn source(&self) -> Source {
        let rows = Report::value_variants().iter().copied().map(index_row).collect();
        Source { fixed_table: Some(TableData { shape: INDEX, rows }), ..Source::new(ENTRY.title, Vec::new()) }
    }

    fn handle(&self, command: Command, row: &SelectedRow) -> Option<Effect> {
        let report = Report::from_str(row.get("report")?, false).ok()?;
        match command {
            Command::Open => Some(Effect::go(Route::Report(report))),
            Command::Export => Some(export_prompt(report)),
            _ => None,
        }
    }
}

const INDEX: Shape = Shape::list("Reports", &[("report", Kind::Text), ("shows", Kind::Text)]);

/// A report is described by its help on the command line.
fn index_row(report: Report) -> Vec<Datum> {
    let help = report.to_possible_value().and_then(|value| value.get_help().cloned());
    vec![Datum::Text(report.name()), Datum::text(help)]
}
