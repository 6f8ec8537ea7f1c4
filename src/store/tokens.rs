//! What hidden callers' tokens are matched against.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Party, Timestamp};

subject!(tokens: TokenReader, TokenWriter);

impl TokenReader<'_> {
    /// Gives the subjects of open cases, and then the numbers on blacklists.
    pub fn suspects(&self, most: u32) -> Result<Vec<Party>> {
        let sql = "
            SELECT DISTINCT value
            FROM (
                SELECT subject AS value
                FROM cases
                WHERE verdict IS NULL
                UNION ALL SELECT value
                FROM list_entries
                JOIN lists ON name = list
                WHERE kind = 'number' AND purpose != 'allow' AND coalesce(expires > unixepoch(), 1)
            )
            LIMIT ?";
        self.tx.values(sql, [most])
    }
}

impl TokenWriter<'_> {
    /// Gives when the seed was first seen, if that was before.
    pub fn note_seed(&self, seed: &str, now: Timestamp) -> Result<Option<Timestamp>> {
        let first = self.tx.first_value("SELECT time FROM token_seeds WHERE seed = ?", [seed])?;
        self.tx.run("INSERT OR IGNORE INTO token_seeds (seed, time) VALUES (?, ?)", (seed, now))?;
        Ok(first)
    }
}
