//! The count of each cap that has been reached.

use anyhow::Result;

use super::count;
use super::tx::subject;
use crate::model::{CapCount, CapHit, Timestamp};

subject!(caps: CapReader, CapWriter);

impl CapReader<'_> {
    /// Lists the caps that have been reached, the latest first.
    pub fn counts(&self) -> Result<Vec<CapCount>> {
        let sql = "SELECT cap, hits, last_time, last_subject FROM caps ORDER BY last_time DESC, cap";
        self.tx.all(sql, [], |row| {
            Ok(CapCount {
                cap: row.get("cap")?,
                hits: count(row, "hits")?,
                last_time: row.get("last_time")?,
                last_subject: row.get("last_subject")?,
            })
        })
    }
}

impl CapWriter<'_> {
    pub fn count_hit(&self, hit: &CapHit) -> Result<()> {
        let sql = "
            INSERT INTO caps (cap, hits, last_time, last_subject)
            VALUES (?1, 1, ?2, ?3)
            ON CONFLICT DO UPDATE
            SET hits = hits + 1, last_time = ?2, last_subject = ?3";
        self.tx.run(sql, (hit.cap, Timestamp::now(), &hit.subject))?;
        Ok(())
    }
}
