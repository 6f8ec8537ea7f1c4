//! The signalling that a case's ladder shows.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Exchange, Party};

/// About how many of a subject's exchanges are kept.
const KEPT: u32 = 1000;
/// One exchange in this many trims its subject's older ones.
const TRIM_INTERVAL: i64 = 61;

subject!(exchanges: ExchangeReader, ExchangeWriter);

impl ExchangeReader<'_> {
    /// Gives the subject's last `most` exchanges, oldest first.
    pub fn of_line(&self, subject: &Party, most: u32) -> Result<Vec<Exchange>> {
        let sql = "
            SELECT time, op, request, reply
            FROM (SELECT id, time, op, request, reply FROM exchanges WHERE subject = ? ORDER BY id DESC LIMIT ?)
            ORDER BY id";
        self.tx.all(sql, (subject, most), |row| {
            let parse = |json: Option<String>| serde_json::from_str(&json?).ok();
            Ok(Exchange {
                time: row.get("time")?,
                op: row.get("op")?,
                request: parse(row.get("request")?),
                reply: parse(row.get("reply")?).unwrap_or_default(),
            })
        })
    }
}

impl ExchangeWriter<'_> {
    pub fn add(&self, subject: &Party, exchange: &Exchange) -> Result<()> {
        let request = exchange.request.as_ref().map(serde_json::to_string).transpose()?;
        let reply = serde_json::to_string(&exchange.reply)?;
        let sql = "INSERT INTO exchanges (subject, time, op, request, reply) VALUES (?, ?, ?, ?, ?)";
        let id = self.tx.insert(sql, (subject, exchange.time, &exchange.op, request, reply))?;

        // A busy subject meets this often, and a quiet one has nothing to trim.
        if id.is_some_and(|id| id % TRIM_INTERVAL == 0) {
            let sql = "
                DELETE FROM exchanges
                WHERE id IN (SELECT id FROM exchanges WHERE subject = ? ORDER BY id DESC LIMIT -1 OFFSET ?)";
            self.tx.run(sql, (subject, KEPT))?;
        }
        Ok(())
    }
}
