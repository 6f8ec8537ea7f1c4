//! Sightings: an index of the few records that rules compare across lines, and what the rules made of them.

use anyhow::Result;

use super::Tx;
use crate::model::{DayNumber, FindingId, Instant, Record, Sighting, Span, Topic};

impl Tx<'_> {
    /// `record` is given where the log may not have it.
    pub fn add_sighting(&self, topic: Topic, key: &str, sighting: &Sighting, record: Option<&Record>) -> Result<()> {
        let (Sighting { time, line, other, seconds, is_novel }, record) =
            (sighting, record.map(postcard::to_stdvec).transpose()?);
        let sql = "INSERT OR IGNORE INTO sightings VALUES (?, ?, ?, ?, ?, ?, ?, ?)";
        self.run(sql, (topic as u8, key, time, line, other, seconds, is_novel, record)).map(drop)
    }

    /// The newest 2,000 at most, oldest first.
    pub fn sightings(&self, topic: Topic, key: &str, span: Span) -> Result<Vec<Sighting>> {
        let sql = "SELECT time, line, other, seconds, is_novel FROM sightings
                   WHERE topic = ? AND key = ? AND time BETWEEN ? AND ? ORDER BY time DESC, line DESC, other DESC LIMIT 2000";
        let mut sightings = self.all(sql, (topic as u8, key, span.first, span.last), |row| {
            let (time, line, other, seconds, is_novel) = row.try_into()?;
            Ok(Sighting { time, line, other, seconds, is_novel })
        })?;
        sightings.reverse();
        Ok(sightings)
    }

    pub fn first_sighting(&self, topic: Topic, key: &str, span: Span) -> Result<Option<Instant>> {
        let sql = "SELECT time FROM sightings WHERE topic = ? AND key = ? AND time BETWEEN ? AND ? ORDER BY time";
        self.first(sql, (topic as u8, key, span.first, span.last), |row| row.get(0))
    }

    /// Adds what was sighted to `records`.
    pub fn sighted(&self, topic: Topic, key: &str, sighting: &Sighting, records: &mut Vec<Record>) -> Result<()> {
        let Sighting { time, line, other, .. } = sighting;
        let sql = "SELECT record FROM sightings WHERE topic = ? AND key = ? AND time = ? AND line = ? AND other = ?";
        match self.one(sql, (topic as u8, key, time, line, other), |row| row.get::<_, Option<Vec<u8>>>(0))? {
            Some(bytes) => records.push(postcard::from_bytes(&bytes)?),
            None => self.scan_line(line, Span::at(*time), |record| records.push(record))?,
        }
        Ok(())
    }

    /// Notes the findings that a key's day now gives, and returns those that none of its days gives any longer.
    pub fn replace_rulings(
        &self,
        topic: Topic,
        key: &str,
        day: DayNumber,
        findings: &[&FindingId],
    ) -> Result<Vec<FindingId>> {
        let (topic, mut lost) = (topic as u8, Vec::new());
        let sql = "SELECT finding FROM rulings WHERE topic = ? AND key = ? AND day = ?";
        let before = self.all(sql, (topic, key, day), |row| row.get::<_, Vec<u8>>(0))?;
        let now = findings.iter().map(postcard::to_stdvec).collect::<Result<Vec<_>, _>>()?;
        for finding in now.iter().filter(|finding| !before.contains(finding)) {
            self.run("REPLACE INTO rulings VALUES (?, ?, ?, ?)", (topic, key, finding, day))?;
        }
        for finding in before.iter().filter(|finding| !now.contains(finding)) {
            self.run(
                "DELETE FROM rulings WHERE topic = ? AND key = ? AND finding = ? AND day = ?",
                (topic, key, finding, day),
            )?;
            let sql = "SELECT 1 FROM rulings WHERE topic = ? AND key = ? AND finding = ?";
            if self.first(sql, (topic, key, finding), |_| Ok(()))?.is_none() {
                lost.push(postcard::from_bytes(finding)?);
            }
        }
        Ok(lost)
    }
}
