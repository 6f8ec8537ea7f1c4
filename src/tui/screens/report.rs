//! The tables of one report.

use super::listing::{Listing, export_name};
use crate::report::Report;
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::source::{Source, Subject};
use crate::tui::task::Export;
use crate::tui::widgets::table_view::SelectedRow;

pub struct ReportTables {
    pub report: Report,
}

impl Listing for ReportTables {
    fn source(&self) -> Source {
        let subject = if self.report == Report::CaseDetail { Subject::EveryCase } else { Subject::WholeStore };
        Source::new(title(self.report), self.report.tables()).about(subject)
    }

    fn handle(&self, command: Command, _row: &SelectedRow) -> Option<Effect> {
        match command {
            Command::Export => Some(export_prompt(self.report)),
            _ => None,
        }
    }
}

/// Asks where to write the report in its own form, which has more than its tables.
pub fn export_prompt(report: Report) -> Effect {
    Effect::prompt(Purpose::Export(Export::Report(report)), export_name(&title(report)))
}

fn title(report: Report) -> String {
    format!("Report {}", report.name())
}
