//! The actions that wait to be given to the operator's hook.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Action, Delivery, Timestamp};

/// A delivery that one process has claimed.
pub struct HookDelivery {
    pub id: i64,
    pub action: i64,
    pub payload: String,
    /// The count of tries includes this one.
    pub tries: u32,
}

subject!(deliveries: DeliveryReader, DeliveryWriter);

impl DeliveryReader<'_> {
    /// Gives the oldest delivery that is due and has no earlier one waiting for the same target, since a restoring
    /// must never overtake its suspension.
    pub fn next_due(&self, now: Timestamp) -> Result<Option<HookDelivery>> {
        let sql = "
            SELECT id, action_id, payload, tries + 1 AS tries
            FROM deliveries
            WHERE next_try <= ? AND id IN (SELECT min(id) FROM deliveries WHERE state = 'waiting' GROUP BY target)
            ORDER BY id";
        self.tx.first(sql, [now], |row| {
            Ok(HookDelivery {
                id: row.get("id")?,
                action: row.get("action_id")?,
                payload: row.get("payload")?,
                tries: row.get("tries")?,
            })
        })
    }

    pub fn has_undelivered(&self) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM deliveries WHERE state = 'waiting')", [])
    }
}

impl DeliveryWriter<'_> {
    pub fn add(&self, action: &Action, payload: &str) -> Result<()> {
        let sql = "INSERT INTO deliveries (action_id, target, payload, state) VALUES (?, ?, ?, 'waiting')";
        self.tx.run(sql, (action.id, &action.target, payload))?;
        // Whoever carried the action out by hand has not thereby carried out its end.
        self.tx.run("UPDATE actions SET settled_by = NULL WHERE id = ?", [action.id])?;
        Ok(())
    }

    pub fn set(
        &self,
        hook_delivery: &HookDelivery,
        state: Delivery,
        next_try: Timestamp,
        error: Option<&str>,
    ) -> Result<()> {
        let sql = "UPDATE deliveries SET state = ?, tries = ?, next_try = ?, error = ? WHERE id = ?";
        self.tx.run(sql, (state, hook_delivery.tries, next_try, error, hook_delivery.id))?;
        Ok(())
    }

    /// Makes every undelivered one due now, with its tries afresh, unless a later one overtook it.
    pub fn retry_failed(&self) -> Result<usize> {
        let sql = "
            UPDATE deliveries AS late
            SET state = 'waiting', tries = 0, next_try = 0
            WHERE state != 'delivered'
                AND error IS NOT NULL
                AND NOT EXISTS (
                    SELECT 1
                    FROM deliveries
                    WHERE action_id = late.action_id AND id > late.id AND state = 'delivered'
                )";
        self.tx.run(sql, [])
    }
}
