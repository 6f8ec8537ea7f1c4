//! `report`.

use std::fs::{self, File};
use std::io::{BufWriter, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::json;

use super::listings::CaseSelection;
use super::session::Session;
use crate::app::CaseFilter;
use crate::model::{CaseId, TimeRange, Timestamp, Zone};
use crate::report::{self, Format, Scope};

#[derive(clap::Args)]
pub struct Report {
    #[arg(required_unless_present = "list")]
    name: Option<report::Report>,
    /// Print the reports' names, one a line
    #[arg(long, conflicts_with = "name")]
    list: bool,
    /// [default: by the output's extension, else text]
    #[arg(long)]
    format: Option<Format>,
    /// [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The period's start: a date, a time, or 7d or 12h ago
    #[arg(long, visible_alias = "since", value_name = "WHEN")]
    from: Option<String>,
    /// Its end; a date includes that day
    #[arg(long, visible_alias = "until", value_name = "WHEN")]
    to: Option<String>,
    /// The zone of the period and of the report's times [default: the store's]
    #[arg(long, visible_alias = "zone", value_name = "ZONE")]
    timezone: Option<Zone>,
    /// For case-detail: only this case
    #[arg(long, value_name = "ID", conflicts_with_all = ["status", "filter"])]
    case: Option<i64>,
    #[command(flatten)]
    selection: CaseSelection,
}

impl Report {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let Some(report) = self.name else { return list_names(session) };
        let app = session.for_reading()?.showing_times_in(self.timezone);
        let zone = app.presentation()?.zone;

        let mut period = TimeRange::ALL;
        if let Some(text) = &self.from {
            period.first = app.parser().period_start(text, zone)?;
        }
        if let Some(text) = &self.to {
            period.last = app.parser().period_end(text, zone)?;
        }
        ensure!(period.first <= period.last, "--from is after --to");
        let scope = match self.case {
            Some(id) => Scope::One(app.cases().get(CaseId(id))?.id),
            None => Scope::Matching(CaseFilter { opened: Some(period), ..self.selection.for_user(app.user()) }),
        };

        let format = self.format.or(session.output.json.then_some(Format::Json));
        let Some(path) = self.output.filter(|path| path.as_os_str() != "-") else {
            let format = format.unwrap_or(Format::Text);
            ensure!(
                format != Format::Xlsx || !std::io::stdout().is_terminal(),
                "a workbook is not for a terminal; give --output FILE"
            );
            return report.write(&app, &scope, format, Timestamp::now(), &mut session.output.out);
        };

        let format = format.map_or_else(|| format_by_name(&path), Ok)?;
        ensure!(!is_same_file(&path, app.path()), "{} is the store itself; give --output another name", path.display());
        let write = || {
            let file = File::create(&path)?;
            report.write(&app, &scope, format, Timestamp::now(), &mut BufWriter::new(&file))?;
            // A pipe or a device cannot be synced.
            if file.metadata()?.is_file() {
                file.sync_all()?;
            }
            anyhow::Ok(())
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}

fn list_names(session: &mut Session) -> Result<()> {
    for report in report::Report::value_variants().iter().filter_map(ValueEnum::to_possible_value) {
        session.output.say(report.get_name(), json!({ "name": report.get_name() }))?;
    }
    Ok(())
}

/// A name that promises a kind of file which cannot be written is refused, since no program would open the result.
fn format_by_name(path: &Path) -> Result<Format> {
    let extension = path.extension().unwrap_or_default();
    let is_unwritable = ["pdf", "xls", "ods", "docx"].iter().any(|other| extension.eq_ignore_ascii_case(other));
    ensure!(
        !is_unwritable,
        "{} would not be of that kind; end it in .txt, .csv, .json, .xlsx or .html",
        path.display()
    );
    Ok(Format::for_path(path))
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((fs::canonicalize(one), fs::canonicalize(other)), (Ok(one), Ok(other)) if one == other)
}
