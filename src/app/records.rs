//! Reading call records back out of the log.

use std::ops::ControlFlow;

use anyhow::Result;

use super::cluster::ask_worker;
use super::subject::subject;
use crate::engine::protocol::Enquiry;
use crate::model::{Party, Record, TimeRange};
use crate::store::Packed;

subject!(records: RecordQueries);

impl RecordQueries<'_> {
    /// Visits records, the oldest first. A cluster's coordinator asks the subject's worker, since its own log has only
    /// the lines of cases.
    pub fn each(
        &self,
        subject: Option<&Party>,
        span: TimeRange,
        most: Option<u64>,
        visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let sent = match subject {
            Some(line) => self.sent_by_worker(line, span)?,
            None => Vec::new(),
        };
        if sent.is_empty() {
            return self.each_logged(subject, span, most, visit);
        }
        sent.into_iter().take(most.map_or(usize::MAX, |most| most as usize)).try_for_each(visit)
    }

    /// Gives none, unless this is a cluster's coordinator.
    pub(super) fn sent_by_worker(&self, line: &Party, span: TimeRange) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        if let Some(packed) = ask_worker::<Packed>(self.app, line, &Enquiry::Records(line.clone(), span))? {
            packed.each(|record| records.push(record))?;
        }
        Ok(records)
    }

    /// A `subject` gives its own records as a line, which is quick; if it has none, the whole log is searched
    /// for it as a party, a handset or a SIM.
    pub(super) fn each_logged(
        &self,
        subject: Option<&Party>,
        span: TimeRange,
        most: Option<u64>,
        mut visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        self.app.store.read(|tx| {
            let line = match subject {
                Some(line) if tx.log().has_line(line)? => Some(line),
                _ => None,
            };

            let mut left = most.unwrap_or(u64::MAX);
            let mut offer = |record: Record| {
                if left > 0 && subject.is_none_or(|subject| record.names(&subject.0)) {
                    left -= 1;
                    visit(record)?;
                }
                anyhow::Ok(if left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            };

            // The calls that wait for a row are not in the log yet, and are shown in their places.
            let waiting = tx.waiting_legs().records(span)?;
            let mut waiting = waiting.into_iter().filter(|call| line.is_none_or(|line| call.line() == line)).peekable();
            tx.log().each_record(line, span, |record| {
                while let Some(call) = waiting.next_if(|call| call.start <= record.start) {
                    if offer(call)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
                offer(record)
            })?;
            for call in waiting {
                if offer(call)?.is_break() {
                    break;
                }
            }
            Ok(())
        })
    }
}
