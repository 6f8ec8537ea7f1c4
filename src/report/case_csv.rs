//! The case detail report as one table. Each row is a case or one item of it, and names its case,
//! so that any filter or sort in a spreadsheet leaves it meaningful.

use std::io::Write;

use anyhow::Result;

use super::case_parts::history_sentence;
use super::{Scope, Spreadsheet};
use crate::app::{App, CaseFile, CaseRecord};
use crate::model::text::{or_blank, yes_or_no};
use crate::model::{Action, Alarm, AuditEntry, FailureReport, Timestamp};

const COLUMNS: [&str; 24] = [
    "case",
    "subject",
    "name",
    "fraud_type",
    "status",
    "verdict",
    "assignee",
    "row",
    "time",
    "kind",
    "severity",
    "score",
    "count",
    "detail",
    "exposure",
    "recommendations",
    "linked",
    "caller",
    "callee",
    "duration",
    "device",
    "cell",
    "cost",
    "evidence",
];

/// A case or one item of it.
struct Row {
    /// What the `row` column calls it.
    label: &'static str,
    time: Timestamp,
    /// Its own values, by column. Those that every row of a case shares are added as it is written.
    values: Vec<(&'static str, String)>,
}

pub(super) fn write_report(app: &App, scope: &Scope, out: &mut dyn Write) -> Result<()> {
    let mut sheet = Spreadsheet::new(out, &COLUMNS)?;
    scope.each_case_file(app, |file| write_case(&file, &mut sheet))?;
    sheet.finish()
}

fn write_case(file: &CaseFile, sheet: &mut Spreadsheet<impl Write>) -> Result<()> {
    let rows = std::iter::once(case_row(file))
        .chain(file.alarms.iter().map(alarm_row))
        .chain(file.records.iter().map(record_row))
        .chain(file.failures.iter().map(|(failure, is_evidence)| failure_row(&failure.report, *is_evidence)))
        .chain(file.actions.iter().map(action_row))
        .chain(file.history.iter().map(history_row));

    let case = &file.case;
    let shared = [
        ("case", case.id.to_string()),
        ("subject", case.subject.to_string()),
        ("name", or_blank(file.subscriber.as_ref().and_then(|line| line.name.as_ref()))),
        ("fraud_type", case.fraud_type.to_string()),
        ("status", case.status().to_string()),
        ("verdict", or_blank(case.verdict())),
        ("assignee", or_blank(case.assignee.as_ref())),
    ];

    for Row { label, time, mut values } in rows {
        values.push(("row", label.to_owned()));
        values.push(("time", time.rfc3339(file.presentation.zone)));
        let cells = COLUMNS.map(|column| {
            let found = shared.iter().chain(&values).find(|(name, _)| *name == column);
            found.map_or("", |(_, value)| value)
        });
        sheet.row(&cells)?;
    }
    Ok(())
}

fn case_row(file: &CaseFile) -> Row {
    let case = &file.case;
    let actions: Vec<_> = file.recommendations.iter().map(|recommendation| recommendation.action.as_str()).collect();
    let values = vec![
        ("severity", case.score.severity().to_string()),
        ("score", case.score.to_string()),
        ("count", case.alarms.to_string()),
        ("detail", case.reason.clone()),
        ("exposure", case.exposure.to_string()),
        ("recommendations", actions.join(" ")),
        ("linked", case.linked.join(" ")),
    ];
    Row { label: "case", time: case.opened, values }
}

fn alarm_row(alarm: &Alarm) -> Row {
    let values = vec![
        ("kind", alarm.rule.to_string()),
        ("severity", alarm.score.severity().to_string()),
        ("score", alarm.score.to_string()),
        ("count", alarm.count.to_string()),
        ("detail", alarm.reason.clone()),
    ];
    Row { label: "alarm", time: alarm.span.first, values }
}

fn record_row(shown: &CaseRecord) -> Row {
    let CaseRecord { record, is_evidence, cost } = shown;
    let details = [record.direction.to_string(), or_blank(record.status), or_blank(record.feature)];
    let values = vec![
        ("kind", record.service.to_string()),
        ("detail", details.join(" ").trim_end().to_owned()),
        ("caller", or_blank(record.caller.as_ref())),
        ("callee", or_blank(record.callee.as_ref())),
        ("duration", or_blank(record.duration)),
        ("device", or_blank(record.device.as_ref())),
        ("cell", or_blank(record.cell.as_ref())),
        ("cost", cost.to_string()),
        ("evidence", yes_or_no(*is_evidence)),
    ];
    Row { label: "record", time: record.start, values }
}

fn failure_row(report: &FailureReport, is_evidence: bool) -> Row {
    let values = vec![
        ("kind", report.kind.to_string()),
        ("detail", report.access.to_string()),
        ("device", or_blank(report.device.as_ref())),
        ("cell", or_blank(report.cell.as_ref())),
        ("evidence", yes_or_no(is_evidence)),
    ];
    Row { label: "auth-failure", time: report.time, values }
}

fn action_row(action: &Action) -> Row {
    let values = vec![("kind", action.spec.kind().to_string()), ("detail", action.summary())];
    Row { label: "action", time: action.time, values }
}

fn history_row(entry: &AuditEntry) -> Row {
    let values = vec![("kind", entry.action.clone()), ("detail", history_sentence(entry))];
    Row { label: "history", time: entry.time, values }
}
