//! The SMS firewall's masks and counters.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Imsi, Party, QueryCounts, RoutingQuery, SmsMessage, Timestamp};

subject!(sms: SmsReader, SmsWriter);

impl SmsReader<'_> {
    /// Gives the newest few that gave this mask or, in a capture, this IMSI no later than `until`.
    pub fn routing_queries(&self, token: &Imsi, captured: bool, until: Timestamp) -> Result<Vec<RoutingQuery>> {
        let sql = "
            SELECT time, origin, smsc, imsi, msc
            FROM routing_queries
            WHERE token = ? AND +captured = ? AND +time <= ?
            ORDER BY id DESC
            LIMIT 64";
        self.tx.all(sql, (token, captured, until), |row| {
            Ok(RoutingQuery {
                time: row.get("time")?,
                origin: row.get("origin")?,
                smsc: row.get("smsc")?,
                imsi: row.get("imsi")?,
                msc: row.get("msc")?,
            })
        })
    }

    pub fn is_real_imsi(&self, imsi: &Imsi) -> Result<bool> {
        let sql = "
            SELECT EXISTS (SELECT 1 FROM real_imsis WHERE imsi = ?1)
                OR EXISTS (SELECT 1 FROM subscribers WHERE imsi = ?1)";
        self.tx.value(sql, [imsi])
    }

    pub fn query_counts(&self, origin: &Party, period: Timestamp) -> Result<QueryCounts> {
        let sql = "
            SELECT queries, deliveries, unknown, consecutive, last_number
            FROM query_counts
            WHERE period = ? AND origin = ?";
        let counts = self.tx.first(sql, (period, origin), |row| {
            Ok(QueryCounts {
                queries: row.get("queries")?,
                deliveries: row.get("deliveries")?,
                unknown: row.get("unknown")?,
                consecutive: row.get("consecutive")?,
                last_number: row.get("last_number")?,
            })
        })?;
        Ok(counts.unwrap_or_default())
    }
}

impl SmsWriter<'_> {
    pub fn add_routing_query(&self, token: &Imsi, captured: bool, query: &RoutingQuery) -> Result<()> {
        let RoutingQuery { time, origin, smsc, imsi, msc } = query;
        self.tx.run("INSERT OR IGNORE INTO real_imsis (imsi) SELECT ? WHERE NOT ?", (imsi, captured))?;
        let sql = "
            INSERT INTO routing_queries (token, captured, time, origin, smsc, imsi, msc)
            VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.tx.run(sql, (token, captured, time, origin, smsc, imsi, msc))?;
        Ok(())
    }

    /// Removes up to `most` queries, and the counters, that are `age` older than the newest.
    ///
    /// The newest is the earliest of the last three that are not ahead of the clock, so that a stray time
    /// clears nothing.
    pub fn forget_routing_queries(&self, captured: bool, age: i64, most: u32) -> Result<()> {
        let sql = "
            SELECT min(time)
            FROM (SELECT time FROM routing_queries WHERE captured = ? AND time <= ? ORDER BY time DESC LIMIT 3)";
        let newest: Option<Timestamp> = self.tx.value(sql, (captured, Timestamp::horizon()))?;
        let Some(newest) = newest else { return Ok(()) };
        let cutoff = newest - age;
        let sql = "
            DELETE FROM routing_queries
            WHERE id IN (SELECT id FROM routing_queries WHERE captured = ? AND time < ? LIMIT ?)";
        self.tx.run(sql, (captured, cutoff, most))?;
        self.tx.run("DELETE FROM query_counts WHERE period < ? AND NOT ?", (cutoff, captured))?;
        Ok(())
    }

    pub fn save_query_counts(&self, origin: &Party, period: Timestamp, counts: QueryCounts) -> Result<()> {
        let QueryCounts { queries, deliveries, unknown, consecutive, last_number } = counts;
        let sql = "
            REPLACE INTO query_counts (period, origin, queries, deliveries, unknown, consecutive, last_number)
            VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.tx.run(sql, (period, origin, queries, deliveries, unknown, consecutive, last_number))?;
        Ok(())
    }

    /// Says whether the message is new.
    pub fn add_captured(&self, message: &SmsMessage) -> Result<bool> {
        Ok(self
            .tx
            .run("INSERT OR IGNORE INTO captured_sms (time, serial) VALUES (?, ?)", (message.time, message.serial))?
            > 0)
    }
}
