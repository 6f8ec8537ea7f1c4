//! Sightings: an index of the few records that rules compare across lines.

use anyhow::Result;

use super::Tx;
use crate::model::{Sighting, Span, Topic};

impl Tx<'_> {
    pub fn add_sighting(&self, topic: Topic, key: &str, sighting: &Sighting) -> Result<()> {
        let Sighting { time, line, other, seconds, is_novel } = sighting;
        let sql = "INSERT OR IGNORE INTO sightings VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.run(sql, (topic as u8, key, time, line, other, seconds, is_novel)).map(drop)
    }

    /// The newest 2,000 at most, oldest first.
    pub fn sightings(&self, topic: Topic, key: &str, span: Span) -> Result<Vec<Sighting>> {
        let sql = "SELECT time, line, other, seconds, is_novel FROM sightings
                   WHERE topic = ? AND key = ? AND time BETWEEN ? AND ? ORDER BY time DESC, line DESC, other DESC LIMIT 2000";
        let mut sightings = self.all(sql, (topic as u8, key, span.first, span.last), |row| {
            Ok(Sighting {
                time: row.get(0)?,
                line: row.get(1)?,
                other: row.get(2)?,
                seconds: row.get(3)?,
                is_novel: row.get(4)?,
            })
        })?;
        sightings.reverse();
        Ok(sightings)
    }
}
