//! `cases`, `alarms`, `records`, `rejected` and `audit`.

use std::io::Write;

use anyhow::Result;
use serde_json::json;

use super::output::{Rows, warn};
use super::parsers::word;
use super::session::Session;
use crate::app::{AlarmFilter, App, CaseFilter, RejectedRow};
use crate::model::text::{clipped, or_blank, printable, thousands};
use crate::model::{Alarm, AuditEntry, Case, CaseId, CaseStatus, Record, Rule, TimeRange};
use crate::report::grid::Column;
use crate::report::{Spreadsheet, json};

#[derive(clap::Args)]
pub struct Cases {
    #[command(flatten)]
    selection: CaseSelection,
    /// At most this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

#[derive(clap::Args)]
pub struct CaseSelection {
    /// Only open or only closed cases
    #[arg(long, value_parser = word::<CaseStatus>())]
    status: Option<CaseStatus>,
    /// Words, and terms such as "type:cloning severity>=high mine", as in the console
    #[arg(long, value_name = "WORDS")]
    filter: Option<String>,
}

impl CaseSelection {
    pub fn for_user(self, user: &str) -> CaseFilter {
        CaseFilter::new(self.status, &self.filter.unwrap_or_default(), user)
    }
}

impl Cases {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let presentation = app.presentation()?;
        let rows = Rows::<Case> {
            columns: vec![
                Column::number("Case"),
                Column::text("Severity"),
                Column::number("Score"),
                Column::text("Fraud type"),
                Column::text("Subject"),
                Column::number("Alarms"),
                Column::number("Exposure"),
                Column::text("Opened"),
                Column::text("Status"),
                Column::text("Assignee"),
            ],
            cells: &|case| {
                vec![
                    case.id.to_string(),
                    case.score.severity().to_string(),
                    case.score.to_string(),
                    case.fraud_type.to_string(),
                    case.subject.to_string(),
                    thousands(case.alarms),
                    presentation.money(case.exposure),
                    case.opened.long(presentation.zone),
                    case.standing(),
                    or_blank(case.assignee.as_ref()),
                ]
            },
            json: &|case| json::case(case, &presentation),
            none: "no cases",
        };
        let filter = CaseFilter { limit: self.limit, ..self.selection.for_user(app.user()) };
        session.output.list(rows, |visit| app.cases().each(&filter, visit))
    }
}

#[derive(clap::Args)]
pub struct Alarms {
    /// Only this number's
    #[arg(long)]
    subject: Option<String>,
    /// Only this rule's
    #[arg(long, value_parser = word::<Rule>())]
    rule: Option<Rule>,
    /// Only this case's
    #[arg(long, value_name = "ID")]
    case: Option<i64>,
    /// At most this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Alarms {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let zone = app.locale()?.zone;
        let subject = self.subject.map(|text| app.parser().party(&text)).transpose()?;
        let filter = AlarmFilter { subject, rule: self.rule, case: self.case.map(CaseId), limit: self.limit };
        let text = Column::text;
        let number = Column::number;
        let rows = Rows::<Alarm> {
            columns: vec![
                number("Alarm"),
                text("Time"),
                text("Rule"),
                text("Subject"),
                text("Severity"),
                number("Count"),
                number("Case"),
                text("Reason"),
            ],
            cells: &|alarm| {
                vec![
                    alarm.id.to_string(),
                    alarm.span.first.long(zone),
                    alarm.rule.to_string(),
                    alarm.subject.to_string(),
                    alarm.score.severity().to_string(),
                    thousands(alarm.count),
                    or_blank(alarm.case),
                    alarm.reason.clone(),
                ]
            },
            json: &|alarm| json::alarm(alarm, zone),
            none: "no alarms",
        };
        session.output.list(rows, |visit| app.cases().each_alarm(&filter, visit))
    }
}

#[derive(clap::Args)]
pub struct Records {
    /// Only this subscriber's; or, for anything else, the records that name it as a party, handset or SIM
    #[arg(long)]
    subject: Option<String>,
    /// Only those that start at or after this date or time
    #[arg(long, value_name = "WHEN")]
    from: Option<String>,
    /// Only those that start before this date or time
    #[arg(long, value_name = "WHEN")]
    until: Option<String>,
    /// At most this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print CSV that `ingest` reads
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

impl Records {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let zone = app.locale()?.zone;
        let subject = self.subject.map(|text| app.parser().party(&text)).transpose()?;
        if subject.is_none() && app.cluster().dispatching_to()?.is_some() {
            warn("a cluster's desk has only the records of lines in cases; --subject asks a line's worker");
        }

        let mut span = TimeRange::ALL;
        if let Some(text) = &self.from {
            span.first = app.parser().moment(text)?;
        }
        if let Some(text) = &self.until {
            span.last = app.parser().moment(text)? - 1;
        }
        let each =
            |visit: &mut dyn FnMut(Record) -> Result<()>| app.records().each(subject.as_ref(), span, self.limit, visit);

        if self.csv {
            let mut sheet = Spreadsheet::new(&mut session.output.out, &Record::COLUMNS)?;
            each(&mut |record| sheet.row(&record.values(zone)))?;
            return sheet.finish();
        }
        let column =
            |name| if matches!(name, "duration" | "charge") { Column::number(name) } else { Column::text(name) };
        let rows = Rows::<Record> {
            columns: Record::COLUMNS.map(column).into(),
            cells: &|record| record.values(zone).into(),
            json: &|record| json::record(record, zone),
            none: "no records",
        };
        session.output.list(rows, each)
    }
}

#[derive(clap::Args)]
pub struct Rejected {
    /// Print the rows as they came, under their headers, to be mended and fed again
    #[arg(long)]
    export: bool,
    /// At most this many
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Rejected {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let zone = app.locale()?.zone;
        if self.export {
            return export_rejected(session, &app, self.limit);
        }

        let rows = Rows {
            columns: vec![Column::text("File"), Column::number("Line"), Column::text("Cause"), Column::text("Row")],
            cells: &|RejectedRow { source, rejection, .. }| {
                vec![source.clone(), rejection.line.to_string(), rejection.cause.clone(), clipped(&rejection.text, 200)]
            },
            json: &|RejectedRow { time, source, rejection }| {
                json!({
                    "file": source,
                    "line": rejection.line,
                    "cause": rejection.cause,
                    "text": rejection.text,
                    "time": time.rfc3339(zone),
                })
            },
            none: "no rejected rows",
        };
        session.output.list(rows, |visit| app.feeds().each_rejected_row(self.limit, visit))
    }
}

/// Prints the rows as they came, with a header wherever their table changes.
fn export_rejected(session: &mut Session, app: &App, limit: Option<u64>) -> Result<()> {
    // Tabs may be a table's separator. Nothing else that a terminal would obey is let through.
    let safe = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");

    let mut last_header = String::new();
    app.feeds().each_rejected_row(limit, |RejectedRow { rejection, .. }| {
        if rejection.header != last_header && !rejection.header.is_empty() {
            writeln!(session.output.out, "{}", safe(&rejection.header))?;
        }
        writeln!(session.output.out, "{}", safe(&rejection.text))?;
        last_header = rejection.header;
        Ok(())
    })
}

#[derive(clap::Args)]
pub struct Audit {
    /// Only the last N
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Audit {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let zone = app.locale()?.zone;
        let rows = Rows {
            columns: ["Time", "By", "Action", "Target", "Detail"].map(Column::text).into(),
            cells: &|AuditEntry { time, by, action, target, detail, .. }| {
                vec![time.long(zone), by.clone(), action.clone(), target.clone(), detail.clone()]
            },
            json: &|entry| json::audit_entry(entry, zone),
            none: "nobody has changed anything",
        };
        session.output.list(rows, |visit| app.upkeep().each_audit_entry(self.limit, visit))
    }
}
