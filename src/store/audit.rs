//! The append-only log of what people did.

use anyhow::Result;
use rusqlite::Row;

use super::limit;
use super::tx::subject;
use crate::model::{AuditEntry, CaseId, POLICY, SUBSCRIBER, SYSTEM, Timestamp};

fn entry(row: &Row) -> rusqlite::Result<AuditEntry> {
    Ok(AuditEntry {
        id: row.get("id")?,
        time: row.get("time")?,
        by: row.get("by")?,
        action: row.get("action")?,
        target: row.get("target")?,
        detail: row.get("detail")?,
    })
}

subject!(audit: AuditReader, AuditWriter);

impl AuditReader<'_> {
    /// Says whether an analyst has done anything to the case.
    pub fn is_worked_on(&self, case: CaseId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM audit WHERE target = ? AND by NOT IN (?, ?, ?))";
        self.tx.value(sql, (case.target(), SYSTEM, POLICY, SUBSCRIBER))
    }

    /// Gives the last `most` entries about `target`, oldest first.
    pub fn of(&self, target: &str, most: u32) -> Result<Vec<AuditEntry>> {
        let sql = "
            SELECT id, time, by, action, target, detail
            FROM (SELECT id, time, by, action, target, detail FROM audit WHERE target = ? ORDER BY id DESC LIMIT ?)
            ORDER BY id";
        self.tx.all(sql, (target, most), entry)
    }

    /// Visits the last `most` entries, oldest first.
    pub fn each(&self, most: Option<u64>, mut visit: impl FnMut(AuditEntry) -> Result<()>) -> Result<()> {
        let sql = "
            SELECT id, time, by, action, target, detail
            FROM audit
            WHERE ?1 < 0 OR id > (SELECT max(id) FROM audit) - ?1
            ORDER BY id";
        self.tx.each(sql, [limit(most)], |row| visit(entry(row)?))
    }
}

impl AuditWriter<'_> {
    pub fn record(&self, by: &str, action: &str, target: &str, detail: &str) -> Result<()> {
        let sql = "INSERT INTO audit (time, by, action, target, detail) VALUES (?, ?, ?, ?, ?)";
        self.tx.run(sql, (Timestamp::now(), by, action, target, detail))?;
        Ok(())
    }
}
