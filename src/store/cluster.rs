//! A store's part in a cluster, and its messages. One is written in the commit that it tells of, and taken in
//! the commit that acts on it, so each has its effect exactly once however often NATS delivers it.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Address, Cluster, Party, Timestamp};

/// This is half of what a NATS message holds by default.
const MAX_PART_BYTES: usize = 512 << 10;
/// How many ids the outbox has for each second of the clock.
const IDS_A_SECOND: i64 = 1_000_000;

/// A message, or a part of one.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Part {
    pub sender: i64,
    /// This is greater than the id of the sender's part before.
    pub id: i64,
    is_last: bool,
    data: Vec<u8>,
}

subject!(cluster: ClusterReader, ClusterWriter);

impl ClusterReader<'_> {
    pub fn get(&self) -> Result<Option<Cluster>> {
        self.tx.first("SELECT is_desk, server, name, partitions, desk, store FROM cluster", [], |row| {
            Ok(Cluster {
                is_coordinator: row.get("is_desk")?,
                server: row.get("server")?,
                name: row.get("name")?,
                partitions: row.get("partitions")?,
                coordinator: row.get("desk")?,
                store: row.get("store")?,
            })
        })
    }

    pub fn followed(&self) -> Result<i64> {
        self.tx.value("SELECT followed FROM cluster", [])
    }

    /// Gives the first few parts that wait to be sent, oldest first.
    pub fn outgoing(&self) -> Result<Vec<(Address, Part)>> {
        let sql = "SELECT address, sender, id, is_last, data FROM outbox ORDER BY id LIMIT 64";
        self.tx.all(sql, [], |row| {
            let address = row.get("address")?;
            let part = Part {
                sender: row.get("sender")?,
                id: row.get("id")?,
                is_last: row.get("is_last")?,
                data: row.get("data")?,
            };
            Ok((address, part))
        })
    }

    pub fn unsent(&self) -> Result<u64> {
        self.tx.count("SELECT count(*) FROM outbox", [])
    }

    pub fn is_noted(&self, line: &Party) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM noted_lines WHERE line = ?)", [line])
    }

    pub fn noted_lines(&self) -> Result<Vec<Party>> {
        self.tx.values("SELECT line FROM noted_lines", [])
    }

    /// Gives the lines that dealers have sold since then, and that are not noted.
    pub fn unheard_lines(&self, since: Timestamp) -> Result<Vec<Party>> {
        let sql = "
            SELECT number
            FROM subscribers
            WHERE dealer IS NOT NULL AND activated >= ? AND number NOT IN noted_lines";
        self.tx.values(sql, [since])
    }
}

impl ClusterWriter<'_> {
    /// Once it is set, only the server changes, and the number of a store that has been moved or copied.
    pub fn set(&self, cluster: &Cluster) -> Result<()> {
        let Cluster { is_coordinator, server, name, partitions, coordinator, store } = cluster;
        let sql = "
            INSERT INTO cluster (id, is_desk, server, name, partitions, desk, store)
            VALUES (1, ?1, ?2, ?3, ?4, ?5, ?6)
            ON CONFLICT DO UPDATE
            SET server = ?2, store = ?6";
        self.tx.run(sql, (is_coordinator, server, name, partitions, coordinator, store))?;
        self.tx.meta().reference_changed()
    }

    pub fn count_dispatched(&self, records: u64) -> Result<()> {
        self.tx.run("UPDATE cluster SET dealt = dealt + ?", [records.cast_signed()])?;
        Ok(())
    }

    pub fn set_followed(&self, followed: i64) -> Result<()> {
        self.tx.run("UPDATE cluster SET followed = ?", [followed])?;
        Ok(())
    }

    pub fn post(&self, address: Address, sender: i64, message: &[u8]) -> Result<()> {
        // Ids follow the clock, so that those of a store restored from a backup are not taken for repeats.
        let sql = "
            INSERT INTO outbox (id, address, sender, is_last, data)
            VALUES (max(?, coalesce((SELECT seq + 1 FROM sqlite_sequence WHERE name = 'outbox'), 0)), ?, ?, ?, ?)";
        let mut parts = message.chunks(MAX_PART_BYTES).peekable();
        while let Some(part) = parts.next() {
            let least_id = Timestamp::now().0 * IDS_A_SECOND;
            let is_last = parts.peek().is_none();
            self.tx.run(sql, (least_id, address, sender, is_last, part))?;
        }
        Ok(())
    }

    pub fn mark_sent(&self, through: i64) -> Result<()> {
        self.tx.run("DELETE FROM outbox WHERE id <= ?", [through])?;
        Ok(())
    }

    /// Gives the message that this part completes, unless the part has come before.
    pub fn receive(&self, address: Address, part: Part) -> Result<Option<Vec<u8>>> {
        let Part { sender, id, is_last, data } = part;
        let sql = "SELECT coalesce(max(id), 0) FROM inbox WHERE address = ? AND sender = ?";
        let last_received: i64 = self.tx.value(sql, (address, sender))?;
        if id <= last_received {
            return Ok(None);
        }

        let insert = "INSERT INTO inbox (address, sender, id, data) VALUES (?, ?, ?, ?)";
        if !is_last {
            self.tx.run(insert, (address, sender, id, data))?;
            return Ok(None);
        }

        let sql = "SELECT data FROM inbox WHERE address = ? AND sender = ? ORDER BY id";
        let mut parts: Vec<Vec<u8>> = self.tx.values(sql, (address, sender))?;
        parts.push(data);

        // An empty row keeps the last id, by which repeats are known.
        self.tx.run("DELETE FROM inbox WHERE address = ? AND sender = ?", (address, sender))?;
        self.tx.run(insert, (address, sender, id, b"".as_slice()))?;
        Ok(Some(parts.concat()))
    }

    /// Says whether that changed anything.
    pub fn note_line(&self, line: &Party, is_noted: bool) -> Result<bool> {
        let sql = if is_noted {
            "INSERT OR IGNORE INTO noted_lines (line) VALUES (?)"
        } else {
            "DELETE FROM noted_lines WHERE line = ?"
        };
        Ok(self.tx.run(sql, [line])? > 0)
    }
}
