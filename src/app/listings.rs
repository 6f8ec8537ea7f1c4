//! Reading the store's tables out, a row at a time.

use std::ops::ControlFlow;

use anyhow::Result;

use super::Desk;
use super::cluster::letters::Enquiry;
use crate::model::{Alarm, AuditEntry, Case, Party, Record, Span};
use crate::store::{AlarmFilter, CaseFilter, Packed, RejectedRow};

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
    /// the whole log is searched for it as a party, a handset or a SIM. A cluster's desk asks the line's
    /// worker, and its own log has only the lines of cases.
    pub fn each_record(
        &self,
        subject: Option<&Party>,
        span: Span,
        most: Option<u64>,
        mut visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let mut left = most.unwrap_or(u64::MAX);
        let mut take = |record: Record| {
            if left > 0 && subject.is_none_or(|subject| record.names(&subject.0)) {
                left -= 1;
                visit(record)?;
            }
            anyhow::Ok(if left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        };
        let asked = subject.map(|line| self.ask_worker::<Packed>(line, &Enquiry::Records(line.clone(), span)));
        let mut sent = Vec::new();
        asked.transpose()?.flatten().unwrap_or_default().each(|record| sent.push(record))?;
        if !sent.is_empty() {
            return sent.into_iter().try_for_each(|record| take(record).map(drop));
        }
        self.store.read(|tx| {
            let has_line = subject.map(|line| tx.has_line(line)).transpose()?;
            tx.each_record(subject.filter(|_| has_line == Some(true)), span, take)
        })
    }
}
