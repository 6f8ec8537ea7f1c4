//! `report`.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::json;

use super::Session;
use super::listings::CaseSelection;
use crate::model::{CaseId, Instant};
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
    /// Only this case
    #[arg(long, value_name = "ID", conflicts_with_all = ["status", "filter"])]
    case: Option<i64>,
    #[command(flatten)]
    selection: CaseSelection,
}

impl Report {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let Some(report) = self.name else {
            let mut names = report::Report::value_variants().iter().filter_map(ValueEnum::to_possible_value);
            return names.try_for_each(|name| session.output.say(name.get_name(), json!({ "name": name.get_name() })));
        };
        let desk = session.for_reading()?;
        let scope = match self.case {
            Some(id) => Scope::One(desk.case(CaseId(id))?.id),
            None => Scope::Matching(self.selection.into()),
        };
        let format = self.format.or(session.output.json.then_some(Format::Json));
        let Some(path) = self.output.filter(|path| path.as_os_str() != "-") else {
            return report.write(
                &desk,
                &scope,
                format.unwrap_or(Format::Text),
                Instant::now(),
                &mut session.output.out,
            );
        };
        let is_store =
            fs::canonicalize(&path).is_ok_and(|path| fs::canonicalize(desk.path()).is_ok_and(|store| store == path));
        ensure!(!is_store, "{} is the store itself; give --output another name", path.display());
        let write = || {
            report.write(
                &desk,
                &scope,
                format.unwrap_or(Format::for_path(&path)),
                Instant::now(),
                &mut BufWriter::new(File::create(&path)?),
            )
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}
