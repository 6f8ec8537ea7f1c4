//! Which new cases each webhook or command has been told of.

use anyhow::Result;

use super::tx::subject;
use crate::model::{CaseId, Score, Timestamp};

subject!(announcements: AnnouncementReader, AnnouncementWriter);

impl AnnouncementReader<'_> {
    /// Gives the next case that the channel is to be told of, and how often that has been tried.
    pub fn next_due(&self, channel: &str, least: Score, now: Timestamp) -> Result<Option<(CaseId, u32)>> {
        let sql = "
            SELECT id, coalesce(tries, 0) AS tries_so_far
            FROM cases
            LEFT JOIN announcements ON channel = ?1 AND case_id = id
            WHERE id > (SELECT after_case FROM announcement_channels WHERE channel = ?1)
                AND (verdict IS NOT NULL) = 0
                AND score >= ?2
                AND (case_id IS NULL OR next_try <= ?3)
            ORDER BY tries IS NOT NULL, id";
        self.tx.first(sql, (channel, least, now), |row| Ok((row.get("id")?, row.get("tries_so_far")?)))
    }
}

impl AnnouncementWriter<'_> {
    pub fn begin(&self, channel: &str) -> Result<()> {
        let sql = "
            INSERT OR IGNORE INTO announcement_channels (channel, after_case)
            SELECT ?, coalesce(max(id), 0)
            FROM cases";
        self.tx.run(sql, [channel])?;
        Ok(())
    }

    pub fn note(&self, channel: &str, case: CaseId, next_try: Option<Timestamp>) -> Result<()> {
        let sql = "
            INSERT INTO announcements (channel, case_id, tries, next_try)
            VALUES (?1, ?2, 1, ?3)
            ON CONFLICT DO UPDATE
            SET tries = tries + 1, next_try = ?3";
        self.tx.run(sql, (channel, case, next_try))?;
        Ok(())
    }
}
