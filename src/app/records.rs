//! Reading the store's tables out, a row at a time.

use std::ops::ControlFlow;

use anyhow::Result;

use super::App;
use crate::engine::protocol::Enquiry;
use crate::model::{Party, Record, TimeRange};
use crate::store::Packed;

impl App {
    /// Oldest first. A cluster's coordinator asks the subject's worker, since its own log has only the lines of cases.
    pub fn each_record(
        &self,
        subject: Option<&Party>,
        span: TimeRange,
        most: Option<u64>,
        visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        match subject.map(|line| self.records_from_worker(line, span)).transpose()?.filter(|sent| !sent.is_empty()) {
            Some(sent) => sent.into_iter().take(most.map_or(usize::MAX, |most| most as usize)).try_for_each(visit),
            None => self.each_logged_record(subject, span, most, visit),
        }
    }

    /// None, unless this is a cluster's coordinator.
    pub(super) fn records_from_worker(&self, line: &Party, span: TimeRange) -> Result<Vec<Record>> {
        let (packed, mut records) =
            (self.ask_worker::<Packed>(line, &Enquiry::Records(line.clone(), span))?, Vec::new());
        packed.unwrap_or_default().each(|record| records.push(record)).map(|()| records)
    }

    /// A `subject` gives its own records as a line, which is quick; if it has none, the whole log is searched
    /// for it as a party, a handset or a SIM.
    pub(super) fn each_logged_record(
        &self,
        subject: Option<&Party>,
        span: TimeRange,
        most: Option<u64>,
        mut visit: impl FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        self.store.read(|tx| {
            let (has_line, mut left) = (subject.map(|line| tx.has_line(line)).transpose()?, most.unwrap_or(u64::MAX));
            tx.each_record(subject.filter(|_| has_line == Some(true)), span, |record| {
                if left > 0 && subject.is_none_or(|subject| record.names(&subject.0)) {
                    left -= 1;
                    visit(record)?;
                }
                Ok(if left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            })
        })
    }
}
