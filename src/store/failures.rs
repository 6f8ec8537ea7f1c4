//! Authentication failure reports and external alarms. They are few, so each has a row.

use std::ops::ControlFlow;

use anyhow::Result;
use foldhash::HashSet;
use rusqlite::Row;

use super::tx::subject;
use crate::model::text::or_blank;
use crate::model::{
    CellId, Device, Event, ExternalAlarm, FailureKind, FailureReport, Party, StoredFailure, SuccessReport, TimeRange,
};

/// Reads a column in which an absent value is stored as an empty text.
fn unless_blank(row: &Row, column: &str) -> rusqlite::Result<Option<String>> {
    let text: String = row.get(column)?;
    Ok(if text.is_empty() { None } else { Some(text) })
}

fn external_alarm(row: &Row) -> rusqlite::Result<ExternalAlarm> {
    Ok(ExternalAlarm {
        time: row.get("time")?,
        subject: row.get("subject")?,
        source: row.get("source")?,
        severity: row.get("severity")?,
        reason: row.get("reason")?,
        fraud_type: row.get("fraud_type")?,
    })
}

fn failure(row: &Row) -> rusqlite::Result<StoredFailure> {
    let report = FailureReport {
        time: row.get("time")?,
        subscriber: row.get("subscriber")?,
        device: unless_blank(row, "device")?.as_deref().map(Device::new),
        kind: row.get("report")?,
        access: row.get("access")?,
        cell: unless_blank(row, "cell")?.as_deref().map(CellId::new),
        serial: row.get("serial")?,
    };
    Ok(StoredFailure { id: row.get("id")?, report, in_outage: row.get("in_outage")? })
}

subject!(reports: ReportReader, ReportWriter);

impl ReportReader<'_> {
    /// Whether the line had such a failure in `span`. In its first second, only those after `last_id` count.
    pub fn has_failure_after(&self, line: &Party, kind: FailureKind, span: TimeRange, last_id: i64) -> Result<bool> {
        let sql = "
            SELECT EXISTS (
                SELECT 1
                FROM auth_failures
                WHERE subscriber = ?1 AND report = ?2 AND time BETWEEN ?3 AND ?4 AND (time > ?3 OR id > ?5)
            )";
        self.tx.value(sql, (line, kind, span.first, span.last, last_id))
    }

    /// Gives the last `most` of a subscriber's failures in `span`, oldest first.
    pub fn failures(&self, subscriber: &Party, span: TimeRange, most: u32) -> Result<Vec<StoredFailure>> {
        let sql = "
            SELECT id, time, subscriber, device, report, access, cell, in_outage, serial
            FROM auth_failures
            WHERE subscriber = ? AND time BETWEEN ? AND ?
            ORDER BY time DESC, report DESC, access DESC, device DESC, cell DESC, serial DESC
            LIMIT ?";
        let mut failures = self.tx.all(sql, (subscriber, span.first, span.last, most), failure)?;
        failures.reverse();
        Ok(failures)
    }

    /// Visits a subscriber's failures in `span`, oldest first, until `visit` breaks off.
    pub fn each_failure(
        &self,
        subscriber: &Party,
        span: TimeRange,
        mut visit: impl FnMut(StoredFailure) -> ControlFlow<()>,
    ) -> Result<()> {
        let sql = "
            SELECT id, time, subscriber, device, report, access, cell, in_outage, serial
            FROM auth_failures
            WHERE subscriber = ? AND time BETWEEN ? AND ?
            ORDER BY time, report, access, device, cell, serial";
        let mut statement = self.tx.sql.prepare_cached(sql)?;
        for row in statement.query_map((subscriber, span.first, span.last), failure)? {
            if visit(row?).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Visits every failure report, and then every external alarm.
    pub fn each(&self, mut visit: impl FnMut(Event) -> Result<()>) -> Result<()> {
        let sql = "
            SELECT id, time, subscriber, device, report, access, cell, in_outage, serial
            FROM auth_failures
            ORDER BY id";
        self.tx.each(sql, [], |row| visit(Event::Failure(failure(row)?.report)))?;
        let sql = "
            SELECT time, subject, source, severity, reason, nullif(fraud_type, '') AS fraud_type
            FROM external_alarms
            ORDER BY id";
        self.tx.each(sql, [], |row| visit(Event::External(external_alarm(row)?)))
    }

    /// Says whether at least `lines` different lines had a failure that `counts` in the cell.
    pub fn lines_failed(
        &self,
        cell: &CellId,
        span: TimeRange,
        lines: usize,
        counts: impl Fn(FailureKind) -> bool,
    ) -> Result<bool> {
        let sql = "SELECT subscriber, report FROM auth_failures WHERE cell = ? AND time BETWEEN ? AND ?";
        let mut statement = self.tx.sql.prepare_cached(sql)?;
        let mut rows = statement.query((cell, span.first, span.last))?;
        let mut failed = HashSet::<Party>::default();
        while let Some(row) = rows.next()? {
            if !counts(row.get("report")?) {
                continue;
            }
            let is_new = failed.insert(row.get("subscriber")?);
            if is_new && failed.len() >= lines {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl ReportWriter<'_> {
    /// Gives the new row's id, or `None` for a repeat.
    pub fn add_failure(&self, report: &FailureReport) -> Result<Option<i64>> {
        let FailureReport { time, subscriber, device, kind, access, cell, serial } = report;
        let sql = "
            INSERT OR IGNORE INTO auth_failures (time, subscriber, device, report, access, cell, serial)
            VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.tx
            .insert(sql, (time, subscriber, or_blank(device.as_ref()), kind, access, or_blank(cell.as_ref()), serial))
    }

    /// Says whether the report is new.
    pub fn add_success(&self, report: &SuccessReport) -> Result<bool> {
        let sql = "INSERT OR IGNORE INTO success_reports (subscriber, time, procedure) VALUES (?, ?, ?)";
        Ok(self.tx.run(sql, (&report.subscriber, report.time, report.procedure))? > 0)
    }

    /// Marks the cell's failures in `span` as an outage's, and gives those not marked before.
    pub fn mark_outage(&self, cell: &CellId, span: TimeRange) -> Result<Vec<StoredFailure>> {
        let sql = "
            UPDATE auth_failures
            SET in_outage = 1
            WHERE cell = ? AND time BETWEEN ? AND ? AND NOT in_outage
            RETURNING id, time, subscriber, device, report, access, cell, in_outage, serial";
        self.tx.all(sql, (cell, span.first, span.last), failure)
    }

    /// Gives the new row's id, or `None` for a repeat.
    pub fn add_external_alarm(&self, alarm: &ExternalAlarm) -> Result<Option<i64>> {
        let ExternalAlarm { time, subject, source, severity, reason, fraud_type } = alarm;
        let sql = "
            INSERT OR IGNORE INTO external_alarms (time, subject, source, severity, reason, fraud_type)
            VALUES (?, ?, ?, ?, ?, ?)";
        self.tx.insert(sql, (time, subject, source, severity, reason, or_blank(fraud_type.as_ref())))
    }
}
