//! Actions, and how far each has got.

use anyhow::Result;
use rusqlite::{Row, params};

use super::limit;
use super::tx::subject;
use crate::model::{
    Action, ActionStatus, Case, CaseId, Min, Party, Reach, Suspension, TimeRange, Timestamp, WITHDRAWN,
};

macro_rules! actions {
    ($rest:literal) => {
        concat!(
            "SELECT
                 id,
                 measure,
                 target,
                 min,
                 status,
                 progress,
                 by,
                 time,
                 expires,
                 case_id,
                 is_live,
                 (SELECT state FROM deliveries WHERE action_id = actions.id ORDER BY id DESC) AS delivery,
                 stopped,
                 settled_by,
                 has_hook,
                 authentication_heard,
                 sms_heard
             FROM actions
             CROSS JOIN (SELECT has_hook, authentication_heard, sms_heard FROM outlets WHERE id = 1) ",
            $rest
        )
    };
}

fn action(row: &Row) -> rusqlite::Result<Action> {
    let spec = row.get("measure")?;
    let min: Option<Min> = row.get("min")?;
    let outlets = super::outlets::outlets(row)?;
    let reach = Reach {
        gateway: outlets.gateway_for(&spec, min.is_some(), Timestamp::now()),
        delivery: row.get("delivery")?,
        has_hook: outlets.has_hook,
        settled_by: row.get("settled_by")?,
    };
    Ok(Action {
        id: row.get("id")?,
        spec,
        target: row.get("target")?,
        min,
        status: row.get("status")?,
        progress: row.get("progress")?,
        by: row.get("by")?,
        time: row.get("time")?,
        expires: row.get("expires")?,
        case: row.get("case_id")?,
        is_live: row.get("is_live")?,
        reach,
        stopped: super::count(row, "stopped")?,
    })
}

pub struct SuccessfulUpdate {
    pub time: Timestamp,
    /// The id of the newest failure report at that time, which tells those of the same second apart.
    pub last_failure: i64,
}

subject!(actions: ActionReader, ActionWriter);

impl ActionReader<'_> {
    pub fn get(&self, id: i64) -> Result<Option<Action>> {
        self.tx.first(actions!("WHERE id = ?"), [id], action)
    }

    /// Visits the last `most`, oldest first.
    pub fn each(&self, most: Option<u64>, mut visit: impl FnMut(Action) -> Result<()>) -> Result<()> {
        let sql = actions!("WHERE ?1 < 0 OR id > (SELECT max(id) FROM actions) - ?1 ORDER BY id");
        self.tx.each(sql, [limit(most)], |row| visit(action(row)?))
    }

    pub fn each_newest_first(&self, most: Option<u64>, mut visit: impl FnMut(Action) -> Result<()>) -> Result<()> {
        self.tx.each(actions!("ORDER BY id DESC LIMIT ?"), [limit(most)], |row| visit(action(row)?))
    }

    /// Gives the actions taken from the case, and any other that still bears on its subject, oldest first.
    pub fn of_case(&self, case: &Case, most: u32) -> Result<Vec<Action>> {
        let sql = actions!("WHERE case_id = ? OR (target = ? AND +is_live) ORDER BY id DESC LIMIT ?");
        let mut actions = self.tx.all(sql, (case.id, &case.subject, most), action)?;
        actions.reverse();
        Ok(actions)
    }

    /// Gives the newest `most` of the actions that may be waiting: those that are not over, or that the hook has not
    /// taken.
    pub fn unfinished(&self, most: u32) -> Result<Vec<Action>> {
        let sql = actions!(
            "WHERE id IN (
                 SELECT id
                 FROM actions
                 WHERE is_live
                 UNION
                 SELECT action_id
                 FROM deliveries
                 WHERE state != 'delivered'
             )
             ORDER BY id DESC
             LIMIT ?"
        );
        self.tx.all(sql, [most], action)
    }

    pub fn live_on(&self, target: &Party) -> Result<Vec<Action>> {
        self.tx.all(actions!("WHERE target = ? AND +is_live ORDER BY id"), [target], action)
    }

    /// Gives the blacklist actions that are in force on one list.
    pub fn live_listings(&self, list: &str) -> Result<Vec<Action>> {
        let sql = actions!("WHERE is_live AND kind = 'blacklist' AND measure ->> 'list' = ? ORDER BY id");
        self.tx.all(sql, [list], action)
    }

    pub fn live_by(&self, by: &str, case: CaseId) -> Result<Vec<Action>> {
        self.tx.all(actions!("WHERE case_id = ? AND by = ? AND +is_live ORDER BY id"), (case, by), action)
    }

    pub fn live_on_mobile(&self, min: Min) -> Result<Vec<Action>> {
        self.tx.all(actions!("WHERE min = ? AND is_live ORDER BY id"), [min], action)
    }

    /// Gives the suspensions that are in force, and those that have lately ended, whose records may still come. One
    /// that the policy withdrew is left out, since it should never have held.
    pub fn suspensions(&self) -> Result<Vec<(Party, Suspension)>> {
        let sql = "
            SELECT
                target,
                measure ->> 'service' AS service,
                time,
                coalesce(iif(status = 'undone', finished, expires) - 1, ?1) AS last
            FROM actions
            WHERE kind = 'suspend'
                AND progress != ?2
                AND (is_live OR iif(status = 'undone', finished, expires) > unixepoch('now', '-60 days'))";
        self.tx.all(sql, (Timestamp::MAX, WITHDRAWN), |row| {
            let span = TimeRange { first: row.get("time")?, last: row.get("last")? };
            Ok((row.get("target")?, Suspension { service: row.get("service")?, span }))
        })
    }

    pub fn blocks(&self) -> Result<Vec<Action>> {
        self.tx.all(actions!("WHERE is_live AND kind LIKE 'block-%' ORDER BY id"), [], action)
    }

    pub fn due_to_expire(&self, now: Timestamp) -> Result<Vec<Action>> {
        self.tx.all(actions!("WHERE is_live AND expires <= ? LIMIT 1000"), [now], action)
    }

    /// Gives the line's latest SSD updates that succeeded under its present A-key, the newest first.
    pub fn successful_updates(&self, line: &Party) -> Result<Vec<SuccessfulUpdate>> {
        let sql = "
            SELECT finished, last_failure
            FROM actions
            WHERE target = ?1
                AND kind = 'ssd-update'
                AND status = 'succeeded'
                AND id > (SELECT coalesce(max(id), 0) FROM actions WHERE target = ?1 AND kind = 'new-a-key')
            ORDER BY id DESC
            LIMIT 10";
        self.tx.all(sql, [line], |row| {
            Ok(SuccessfulUpdate { time: row.get("finished")?, last_failure: row.get("last_failure")? })
        })
    }
}

impl ActionWriter<'_> {
    /// Adds the action, and gives its id.
    pub fn add(&self, action: &Action) -> Result<i64> {
        let Action { spec, target, min, status, progress, by, time, expires, case, is_live, .. } = action;
        let sql = "
            INSERT INTO actions (kind, measure, target, min, status, progress, by, time, expires, case_id, is_live)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
            RETURNING id";
        self.tx.value(sql, params![spec.kind(), spec, target, min, status, progress, by, time, expires, case, is_live])
    }

    /// Makes each blacklist action that is in force on the list end when its entry does.
    pub fn align_listings_with_entries(&self, list: &str) -> Result<()> {
        let sql = "
            UPDATE actions
            SET expires = entry.expires
            FROM list_entries AS entry
            WHERE is_live
                AND actions.kind = 'blacklist'
                AND measure ->> 'list' = ?1
                AND entry.list = ?1
                AND entry.kind = measure ->> 'entry'
                AND entry.value = target";
        self.tx.run(sql, [list])?;
        Ok(())
    }

    pub fn count_stopped(&self, block: i64, messages: u32) -> Result<()> {
        self.tx.run("UPDATE actions SET stopped = stopped + ? WHERE id = ?", (messages, block))?;
        Ok(())
    }

    /// Saves the action's status and progress. A time in `finished` ends it for good.
    pub fn advance(&self, id: i64, status: ActionStatus, progress: &str, finished: Option<Timestamp>) -> Result<()> {
        let sql = "
            UPDATE actions
            SET
                status = ?2,
                progress = ?3,
                finished = ?4,
                is_live = ?4 IS NULL,
                last_failure = (SELECT coalesce(max(id), 0) FROM auth_failures)
            WHERE id = ?1";
        self.tx.run(sql, (id, status, progress, finished))?;
        Ok(())
    }

    /// Notes who has seen to the action by other means, so that the hook need no longer be given it.
    pub fn settle_by_hand(&self, id: i64, by: &str) -> Result<()> {
        self.tx.run("UPDATE actions SET settled_by = ? WHERE id = ?", (by, id))?;
        self.tx.run("DELETE FROM deliveries WHERE action_id = ? AND state != 'delivered'", [id])?;
        Ok(())
    }
}
