//! Whether a hook is set, and when a gateway was last heard from.

use anyhow::Result;
use rusqlite::Row;

use super::WriteTx;
use super::tx::subject;
use crate::model::{MINUTE, Outlets, Signalling, Timestamp};

/// Reads a row that has the columns of `outlets`.
pub(super) fn outlets(row: &Row) -> rusqlite::Result<Outlets> {
    Ok(Outlets {
        has_hook: row.get("has_hook")?,
        authentication_heard: row.get("authentication_heard")?,
        sms_heard: row.get("sms_heard")?,
    })
}

/// Completes the migration to format 3, since SQL cannot read the settings.
pub(super) fn note_hook_of_format_2(tx: &WriteTx) -> Result<()> {
    let has_hook = tx.meta().settings().is_ok_and(|settings| !settings.into_settings().global.hook.command.is_empty());
    tx.outlets().set_has_hook(has_hook)
}

subject!(outlets: OutletReader, OutletWriter);

impl OutletReader<'_> {
    pub fn get(&self) -> Result<Outlets> {
        self.tx.one("SELECT has_hook, authentication_heard, sms_heard FROM outlets", [], outlets)
    }
}

impl OutletWriter<'_> {
    pub(super) fn set_has_hook(&self, has_hook: bool) -> Result<()> {
        self.tx.run("UPDATE outlets SET has_hook = ?", [has_hook])?;
        Ok(())
    }

    /// This writes once a minute at most, so that an idle gateway's polls change nothing on disk.
    pub fn note_gateway_heard(&self, signalling: Signalling) -> Result<()> {
        let sql = match signalling {
            Signalling::Authentication => {
                "UPDATE outlets
                 SET authentication_heard = ?1
                 WHERE coalesce(abs(?1 - authentication_heard) >= ?2, 1)"
            }
            Signalling::Sms => "UPDATE outlets SET sms_heard = ?1 WHERE coalesce(abs(?1 - sms_heard) >= ?2, 1)",
        };
        self.tx.run(sql, (Timestamp::now(), MINUTE))?;
        Ok(())
    }
}
