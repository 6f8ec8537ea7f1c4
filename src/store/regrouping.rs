//! Merging cases, and moving alarms between them.

use anyhow::Result;

use super::tx::subject;
use crate::model::{Alarm, CaseId, FraudType, Timestamp};

subject!(regrouping: RegroupingReader, RegroupingWriter);

impl RegroupingReader<'_> {
    /// Gives each of a case's alarms with the names of its subject and links. The case's own subject comes first.
    pub fn alarm_names(&self, case: CaseId) -> Result<Vec<(i64, Vec<String>)>> {
        let sql = "
            SELECT id, subject
            FROM alarms
            WHERE case_id = ?1
            ORDER BY subject != (SELECT subject FROM cases WHERE id = ?1), id";
        let subjects = self.tx.all(sql, [case], |row| Ok((row.get("id")?, row.get("subject")?)))?;

        let mut alarms = Vec::new();
        for (alarm, subject) in subjects {
            let (_, links) = self.tx.alarms().reach(alarm)?;
            let mut names: Vec<_> = links.into_iter().map(|link| link.name).collect();
            names.push(subject);
            alarms.push((alarm, names));
        }
        Ok(alarms)
    }

    pub fn merged_into(&self, case: CaseId) -> Result<Option<CaseId>> {
        self.tx.first_value("SELECT into_case FROM merges WHERE case_id = ?", [case])
    }

    /// Gives the first hundred cases that were merged into this one.
    pub fn merged_from(&self, case: CaseId) -> Result<Vec<CaseId>> {
        self.tx.values("SELECT case_id FROM merges WHERE into_case = ? ORDER BY case_id LIMIT 100", [case])
    }
}

impl RegroupingWriter<'_> {
    /// Gives `into` all that `case` has, and removes `case`.
    pub fn merge_case(&self, case: CaseId, into: CaseId) -> Result<()> {
        let steps = [
            "UPDATE alarms SET case_id = ?2 WHERE case_id = ?1",
            "UPDATE actions SET case_id = ?2 WHERE case_id = ?1",
            "UPDATE OR IGNORE marked_calls SET case_id = ?2 WHERE case_id = ?1",
            "UPDATE merges SET into_case = ?2 WHERE into_case = ?1",
            "INSERT INTO merges (case_id, into_case) VALUES (?1, ?2)",
            "INSERT INTO case_members (id, case_id, member, kind, since, exposure)
             SELECT NULL, ?2, member, kind, since, exposure
             FROM case_members
             WHERE case_id = ?1
             ORDER BY id
             ON CONFLICT DO UPDATE
             SET kind = excluded.kind, since = excluded.since, exposure = excluded.exposure
             WHERE excluded.since < coalesce(since, excluded.since + 1)",
            "UPDATE cases
             SET
                 opened = min(opened, (SELECT opened FROM cases WHERE id = ?1)),
                 assignee = coalesce(assignee, (SELECT assignee FROM cases WHERE id = ?1))
             WHERE id = ?2",
        ];
        for sql in steps {
            self.tx.run(sql, (case, into))?;
        }
        self.tx.cases().delete(case)?;
        self.sum_exposure(into)
    }

    /// Leaves an alarm in no case, free to join another.
    pub fn loosen_alarm(&self, alarm: i64) -> Result<()> {
        self.tx.run("UPDATE alarms SET case_id = NULL WHERE id = ?", [alarm])?;
        Ok(())
    }

    /// Makes a case's subject its earliest line, so that it does not depend on which alarm came first. With
    /// `sheds`, the members that no finding names any longer leave it.
    pub fn realign_case(&self, case: CaseId, sheds: bool) -> Result<()> {
        if sheds {
            self.remove_unnamed_members(case)?;
        }

        let sql = "SELECT since, member FROM case_members WHERE case_id = ? AND kind = 'line'";
        let lines: Vec<(Timestamp, String)> =
            self.tx.all(sql, [case], |row| Ok((row.get("since")?, row.get("member")?)))?;
        let Some((_, earliest)) = lines.into_iter().min() else { return Ok(()) };
        self.tx.run("UPDATE cases SET subject = ?2 WHERE id = ?1 AND subject != ?2", (case, earliest))?;
        Ok(())
    }

    /// A line with no alarm left becomes a mere number, which stays only if a finding links to it.
    fn remove_unnamed_members(&self, case: CaseId) -> Result<()> {
        let sql = "
            UPDATE case_members
            SET kind = 'number', since = NULL, exposure = 0
            WHERE case_id = ?1 AND kind = 'line' AND member NOT IN (SELECT subject FROM alarms WHERE case_id = ?1)";
        if self.tx.run(sql, [case])? > 0 {
            self.sum_exposure(case)?;
        }

        let sql = "
            DELETE FROM case_members
            WHERE case_id = ?1
                AND kind != 'line'
                AND member NOT IN (
                    SELECT value ->> 1
                    FROM alarms
                    JOIN findings ON alarm_id = alarms.id, json_each(links)
                    WHERE case_id = ?1
                )";
        self.tx.run(sql, [case])?;
        Ok(())
    }

    fn sum_exposure(&self, case: CaseId) -> Result<()> {
        let sql = "
            UPDATE cases
            SET exposure = (SELECT CAST(total(exposure) AS INTEGER) FROM case_members WHERE case_id = ?1)
            WHERE id = ?1";
        self.tx.run(sql, [case])?;
        Ok(())
    }

    /// Sets an alarm aside for good. A line with no other alarm in the case leaves it too.
    pub fn take_alarm_out(&self, alarm: &Alarm, case: CaseId) -> Result<()> {
        self.tx.run("UPDATE alarms SET case_id = NULL, is_set_aside = 1 WHERE id = ?", [alarm.id])?;
        let sql = "
            DELETE FROM case_members
            WHERE case_id = ?1
                AND member = ?2
                AND member != (SELECT subject FROM cases WHERE id = ?1)
                AND NOT EXISTS (SELECT 1 FROM alarms WHERE case_id = ?1 AND subject = ?2)";
        self.tx.run(sql, (case, &alarm.subject))?;
        self.sum_exposure(case)
    }

    /// Sets the case's fraud type, which its alarms then no longer change.
    pub fn fix_fraud_type(&self, case: CaseId, fraud_type: &FraudType) -> Result<()> {
        self.tx.run("UPDATE cases SET fraud_type = ?, type_is_fixed = 1 WHERE id = ?", (fraud_type, case))?;
        Ok(())
    }
}
