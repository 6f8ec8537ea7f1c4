//! Reports, and the shapes in which the console and the command line show the same things.

pub mod backtest;
mod case_csv;
pub mod case_parts;
mod case_text;
pub mod grid;
pub mod habits;
pub mod json;
pub mod mobile;
mod spreadsheet;

use std::io::Write;
use std::path::Path;

use anyhow::Result;

pub use case_text::write_case;
pub use spreadsheet::Spreadsheet;

use crate::app::{CaseFile, CaseFilter, Depth, Desk};
use crate::model::{CaseId, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Report {
    /// Each case with its reasons, subscriber, advice, records and history
    CaseDetail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Csv,
    Json,
}

impl Format {
    /// By the file's extension, and text if that says nothing.
    pub fn for_path(path: &Path) -> Self {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        clap::ValueEnum::from_str(&extension, true).unwrap_or(Self::Text)
    }
}

/// Which cases a report covers.
#[derive(Clone, Debug)]
pub enum Scope {
    One(CaseId),
    Matching(CaseFilter),
}

impl Scope {
    fn each(&self, desk: &Desk, mut visit: impl FnMut(CaseFile) -> Result<()>) -> Result<()> {
        match self {
            Self::One(id) => visit(desk.case_file(*id, Depth::REPORT)?),
            Self::Matching(filter) => desk.each_case_file(filter, Depth::REPORT, visit),
        }
    }
}

impl Report {
    /// Writes a case at a time, so that a report of any length takes little memory.
    pub fn write(self, desk: &Desk, scope: &Scope, format: Format, now: Instant, out: &mut dyn Write) -> Result<()> {
        match (self, format) {
            (Self::CaseDetail, Format::Text) => case_text::write_report(desk, scope, now, out)?,
            (Self::CaseDetail, Format::Csv) => case_csv::write_report(desk, scope, out)?,
            (Self::CaseDetail, Format::Json) => json::write_case_report(desk, scope, now, out)?,
        }
        Ok(out.flush()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{example_desk, source};

    fn report(desk: &Desk, scope: &Scope, format: Format) -> String {
        let mut out = Vec::new();
        Report::CaseDetail.write(desk, scope, format, Instant(1_767_700_000), &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn case_detail_in_each_format() {
        let (_folder, desk) = example_desk();
        let all = Scope::Matching(CaseFilter::default());
        insta::assert_snapshot!("case_detail_text", report(&desk, &all, Format::Text));
        insta::assert_snapshot!("case_detail_csv", report(&desk, &all, Format::Csv));
        insta::assert_snapshot!("case_detail_json", report(&desk, &Scope::One(CaseId(2)), Format::Json));
    }

    #[test]
    fn a_name_stays_text_in_a_spreadsheet_and_a_terminal() {
        let (_folder, mut desk) = example_desk();
        desk.load_subscribers(source("number,name\n0990000001,=1+1\x1b[2J\n"), Default::default(), &mut ()).unwrap();
        let case = Scope::One(CaseId(1));
        assert!(report(&desk, &case, Format::Csv).contains(",+593990000001,'=1+1"));
        for format in [Format::Text, Format::Csv, Format::Json] {
            assert!(!report(&desk, &case, format).contains('\x1b'));
        }
    }
}
