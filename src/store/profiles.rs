//! Profiles, saved a bucket at a time, and lines' moves between usage groups.

use anyhow::Result;

use super::{Bucket, Tx};
use crate::model::{GroupMove, Party, Profile};

/// Raise it when [`Profile`] changes: older snapshots are then ignored, and learnt again from the log.
const FORMAT: u8 = 1;

impl Tx<'_> {
    /// The last block of the log that the bucket's saved profiles have learnt, and a number that
    /// changes each time that they are saved.
    pub fn profiles_mark(&self, bucket: Bucket) -> Result<(i64, i64)> {
        let sql = "SELECT through_block, revision FROM profiles WHERE bucket = ? AND format = ?";
        Ok(self.first(sql, (bucket.0, FORMAT), |row| Ok((row.get(0)?, row.get(1)?)))?.unwrap_or_default())
    }

    /// `None` when there are none that can be read.
    pub fn profiles(&self, bucket: Bucket) -> Result<Option<Vec<(Party, Profile)>>> {
        let sql = "SELECT data FROM profiles WHERE bucket = ? AND format = ?";
        let decode = |row: &rusqlite::Row| {
            let saved = postcard::from_bytes::<Vec<(&str, Profile)>>(row.get_ref(0)?.as_blob()?).ok();
            Ok(saved.map(|saved| saved.into_iter().map(|(line, profile)| (Party::new(line), profile)).collect()))
        };
        Ok(self.first(sql, (bucket.0, FORMAT), decode)?.flatten())
    }

    /// Gives the new revision.
    pub fn save_profiles(&self, bucket: Bucket, through_block: i64, profiles: &[(&Party, &Profile)]) -> Result<i64> {
        let sql = "INSERT INTO profiles VALUES (?1, ?2, ?3, 1, ?4) ON CONFLICT DO UPDATE
                   SET format = ?2, through_block = ?3, revision = revision + 1, data = ?4 RETURNING revision";
        self.one(sql, (bucket.0, FORMAT, through_block, postcard::to_stdvec(profiles)?), |row| row.get(0))
    }

    pub fn add_group_move(&self, line: &Party, GroupMove { time, from, to }: GroupMove) -> Result<()> {
        self.run("REPLACE INTO group_moves VALUES (?, ?, ?, ?)", (line, time, from, to)).map(drop)
    }

    /// The last few, oldest first.
    pub fn group_moves(&self, line: &Party) -> Result<Vec<GroupMove>> {
        let sql = "SELECT * FROM (SELECT time, was, became FROM group_moves WHERE line = ? ORDER BY time DESC LIMIT 20) ORDER BY time";
        self.all(sql, [line], |row| Ok(GroupMove { time: row.get(0)?, from: row.get(1)?, to: row.get(2)? }))
    }
}
