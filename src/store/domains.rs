//! Number resolution: this domain, its peers, what they have answered, and what waits to be fetched.

use anyhow::Result;
use rusqlite::Row;
use sha1::{Digest, Sha1};

use super::tx::subject;
use crate::model::{DAY, Domain, HeardAnswer, KeyId, OwnDomain, Party, Peer, Resolution, Sealed, Timestamp};

/// An expired answer is still shown for this long, as a number's past.
const EXPIRED_RETENTION: i64 = 90 * DAY;
/// How many of the answers that were heard are remembered.
const MAX_HEARD: i64 = 1_000_000;
/// How much of a heard answer's SHA-1 is kept, to know a repeat by.
const DIGEST_BYTES: usize = 8;

macro_rules! resolution_state {
    () => {
        "CASE WHEN expires <= unixepoch() THEN 'expired'
              WHEN EXISTS (SELECT 1 FROM resolutions AS rival WHERE rival.number = resolutions.number
                           AND rival.domain != resolutions.domain AND rival.expires > unixepoch()) THEN 'contested'
              ELSE 'routed' END"
    };
}
pub(super) use resolution_state;

fn peer(row: &Row) -> rusqlite::Result<Peer> {
    Ok(Peer { name: row.get("name")?, key: row.get("key")?, url: row.get("url")? })
}

fn resolution(row: &Row) -> rusqlite::Result<Resolution> {
    Ok(Resolution {
        number: row.get("number")?,
        domain: row.get("domain")?,
        uris: row.get("uri")?,
        ticket: row.get("ticket")?,
        carrier: row.get("carrier")?,
        issued: row.get("issued")?,
        expires: row.get("expires")?,
    })
}

subject!(domains: DomainReader, DomainWriter);

impl DomainReader<'_> {
    pub fn own(&self) -> Result<Option<(OwnDomain, Sealed)>> {
        self.tx.first("SELECT name, uri, key, secret FROM own_domain", [], |row| {
            Ok((OwnDomain { name: row.get("name")?, uris: row.get("uri")?, key: row.get("key")? }, row.get("secret")?))
        })
    }

    pub fn peers(&self) -> Result<Vec<Peer>> {
        self.tx.all("SELECT name, key, url FROM peer_domains ORDER BY name", [], peer)
    }

    pub fn peer(&self, name: &Domain) -> Result<Option<Peer>> {
        self.tx.first("SELECT name, key, url FROM peer_domains WHERE name = ?", [name], peer)
    }

    pub fn peer_with(&self, key: KeyId) -> Result<Option<Peer>> {
        self.tx.first("SELECT name, key, url FROM peer_domains WHERE substr(key, 1, 8) = ?", [hex::encode(key)], peer)
    }

    pub fn has_opted_out(&self, number: &Party) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM opt_outs WHERE number = ?)", [number])
    }

    pub fn opt_outs(&self) -> Result<u64> {
        self.tx.count("SELECT count(*) FROM opt_outs", [])
    }

    /// Gives the answers in force for a number, oldest first.
    pub fn claims(&self, number: &Party, now: Timestamp) -> Result<Vec<Resolution>> {
        let sql = "
            SELECT number, domain, uri, ticket, carrier, issued, expires
            FROM resolutions
            WHERE number = ? AND expires > ?
            ORDER BY issued";
        self.tx.all(sql, (number, now), resolution)
    }

    /// Visits the answers in order of number, each with whether it is routed, contested or expired.
    pub fn each_resolution(
        &self,
        number: Option<&Party>,
        mut visit: impl FnMut((Resolution, String)) -> Result<()>,
    ) -> Result<()> {
        let sql = concat!(
            "SELECT number, domain, uri, ticket, carrier, issued, expires, ",
            resolution_state!(),
            " AS state FROM resolutions WHERE ?1 IS NULL OR number = ?1 ORDER BY number, issued"
        );
        self.tx.each(sql, [number], |row| visit((resolution(row)?, row.get("state")?)))
    }

    pub fn has_claims_under(&self, prefix: &Party, now: Timestamp) -> Result<bool> {
        // A colon sorts just after the digits.
        let sql = "
            SELECT EXISTS (SELECT 1 FROM resolutions WHERE number > ?1 AND number < ?1 || ':' AND expires > ?2)";
        self.tx.value(sql, (prefix, now))
    }

    pub fn has_private_claims(&self, now: Timestamp) -> Result<bool> {
        // A private number begins with a digit, which sorts after the plus of every public one.
        let sql = "SELECT EXISTS (SELECT 1 FROM resolutions WHERE number >= '0' AND expires > ?)";
        self.tx.value(sql, [now])
    }

    /// Gives the next answer that is due, after its id and how often it has been postponed.
    pub fn next_answer(&self, now: Timestamp) -> Result<Option<(i64, u32, HeardAnswer)>> {
        let sql = "
            SELECT id, tries, time, callee, carrier, payload
            FROM heard_answers
            WHERE next_try <= ?
            ORDER BY next_try";
        self.tx.first(sql, [now], |row| {
            let answer = HeardAnswer {
                time: row.get("time")?,
                callee: row.get("callee")?,
                carrier: row.get("carrier")?,
                payload: row.get("payload")?,
            };
            Ok((row.get("id")?, row.get("tries")?, answer))
        })
    }

    pub fn is_answer_waiting(&self, id: i64) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM heard_answers WHERE id = ? AND next_try IS NOT NULL)", [id])
    }

    pub fn parked_answer(&self, handle: &[u8]) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT answer FROM parked_answers WHERE handle = ? AND expires > ?";
        self.tx.first_value(sql, (handle, Timestamp::now()))
    }
}

impl DomainWriter<'_> {
    pub fn set_own(&self, domain: &OwnDomain, secret: &Sealed) -> Result<()> {
        let OwnDomain { name, uris, key } = domain;
        let sql = "REPLACE INTO own_domain (id, name, uri, key, secret) VALUES (1, ?, ?, ?, ?)";
        self.tx.run(sql, (name, uris, key, secret))?;
        Ok(())
    }

    pub fn put_peer(&self, peer: &Peer) -> Result<()> {
        let Peer { name, key, url } = peer;
        let sql = "
            INSERT INTO peer_domains (name, key, url)
            VALUES (?1, ?2, ?3)
            ON CONFLICT (name) DO UPDATE
            SET key = ?2, url = ?3";
        self.tx.run(sql, (name, key, url))?;
        Ok(())
    }

    /// Removes the peer and its answers. Says whether there was one.
    pub fn remove_peer(&self, name: &Domain) -> Result<bool> {
        Ok(self.tx.run("DELETE FROM peer_domains WHERE name = ?", [name])? > 0)
    }

    pub fn set_opt_out(&self, number: &Party, is_out: bool) -> Result<()> {
        if is_out {
            self.tx.run("REPLACE INTO opt_outs (number) VALUES (?)", [number])?;
        } else {
            self.tx.run("DELETE FROM opt_outs WHERE number = ?", [number])?;
        }
        Ok(())
    }

    /// An older answer does not replace a newer one.
    pub fn put_resolution(&self, new: &Resolution, now: Timestamp) -> Result<()> {
        let Resolution { number, domain, uris, ticket, carrier, issued, expires } = new;
        self.tx.run("DELETE FROM resolutions WHERE expires < ?", [now.min(Timestamp::now()) - EXPIRED_RETENTION])?;
        let sql = "
            INSERT INTO resolutions (number, domain, uri, ticket, carrier, issued, expires)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
            ON CONFLICT DO UPDATE
            SET uri = ?3, ticket = ?4, carrier = ?5, issued = ?6, expires = ?7
            WHERE issued <= ?6";
        self.tx.run(sql, (number, domain, uris, ticket, carrier, issued, expires))?;
        Ok(())
    }

    /// Gives how many answers that removed.
    pub fn forget_resolutions(&self, number: &Party, domain: Option<&Domain>) -> Result<usize> {
        self.tx.run("DELETE FROM resolutions WHERE number = ? AND domain = coalesce(?, domain)", (number, domain))
    }

    /// Gives the new row's id, or `None` for a repeat.
    pub fn add_heard_answer(&self, answer: &HeardAnswer) -> Result<Option<i64>> {
        let digest = Sha1::digest(&answer.payload);
        let sql = "INSERT OR IGNORE INTO heard_answers (time, callee, digest, carrier) VALUES (?, ?, ?, ?)";
        let id = self.tx.insert(sql, (answer.time, &answer.callee, &digest[..DIGEST_BYTES], &answer.carrier))?;
        self.tx.run("DELETE FROM heard_answers WHERE id <= ?", [id.unwrap_or(0) - MAX_HEARD])?;
        Ok(id)
    }

    /// Has the answer tried again at the given time, or with `None`, never.
    pub fn postpone_answer(&self, id: i64, again: Option<(&[u8], Timestamp)>) -> Result<()> {
        let (payload, next_try) = again.unzip();
        let sql = "UPDATE heard_answers SET payload = ?, next_try = ?, tries = tries + 1 WHERE id = ?";
        self.tx.run(sql, (payload, next_try, id))?;
        Ok(())
    }

    pub fn park_answer(&self, handle: &[u8], answer: &[u8], expires: Timestamp) -> Result<()> {
        self.tx.run("DELETE FROM parked_answers WHERE expires <= ?", [Timestamp::now()])?;
        self.tx
            .run("INSERT INTO parked_answers (handle, answer, expires) VALUES (?, ?, ?)", (handle, answer, expires))?;
        Ok(())
    }
}
