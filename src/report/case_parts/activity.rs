//! A case's records and authentication failures, as the rows of a table.

use super::zone_label;
use crate::app::{CaseFile, CaseRecord};
use crate::model::text::{clock, counted, or_blank, thousands};
use crate::model::{CallStatus, Direction, Feature, Record, Service, StoredFailure, Timestamp};
use crate::report::grid::Column;

/// A case's records and authentication failures as one table, oldest first.
pub struct Activity {
    pub columns: Vec<Column>,
    /// Each row's cells, after whether an alarm rests on the row.
    pub rows: Vec<(bool, Vec<String>)>,
}

struct Row {
    time: Timestamp,
    is_evidence: bool,
    cells: Vec<String>,
}

impl Activity {
    pub fn of(file: &CaseFile) -> Self {
        let mut rows = Vec::new();
        for shown in &file.records {
            rows.push(Row {
                time: shown.record.start,
                is_evidence: shown.is_evidence,
                cells: record_cells(file, shown),
            });
        }
        for (failure, is_evidence) in &file.failures {
            rows.push(Row {
                time: failure.report.time,
                is_evidence: *is_evidence,
                cells: failure_cells(file, failure),
            });
        }
        rows.sort_by_key(|row| row.time);

        let columns = vec![
            Column::text(format!("Time ({})", zone_label(file.case.last_alarm, file.presentation.zone))),
            Column::text("Line"),
            Column::text("What"),
            Column::text(if file.failures.is_empty() { "With" } else { "With, or why" }),
            Column::number("Length"),
            Column::text("Place").dispensable(1),
            Column::text("Handset").dispensable(3),
            Column::number("Cost").dispensable(2),
        ];
        Self { columns, rows: rows.into_iter().map(|row| (row.is_evidence, row.cells)).collect() }
    }

    /// What the table holds, as in `12 records, 3 failures`.
    pub fn summary(file: &CaseFile) -> String {
        let mut parts = vec![counted(file.records.len() as u64, "record")];
        if file.records_left_out > 0 {
            parts.push(format!(" ({} older left out)", thousands(file.records_left_out)));
        }
        if file.lines_left_out > 0 {
            parts.push(format!(", only the evidence of {}", counted(file.lines_left_out, "more line")));
        }
        if !file.failures.is_empty() {
            parts.push(format!(", {}", counted(file.failures.len() as u64, "failure")));
        }
        parts.concat()
    }
}

fn record_cells(file: &CaseFile, shown: &CaseRecord) -> Vec<String> {
    let CaseRecord { record, cost, .. } = shown;
    vec![
        record.start.short(file.presentation.zone),
        if file.has_other_lines { record.line().to_string() } else { String::new() },
        record_kind(record),
        or_blank(record.other_party()),
        or_blank(record.duration.filter(|seconds| *seconds > 0).map(clock)),
        file.place(record.cell.as_ref()),
        or_blank(record.device.as_ref()),
        if cost.0 == 0 { String::new() } else { cost.rounded() },
    ]
}

/// What a record is, as in `call out`, `busy in` or `3-way out`.
fn record_kind(record: &Record) -> String {
    let kind = match (record.service, record.status, record.feature) {
        (Service::Data, ..) => return "data".into(),
        (Service::Topup, ..) => return "top-up".into(),
        (_, _, Some(Feature::Forwarded)) => return "forwarded".into(),
        (Service::Sms, ..) => "SMS",
        (_, Some(CallStatus::NoAnswer), _) => "missed",
        (_, Some(CallStatus::Busy), _) => "busy",
        (_, Some(CallStatus::Failed), _) => "failed",
        (_, _, Some(Feature::Waiting)) => "waiting",
        (_, _, Some(Feature::ThreeWay)) => "3-way",
        (_, _, Some(Feature::Partial)) => "part",
        (_, _, None) => "call",
    };
    let direction = if record.direction == Direction::Out { "out" } else { "in" };
    format!("{kind} {direction}")
}

fn failure_cells(file: &CaseFile, failure: &StoredFailure) -> Vec<String> {
    let StoredFailure { report, in_outage, .. } = failure;
    vec![
        report.time.short(file.presentation.zone),
        if file.has_other_lines { report.subscriber.to_string() } else { String::new() },
        if *in_outage { "outage" } else { "auth fail" }.into(),
        report.kind.to_string(),
        String::new(),
        file.place(report.cell.as_ref()),
        or_blank(report.device.as_ref()),
        String::new(),
    ]
}
