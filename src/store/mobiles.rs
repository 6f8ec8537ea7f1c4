//! The authentication centre's tables: mobiles, their states, the holding register and routes.

use anyhow::Result;
use rusqlite::types::FromSql;
use rusqlite::{Row, params};

use super::limit;
use super::tx::subject;
use crate::model::{
    CentreEvent, Esn, HeldKey, MINUTE, Min, Mobile, MobileState, Party, Qualification, Route, Sealed, Timestamp,
};

/// Every zone's days begin on a quarter of an hour, so a report's period takes whole rows of counts.
const COUNT_PERIOD: i64 = 15 * MINUTE;

macro_rules! mobiles {
    ($rest:literal) => {
        concat!(
            "SELECT
                 min, esn, aav, party, a_key, pin, shares_ssd, randssd, ssd_updated, is_contested, wants_update,
                 pending, is_in_doubt, wants_challenge, outstanding, sent, update_failures, is_locked_out,
                 access_failures, last_access, last_access_time, count, is_shared, is_revoked, market,
                 is_unlocked_here, pin_failures, told_lock, told_no_incoming, authdir_due, qualdir_due, is_unproven
             FROM mobiles
             JOIN mobile_states USING (min) ",
            $rest
        )
    };
}

/// Reads a row's columns in the order of its query. The gateway reads a mobile for each message, and looking 32 names
/// up cost it two thirds more time. A debug build checks each name.
struct ColumnsInOrder<'a> {
    row: &'a Row<'a>,
    index: usize,
}

impl ColumnsInOrder<'_> {
    fn next<T: FromSql>(&mut self, name: &str) -> rusqlite::Result<T> {
        debug_assert_eq!(self.row.as_ref().column_name(self.index).ok(), Some(name));
        let value = self.row.get(self.index);
        self.index += 1;
        value
    }

    /// SQLite's integers are signed, so these are stored as the signed numbers with the same bits.
    fn next_unsigned(&mut self, name: &str) -> rusqlite::Result<Option<u64>> {
        Ok(self.next::<Option<i64>>(name)?.map(i64::cast_unsigned))
    }
}

fn mobile(row: &Row) -> rusqlite::Result<(Mobile, MobileState)> {
    let mut columns = ColumnsInOrder { row, index: 0 };
    let mobile = Mobile {
        min: columns.next("min")?,
        esn: columns.next("esn")?,
        aav: columns.next("aav")?,
        party: columns.next("party")?,
        a_key: columns.next("a_key")?,
        pin: columns.next("pin")?,
        shares_ssd: columns.next("shares_ssd")?,
    };
    let state = MobileState {
        randssd: columns.next_unsigned("randssd")?,
        ssd_updated: columns.next("ssd_updated")?,
        is_contested: columns.next("is_contested")?,
        wants_update: columns.next("wants_update")?,
        pending: columns.next_unsigned("pending")?,
        is_in_doubt: columns.next("is_in_doubt")?,
        wants_challenge: columns.next("wants_challenge")?,
        outstanding: Option::zip(columns.next("outstanding")?, columns.next("sent")?),
        update_failures: columns.next("update_failures")?,
        is_locked_out: columns.next("is_locked_out")?,
        access_failures: columns.next("access_failures")?,
        last_access: Option::zip(columns.next("last_access")?, columns.next("last_access_time")?),
        count: columns.next("count")?,
        is_shared: columns.next("is_shared")?,
        is_revoked: columns.next("is_revoked")?,
        market: columns.next("market")?,
        is_unlocked_here: columns.next("is_unlocked_here")?,
        pin_failures: columns.next("pin_failures")?,
        told: Qualification { lock: columns.next("told_lock")?, denies_termination: columns.next("told_no_incoming")? },
        authdir_due: columns.next("authdir_due")?,
        qualdir_due: columns.next("qualdir_due")?,
        is_unproven: columns.next("is_unproven")?,
    };
    Ok((mobile, state))
}

fn held_key(row: &Row) -> rusqlite::Result<HeldKey> {
    Ok(HeldKey { esn: row.get("esn")?, aav: row.get("aav")?, a_key: row.get("a_key")?, added: row.get("added")? })
}

fn route(row: &Row) -> rusqlite::Result<Route> {
    Ok(Route { first: row.get("first")?, last: row.get("last")?, hlr: row.get("hlr")? })
}

subject!(mobiles: MobileReader, MobileWriter);

impl MobileReader<'_> {
    pub fn get(&self, min: Min) -> Result<Option<(Mobile, MobileState)>> {
        self.tx.first(mobiles!("WHERE min = ?"), [min], mobile)
    }

    pub fn any(&self) -> Result<bool> {
        self.tx.value("SELECT EXISTS (SELECT 1 FROM mobiles)", [])
    }

    /// Gives the mobile of a line: the one that the subscriber file names, or the one with its number.
    pub fn of_line(&self, line: &Party) -> Result<Option<(Mobile, MobileState)>> {
        let sql = mobiles!("WHERE party = coalesce((SELECT min FROM subscribers WHERE number = ?1), ?1) ORDER BY min");
        self.tx.first(sql, [line], mobile)
    }

    /// Reads the whole table, which is for people to wait on and not for the gateway.
    pub fn with_esn(&self, esn: Esn) -> Result<Vec<(Mobile, MobileState)>> {
        self.tx.all(mobiles!("WHERE esn = ? LIMIT 100"), [esn], mobile)
    }

    pub fn each(&self, most: Option<u64>, mut visit: impl FnMut((Mobile, MobileState)) -> Result<()>) -> Result<()> {
        self.tx.each(mobiles!("ORDER BY min LIMIT ?"), [limit(most)], |row| visit(mobile(row)?))
    }

    /// Gives mobiles with a directive waiting, or an order sent at or before `overdue`.
    pub fn to_poll(&self, overdue: Timestamp, most: u32) -> Result<Vec<Min>> {
        let sql = "
            SELECT min
            FROM mobile_states INDEXED BY mobile_states_due
            WHERE authdir_due OR qualdir_due
            UNION ALL SELECT min
            FROM mobile_states
            WHERE sent <= ? AND NOT (authdir_due OR qualdir_due)
            LIMIT ?";
        self.tx.values(sql, (overdue, most))
    }

    pub fn held_key(&self, esn: Esn) -> Result<Option<HeldKey>> {
        self.tx.first("SELECT esn, aav, a_key, added FROM held_keys WHERE esn = ?", [esn], held_key)
    }

    pub fn each_held_key(&self, mut visit: impl FnMut(HeldKey) -> Result<()>) -> Result<()> {
        self.tx.each("SELECT esn, aav, a_key, added FROM held_keys ORDER BY esn", [], |row| visit(held_key(row)?))
    }

    /// Gives a check that only the store's own key file opens. There is none until a key is stored.
    pub fn key_check(&self) -> Result<Option<Sealed>> {
        self.tx.value("SELECT key_check FROM desk", [])
    }

    pub fn routes(&self) -> Result<Vec<Route>> {
        self.tx.all("SELECT first, last, hlr FROM routes ORDER BY first", [], route)
    }

    /// Gives a route that shares a MIN with the range. Routes never overlap one another.
    pub fn route_in(&self, first: Min, last: Min) -> Result<Option<Route>> {
        let sql = "
            SELECT first, last, hlr
            FROM (SELECT first, last, hlr FROM routes WHERE first <= ? ORDER BY first DESC LIMIT 1)
            WHERE last >= ?";
        self.tx.first(sql, (last, first), route)
    }
}

impl MobileWriter<'_> {
    pub fn count_centre_event(&self, event: CentreEvent, time: Timestamp) -> Result<()> {
        let sql = "
            INSERT INTO centre_counts (period, event, count)
            VALUES (?1 - ?1 % ?3, ?2, 1)
            ON CONFLICT DO UPDATE
            SET count = count + 1";
        self.tx.run(sql, (time, event, COUNT_PERIOD))?;
        Ok(())
    }

    /// Adds or changes a mobile. One that is new has the state of one that has never been seen.
    pub fn put(&self, mobile: &Mobile) -> Result<()> {
        let Mobile { min, esn, aav, party, a_key, pin, shares_ssd } = mobile;
        let sql = "
            INSERT INTO mobiles (min, esn, aav, party, a_key, pin, shares_ssd)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
            ON CONFLICT DO UPDATE
            SET esn = ?2, aav = ?3, party = ?4, a_key = ?5, pin = ?6, shares_ssd = ?7";
        self.tx.run(sql, (min, esn, aav, party, a_key, pin, shares_ssd))?;
        self.tx.run("INSERT OR IGNORE INTO mobile_states (min) VALUES (?)", [min])?;
        Ok(())
    }

    pub fn delete(&self, min: Min) -> Result<()> {
        self.tx.run("DELETE FROM mobiles WHERE min = ?", [min])?;
        Ok(())
    }

    pub fn save_state(&self, min: Min, state: &MobileState) -> Result<()> {
        let MobileState {
            randssd,
            ssd_updated,
            is_contested,
            wants_update,
            pending,
            is_in_doubt,
            wants_challenge,
            outstanding,
            update_failures,
            is_locked_out,
            access_failures,
            last_access,
            count,
            is_shared,
            is_revoked,
            market,
            is_unlocked_here,
            pin_failures,
            told,
            authdir_due,
            qualdir_due,
            is_unproven,
        } = state;
        let randssd = randssd.map(u64::cast_signed);
        let pending = pending.map(u64::cast_signed);
        let (order, sent) = outstanding.unzip();
        let (access, access_time) = last_access.unzip();
        let sql = "
            UPDATE mobile_states
            SET
                randssd = ?, ssd_updated = ?, is_contested = ?, wants_update = ?, pending = ?, is_in_doubt = ?,
                wants_challenge = ?, outstanding = ?, sent = ?, update_failures = ?, is_locked_out = ?,
                access_failures = ?, last_access = ?, last_access_time = ?, count = ?, is_shared = ?,
                is_revoked = ?, market = ?, is_unlocked_here = ?, pin_failures = ?, told_lock = ?,
                told_no_incoming = ?, authdir_due = ?, qualdir_due = ?, is_unproven = ?
            WHERE min = ?";
        let values = params![
            randssd,
            ssd_updated,
            is_contested,
            wants_update,
            pending,
            is_in_doubt,
            wants_challenge,
            order,
            sent,
            update_failures,
            is_locked_out,
            access_failures,
            access,
            access_time,
            count,
            is_shared,
            is_revoked,
            market,
            is_unlocked_here,
            pin_failures,
            told.lock,
            told.denies_termination,
            authdir_due,
            qualdir_due,
            is_unproven,
            min,
        ];
        self.tx.run(sql, values)?;
        Ok(())
    }

    pub fn hold_key(&self, held: &HeldKey) -> Result<()> {
        self.tx.run(
            "INSERT INTO held_keys (esn, aav, a_key, added) VALUES (?, ?, ?, ?)",
            (held.esn, held.aav, &held.a_key, held.added),
        )?;
        Ok(())
    }

    /// Takes a key out of the holding register.
    pub fn release_key(&self, esn: Esn) -> Result<Option<HeldKey>> {
        self.tx.first("DELETE FROM held_keys WHERE esn = ? RETURNING esn, aav, a_key, added", [esn], held_key)
    }

    pub fn set_key_check(&self, check: &Sealed) -> Result<()> {
        self.tx.run("UPDATE desk SET key_check = ?", [check])?;
        Ok(())
    }

    pub fn add_route(&self, route: &Route) -> Result<()> {
        self.tx.run("INSERT INTO routes (first, last, hlr) VALUES (?, ?, ?)", (route.first, route.last, &route.hlr))?;
        Ok(())
    }

    pub fn delete_route(&self, route: &Route) -> Result<()> {
        self.tx.run("DELETE FROM routes WHERE first = ?", [route.first])?;
        Ok(())
    }
}
