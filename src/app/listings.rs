//! Reading the store's tables out, a row at a time.

use std::ops::ControlFlow;

use anyhow::Result;

use super::Desk;
use crate::model::{Alarm, AuditEntry, Case, Party, Record, Span};
use crate::store::{AlarmFilter, CaseFilter, RejectedRow};

impl Desk {
    pub fn each_case(&self, filter: &CaseFilter, visit: impl FnMut(Case) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_case(filter, visit))
    }

    pub fn each_alarm(&self, filter: &AlarmFilter, visit: impl FnMut(Alarm) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_alarm(filter, visit))
    }

    pub fn each_audit_entry(&self, most: Option<u64>, visit: impl FnMut(AuditEntry) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_audit_entry(most, visit))
    }

    pub fn each_rejected_row(&self, most: Option<u64>, visit: impl FnMut(RejectedRow) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_rejected_row(most, visit))
    }

    /// Oldest first. A `subject` gives its own records as a line, which is quick; if it has none,
    /// the whole log is searched for it as a party, a handset or a SIM.
    pub fn each_record(
        &self,
        subject: Option<&Party>,
        span: Span,
        most: Option<u64>,
        mut visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        self.store.read(|tx| {
            let line =
                subject.map(|line| tx.has_line(line)).transpose()?.and_then(|has_line| subject.filter(|_| has_line));
            let mut left = most.unwrap_or(u64::MAX);
            tx.each_record(line, span, |record| {
                if left > 0 && subject.is_none_or(|subject| record.names(&subject.0)) {
                    left -= 1;
                    visit(record)?;
                }
                Ok(if left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            })
        })
    }
}
