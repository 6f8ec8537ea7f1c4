//! Keeping each open case's exposure: what its lines have spent since their first evidence.

use anyhow::Result;

use crate::cases::cost;
use crate::model::settings::Tariff;
use crate::model::{CaseId, Country, Money, Party, Record, Span};
use crate::store::{Member, Tx};

/// What it takes to price a record.
pub(super) struct Prices<'a> {
    pub tariff: &'a Tariff,
    pub country: Option<Country>,
}

impl Prices<'_> {
    pub fn of(&self, record: &Record) -> Money {
        cost(record, self.tariff, self.country)
    }

    /// Adds a line's new records to its open case, if it has one.
    pub fn accrue<'r>(&self, tx: &Tx, line: &Party, records: impl Iterator<Item = &'r Record>) -> Result<()> {
        let Some((case, since)) = tx.open_membership(line)? else { return Ok(()) };
        let spent = records.filter(|record| record.start >= since).map(|record| self.of(record));
        tx.update_exposure(case, line, |before| spent.chain([before]).sum())
    }

    /// Works a line's exposure out afresh from the log.
    pub fn recount(&self, tx: &Tx, case: CaseId, member: &Member) -> Result<()> {
        let mut spent = Money::default();
        tx.scan_line(&member.line, Span::since(member.since), |record| {
            spent = [spent, self.of(&record)].into_iter().sum()
        })?;
        tx.update_exposure(case, &member.line, |_| spent)
    }
}
