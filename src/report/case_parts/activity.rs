//! A case's records and authentication failures, as the rows of a table.

use super::zone_label;
use crate::app::{CaseFile, CaseRecord};
use crate::model::text::{clock, counted, or_blank, thousands};
use crate::model::{CallStatus, Direction, Record, Service, StoredFailure};
use crate::report::grid::Column;

/// A case's records and authentication failures as one table, oldest first.
pub struct Activity {
    pub columns: Vec<Column>,
    /// Each with whether an alarm rests on it.
    pub rows: Vec<(bool, Vec<String>)>,
}

impl Activity {
    pub fn of(file: &CaseFile) -> Self {
        let records =
            file.records.iter().map(|shown| (shown.record.start, shown.is_evidence, record_cells(file, shown)));
        let failures = file
            .failures
            .iter()
            .map(|(failure, is_evidence)| (failure.report.time, *is_evidence, failure_cells(file, failure)));
        let mut rows: Vec<_> = records.chain(failures).collect();
        rows.sort_by_key(|(time, ..)| *time);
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
        Self { columns, rows: rows.into_iter().map(|(_, is_evidence, cells)| (is_evidence, cells)).collect() }
    }

    /// `12 records, 3 failures`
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

fn record_cells(file: &CaseFile, CaseRecord { record, cost, .. }: &CaseRecord) -> Vec<String> {
    vec![
        record.start.short(file.presentation.zone),
        if file.has_other_lines { record.line().to_string() } else { String::new() },
        what(record),
        or_blank(record.other_party()),
        or_blank(record.duration.filter(|seconds| *seconds > 0).map(clock)),
        file.place(record.cell.as_ref()),
        or_blank(record.device.as_ref()),
        if cost.0 == 0 { String::new() } else { cost.rounded() },
    ]
}

/// `call out`, `busy in`, `3-way out`
fn what(record: &Record) -> String {
    use crate::model::Feature::{Forwarded, Partial, ThreeWay, Waiting};
    let kind = match (record.service, record.status, record.feature) {
        (Service::Data, ..) => return "data".into(),
        (Service::Topup, ..) => return "top-up".into(),
        (_, _, Some(Forwarded)) => return "forwarded".into(),
        (Service::Sms, ..) => "SMS",
        (_, Some(CallStatus::NoAnswer), _) => "missed",
        (_, Some(CallStatus::Busy), _) => "busy",
        (_, Some(CallStatus::Failed), _) => "failed",
        (_, _, Some(Waiting)) => "waiting",
        (_, _, Some(ThreeWay)) => "3-way",
        (_, _, Some(Partial)) => "part",
        (_, _, None) => "call",
    };
    format!("{kind} {}", if record.direction == Direction::Out { "out" } else { "in" })
}

fn failure_cells(file: &CaseFile, StoredFailure { report, in_outage, .. }: &StoredFailure) -> Vec<String> {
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
