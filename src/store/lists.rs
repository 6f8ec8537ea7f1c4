//! Named lists and their entries.

use anyhow::Result;
use rusqlite::Row;

use super::count;
use super::tx::subject;
use crate::model::{Ident, List, ListEntry, ListKind, Timestamp};

#[derive(Clone, Debug)]
pub struct ListSummary {
    pub list: List,
    pub entries: u64,
    pub expired: u64,
}

/// One entry as it now stands.
pub struct ListChange {
    pub list: String,
    pub entry: ListEntry,
    pub is_removed: bool,
}

fn list(row: &Row) -> rusqlite::Result<List> {
    Ok(List { name: row.get("name")?, purpose: row.get("purpose")?, fraud_type: row.get("fraud_type")? })
}

subject!(lists: ListReader, ListWriter);

impl ListReader<'_> {
    pub fn get(&self, name: &str) -> Result<Option<List>> {
        self.tx.first("SELECT name, purpose, fraud_type FROM lists WHERE name = ?", [name], list)
    }

    pub fn all(&self) -> Result<Vec<List>> {
        self.tx.all("SELECT name, purpose, fraud_type FROM lists ORDER BY name", [], list)
    }

    pub fn count_entries(&self) -> Result<u64> {
        self.tx.count("SELECT count(*) FROM list_entries", [])
    }

    /// Gives the entries that have changed one at a time after a reference revision.
    pub fn changes(&self, after: i64) -> Result<Vec<ListChange>> {
        let sql = "
            SELECT list, kind, value, expires, list_entries.list IS NULL AS is_removed
            FROM list_changes
            LEFT JOIN list_entries USING (list, kind, value)
            WHERE revision > ?";
        self.tx.all(sql, [after], |row| {
            let entry = ListEntry {
                kind: row.get("kind")?,
                value: row.get("value")?,
                expires: row.get("expires")?,
                note: None,
            };
            Ok(ListChange { list: row.get("list")?, entry, is_removed: row.get("is_removed")? })
        })
    }

    pub fn is_listed(&self, name: &str, kind: ListKind, value: &Ident, now: Timestamp) -> Result<bool> {
        let sql = "
            SELECT EXISTS (
                SELECT 1
                FROM list_entries
                WHERE list = ? AND kind = ? AND value = ? AND (expires IS NULL OR expires > ?)
            )";
        self.tx.value(sql, (name, kind, value, now))
    }

    /// Says whether an allow list has the value, or for a number a prefix of it.
    pub fn is_allowed(&self, kind: ListKind, value: &Ident, now: Timestamp) -> Result<bool> {
        let sql = "
            SELECT EXISTS (
                SELECT 1
                FROM lists
                CROSS JOIN list_entries ON list = name
                WHERE purpose = 'allow'
                    AND (expires IS NULL OR expires > ?3)
                    AND ((kind = ?1 AND value = ?2) OR (?1 = 'number' AND kind = 'prefix' AND instr(?2, value) = 1))
            )";
        self.tx.value(sql, (kind, value, now))
    }

    pub fn summaries(&self, now: Timestamp) -> Result<Vec<ListSummary>> {
        let sql = "
            SELECT
                name,
                purpose,
                fraud_type,
                count(value) AS entries,
                count(value) FILTER (WHERE expires <= ?) AS expired
            FROM lists
            LEFT JOIN list_entries ON list = name
            GROUP BY name
            ORDER BY name";
        self.tx.all(sql, [now], |row| {
            Ok(ListSummary { list: list(row)?, entries: count(row, "entries")?, expired: count(row, "expired")? })
        })
    }

    pub fn each_entry(&self, name: &str, mut visit: impl FnMut(ListEntry) -> Result<()>) -> Result<()> {
        let sql = "SELECT kind, value, expires, note FROM list_entries WHERE list = ? ORDER BY kind, value";
        self.tx.each(sql, [name], |row| {
            visit(ListEntry {
                kind: row.get("kind")?,
                value: row.get("value")?,
                expires: row.get("expires")?,
                note: row.get("note")?,
            })
        })
    }
}

impl ListWriter<'_> {
    pub fn put(&self, list: &List) -> Result<()> {
        let sql = "
            INSERT INTO lists (name, purpose, fraud_type)
            VALUES (?1, ?2, ?3)
            ON CONFLICT DO UPDATE
            SET purpose = ?2, fraud_type = ?3";
        self.tx.run(sql, (&list.name, list.purpose, &list.fraud_type))?;
        Ok(())
    }

    /// Makes every running process read all the lists again.
    pub fn changed_in_bulk(&self) -> Result<()> {
        self.tx.run("DELETE FROM list_changes", [])?;
        self.tx.run("UPDATE desk SET lists_revision = reference_revision + 1", [])?;
        self.tx.meta().reference_changed()
    }

    /// Makes every running process read this one entry again.
    pub fn entry_changed(&self, name: &str, kind: ListKind, value: &Ident) -> Result<()> {
        self.tx.meta().reference_changed()?;
        let sql = "
            REPLACE INTO list_changes (list, kind, value, revision)
            SELECT ?, ?, ?, reference_revision
            FROM desk";
        self.tx.run(sql, (name, kind, value))?;
        Ok(())
    }

    /// Gives the number of entries removed.
    pub fn clear(&self, name: &str) -> Result<usize> {
        self.changed_in_bulk()?;
        self.tx.run("DELETE FROM list_entries WHERE list = ?", [name])
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        self.tx.run("DELETE FROM lists WHERE name = ?", [name])?;
        Ok(())
    }

    pub fn put_entry(&self, name: &str, entry: &ListEntry) -> Result<()> {
        let ListEntry { kind, value, expires, note } = entry;
        let sql = "REPLACE INTO list_entries (list, kind, value, expires, note) VALUES (?, ?, ?, ?, ?)";
        self.tx.run(sql, (name, kind, value, expires, note))?;
        Ok(())
    }

    /// Says whether the entry was there.
    pub fn remove_entry(&self, name: &str, kind: ListKind, value: &Ident) -> Result<bool> {
        self.entry_changed(name, kind, value)?;
        Ok(self.tx.run("DELETE FROM list_entries WHERE list = ? AND kind = ? AND value = ?", (name, kind, value))? > 0)
    }
}
