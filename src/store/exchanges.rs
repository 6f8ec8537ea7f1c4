//! The signalling that a case's ladder shows.

use anyhow::Result;

use super::Tx;
use crate::model::{Exchange, Party};

/// About how many of a subject's exchanges are kept.
const KEPT: u32 = 1000;

impl Tx<'_> {
    pub fn add_exchange(&self, subject: &Party, exchange: &Exchange) -> Result<()> {
        let (request, reply) = (
            exchange.request.as_ref().map(serde_json::to_string).transpose()?,
            serde_json::to_string(&exchange.reply)?,
        );
        let id = self.insert(
            "INSERT INTO exchanges VALUES (NULL, ?, ?, ?, ?, ?)",
            (subject, exchange.time, &exchange.op, request, reply),
        )?;
        // A busy subject meets this often, and a quiet one has nothing to trim.
        if id.is_some_and(|id| id % 61 == 0) {
            let sql = "DELETE FROM exchanges WHERE id IN (SELECT id FROM exchanges WHERE subject = ? ORDER BY id DESC LIMIT -1 OFFSET ?)";
            self.run(sql, (subject, KEPT))?;
        }
        Ok(())
    }

    /// The subject's last `most`, oldest first.
    pub fn exchanges(&self, subject: &Party, most: u32) -> Result<Vec<Exchange>> {
        let sql = "SELECT time, op, request, reply FROM (SELECT * FROM exchanges WHERE subject = ? ORDER BY id DESC LIMIT ?) ORDER BY id";
        self.all(sql, (subject, most), |row| {
            let fields = |column| {
                Ok::<_, rusqlite::Error>(
                    row.get::<_, Option<String>>(column)?.and_then(|json| serde_json::from_str(&json).ok()),
                )
            };
            Ok(Exchange {
                time: row.get(0)?,
                op: row.get(1)?,
                request: fields(2)?,
                reply: fields(3)?.unwrap_or_default(),
            })
        })
    }
}
