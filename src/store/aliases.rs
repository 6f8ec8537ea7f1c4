//! Alias numbers, and the phone books and USSDs that go with them.

use anyhow::Result;
use rusqlite::Row;

use super::tx::subject;
use crate::model::{Device, MINUTE, Party, Timestamp};

/// How long a part of a long USSD waits for the others.
const USSD_PART_TIMEOUT: i64 = 2 * MINUTE;

#[derive(Clone, Debug)]
pub struct Alias {
    pub number: Party,
    pub address: Party,
    pub is_single_use: bool,
}

fn alias(row: &Row) -> rusqlite::Result<Alias> {
    Ok(Alias { number: row.get("number")?, address: row.get("address")?, is_single_use: row.get("is_single_use")? })
}

subject!(aliases: AliasReader, AliasWriter);

impl AliasReader<'_> {
    pub fn any(&self) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM aliases)", [])
    }

    /// Gives the line's aliases that are in use, in order of number.
    pub fn of_line(&self, line: &Party) -> Result<Vec<Alias>> {
        let sql = "
            SELECT number, address, is_single_use
            FROM aliases
            WHERE line = ? AND ended IS NULL
            ORDER BY number";
        self.tx.all(sql, [line], alias)
    }

    /// Gives the numbers that were freed after `since` and are not in use, each with the address that had it last.
    pub fn freed(&self, line: &Party, since: Timestamp) -> Result<Vec<Alias>> {
        let sql = "
            SELECT number, address, is_single_use
            FROM aliases
            WHERE rowid IN (SELECT max(rowid) FROM aliases WHERE line = ? GROUP BY number) AND ended > ?
            ORDER BY number";
        self.tx.all(sql, (line, since), alias)
    }

    pub fn newest(&self, line: &Party) -> Result<Option<Party>> {
        let sql = "SELECT number FROM aliases WHERE rowid = (SELECT max(rowid) FROM aliases WHERE line = ?)";
        self.tx.first_value(sql, [line])
    }

    pub fn has_had_any(&self, line: &Party) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM aliases WHERE line = ?)", [line])
    }

    /// Gives what the number stood for at the time, or else first stood for.
    pub fn address_at(&self, line: &Party, number: &Party, time: Timestamp) -> Result<Option<Party>> {
        let sql = "SELECT address FROM aliases WHERE line = ? AND number = ? ORDER BY iif(made <= ?, -rowid, rowid)";
        self.tx.first_value(sql, (line, number, time))
    }
}

impl AliasWriter<'_> {
    /// Notes which handset has the line's phone book, and says whether that is a change.
    pub fn move_phone_book(&self, line: &Party, device: &Device) -> Result<bool> {
        let sql = "
            INSERT INTO phone_books (line, device)
            VALUES (?1, ?2)
            ON CONFLICT DO UPDATE
            SET device = ?2
            WHERE device != ?2";
        Ok(self.tx.run(sql, (line, device))? > 0)
    }

    pub fn add(&self, line: &Party, alias: &Alias, time: Timestamp) -> Result<()> {
        let sql = "
            INSERT INTO aliases (line, number, address, is_single_use, made, ended)
            VALUES (?, ?, ?, ?, ?, NULL)";
        self.tx.run(sql, (line, &alias.number, &alias.address, alias.is_single_use, time))?;
        Ok(())
    }

    /// Ends the alias. Its row stays, for the records that name it.
    pub fn end(&self, line: &Party, number: &Party, time: Timestamp) -> Result<()> {
        let sql = "UPDATE aliases SET ended = ? WHERE line = ? AND number = ? AND ended IS NULL";
        self.tx.run(sql, (time, line, number))?;
        Ok(())
    }

    /// Keeps one part of a long USSD, and gives the whole text when it is the last to come.
    pub fn add_ussd_part(
        &self,
        line: &Party,
        part: u32,
        parts: u32,
        text: &str,
        time: Timestamp,
    ) -> Result<Option<String>> {
        let sql = "DELETE FROM ussd_parts WHERE time < ?1 - ?4 OR (line = ?2 AND parts != ?3)";
        self.tx.run(sql, (time, line, parts, USSD_PART_TIMEOUT))?;
        let sql = "REPLACE INTO ussd_parts (line, part, parts, text, time) VALUES (?, ?, ?, ?, ?)";
        self.tx.run(sql, (line, part, parts, text, time))?;

        let texts: Vec<String> = self.tx.values("SELECT text FROM ussd_parts WHERE line = ? ORDER BY part", [line])?;
        if texts.len() < parts as usize {
            return Ok(None);
        }
        self.tx.run("DELETE FROM ussd_parts WHERE line = ?", [line])?;
        Ok(Some(texts.concat()))
    }
}
