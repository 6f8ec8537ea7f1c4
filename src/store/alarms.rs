//! Alarms, and the records that are their evidence.

use anyhow::Result;
use rusqlite::{Row, params};

use super::tx::subject;
use super::{count, limit};
use crate::model::{
    Alarm, Ambiguity, Candidate, CaseId, DialledPrefix, Finding, FindingId, Link, Party, Record, Rule, Standing,
    TimeRange, Timestamp,
};

#[derive(Clone, Debug, Default)]
pub struct AlarmFilter {
    pub subject: Option<Party>,
    pub rule: Option<Rule>,
    pub case: Option<CaseId>,
    pub limit: Option<u64>,
}

macro_rules! alarms {
    ($rest:literal) => {
        concat!(
            "SELECT id, rule, subject, time, last_time, count, score, fraud_type, reason, case_id FROM alarms ",
            $rest
        )
    };
}

fn alarm(row: &Row) -> rusqlite::Result<Alarm> {
    Ok(Alarm {
        id: row.get("id")?,
        rule: row.get("rule")?,
        subject: row.get("subject")?,
        span: TimeRange { first: row.get("time")?, last: row.get("last_time")? },
        count: count(row, "count")?,
        score: row.get("score")?,
        fraud_type: row.get("fraud_type")?,
        reason: row.get("reason")?,
        case: row.get("case_id")?,
    })
}

pub(super) fn record(row: &Row) -> rusqlite::Result<Record> {
    Ok(Record {
        id: row.get("reference")?,
        start: row.get("start")?,
        duration: row.get("duration")?,
        service: row.get("type")?,
        direction: row.get("direction")?,
        caller: row.get("caller")?,
        callee: row.get("callee")?,
        status: row.get("status")?,
        feature: row.get("feature")?,
        imsi: row.get("imsi")?,
        device: row.get("device")?,
        cell: row.get("cell")?,
        end_cell: row.get("end_cell")?,
        network: row.get("network")?,
        charge: row.get("charge")?,
        voucher: row.get("voucher")?,
        from_pbx: row.get("from_pbx")?,
        start_ambiguity: Ambiguity::None,
        dialled_prefix: DialledPrefix::default(),
    })
}

subject!(alarms: AlarmReader, AlarmWriter);

impl AlarmReader<'_> {
    pub fn get(&self, id: i64) -> Result<Alarm> {
        self.tx.one(alarms!("WHERE id = ?"), [id], alarm)
    }

    pub fn find(&self, id: i64) -> Result<Option<Alarm>> {
        self.tx.first(alarms!("WHERE id = ?"), [id], alarm)
    }

    /// Visits the alarms in time order.
    pub fn each(&self, filter: &AlarmFilter, mut visit: impl FnMut(Alarm) -> Result<()>) -> Result<()> {
        let sql = alarms!(
            "WHERE (?1 IS NULL OR subject = ?1) AND (?2 IS NULL OR rule = ?2) AND (?3 IS NULL OR case_id = ?3)
             ORDER BY time, subject, rule, topic
             LIMIT ?4"
        );
        self.tx.each(sql, (&filter.subject, filter.rule, filter.case, limit(filter.limit)), |row| visit(alarm(row)?))
    }

    /// Gives the strongest `most` of a case's alarms, strongest first.
    pub fn of_case(&self, case: CaseId, most: u32) -> Result<Vec<Alarm>> {
        let sql = alarms!("WHERE case_id = ? ORDER BY score DESC, time, subject, rule, topic LIMIT ?");
        self.tx.all(sql, (case, most), alarm)
    }

    /// Gives the case's alarms that were raised only because `by` had suspended a line or listed a value.
    pub fn echoes_of_actions_by(&self, by: &str, case: CaseId) -> Result<Vec<i64>> {
        let sql = "
            SELECT DISTINCT alarms.id
            FROM actions
            JOIN alarms USING (case_id)
            WHERE case_id = ?1
                AND by = ?2
                AND +is_live
                AND alarms.time >= actions.time
                AND CASE kind
                    WHEN 'suspend' THEN rule = 'unauthorized'
                        AND topic = 'suspended'
                        AND subject = target
                        AND NOT EXISTS (
                            SELECT 1
                            FROM subscribers
                            WHERE number = target AND subscribers.status = 'suspended'
                        )
                    WHEN 'blacklist' THEN rule = 'blacklist'
                        AND instr(reason, target || ' is on the list \"' || (measure ->> 'list') || '\"')
                END";
        self.tx.values(sql, (case, by))
    }

    /// Gives the subject's alarms that are in no case and touch `span`.
    pub fn loose(&self, subject: &Party, span: TimeRange) -> Result<Vec<Alarm>> {
        let sql = alarms!(
            "WHERE subject = ? AND +case_id IS NULL AND NOT is_set_aside AND last_time >= ? AND time <= ?
             ORDER BY id"
        );
        self.tx.all(sql, (subject, span.first, span.last), alarm)
    }

    /// Gives the alarms that a finding could belong to, newest first.
    pub fn candidates(&self, id: &FindingId, behaviour: &str) -> Result<Vec<Candidate>> {
        let sql = "
            SELECT
                alarms.id AS id,
                time,
                last_time,
                strongest,
                case_id,
                verdict,
                closed_through,
                EXISTS (SELECT 1 FROM findings WHERE alarm_id = alarms.id AND behaviour = ?) AS has_behaviour
            FROM alarms
            LEFT JOIN cases ON cases.id = case_id
            WHERE alarms.subject = ? AND rule = ? AND topic = ?
            ORDER BY alarms.id DESC";
        self.tx.all(sql, (behaviour, &id.subject, id.rule, &id.topic), |row| {
            let case: Option<CaseId> = row.get("case_id")?;
            let verdict = row.get("verdict")?;
            let standing = match (case, verdict) {
                (None, _) => Standing::NoCase,
                (Some(case), None) => Standing::OpenCase(case),
                (Some(_), Some(verdict)) => Standing::Closed { verdict, through: row.get("closed_through")? },
            };
            Ok(Candidate {
                id: row.get("id")?,
                span: TimeRange { first: row.get("time")?, last: row.get("last_time")? },
                strongest: row.get("strongest")?,
                has_behaviour: row.get("has_behaviour")?,
                standing,
            })
        })
    }

    /// Gives when the alarm's earliest evidence began, and the devices and ranges that its findings name.
    pub fn reach(&self, alarm: i64) -> Result<(Timestamp, Vec<Link>)> {
        let since = self.tx.value("SELECT since FROM alarms WHERE id = ?", [alarm])?;
        let sql = "
            SELECT DISTINCT value ->> 0 AS kind, value ->> 1 AS name
            FROM findings, json_each(links)
            WHERE alarm_id = ?";
        let links = self.tx.all(sql, [alarm], |row| Ok(Link { kind: row.get("kind")?, name: row.get("name")? }))?;
        Ok((since, links))
    }

    /// Gives the first `most` of the records that a case's alarms rest on.
    pub fn evidence_of_case(&self, case: CaseId, most: u32) -> Result<Vec<Record>> {
        let sql = "
            SELECT
                id, reference, start, duration, type, direction, caller, callee, status, feature, imsi, device,
                cell, end_cell, network, charge, voucher, from_pbx
            FROM evidence
            WHERE id IN (
                SELECT evidence_id
                FROM alarms
                JOIN findings ON alarm_id = alarms.id
                JOIN finding_evidence ON finding_id = findings.id
                WHERE case_id = ?
            )
            ORDER BY start, id
            LIMIT ?";
        self.tx.all(sql, (case, most), record)
    }
}

impl AlarmWriter<'_> {
    pub fn delete(&self, id: i64) -> Result<()> {
        self.tx.run("DELETE FROM alarms WHERE id = ?", [id])?;
        Ok(())
    }

    /// Adds an alarm with no findings yet.
    pub fn add(&self, finding: &Finding) -> Result<i64> {
        let Finding { id, time, since, fraud_type, .. } = finding;
        let sql = "
            INSERT INTO alarms (
                rule, subject, topic, time, last_time, since, count, strongest, score, fraud_type, reason
            )
            VALUES (?1, ?2, ?3, ?4, ?4, ?5, 0, 0, 0, ?6, '')
            RETURNING id";
        self.tx.value(sql, (id.rule, &id.subject, &id.topic, time, since, fraud_type))
    }

    pub(super) fn keep_evidence(&self, record: &Record) -> Result<i64> {
        let Record {
            start,
            duration,
            service,
            direction,
            caller,
            callee,
            status,
            feature,
            id,
            imsi,
            device,
            cell,
            end_cell,
            network,
            charge,
            voucher,
            from_pbx,
            start_ambiguity: _,
            dialled_prefix: _,
        } = record;
        let fingerprint = record.fingerprint();
        // A finding that is revised brings the same records again.
        if self.tx.first("SELECT 1 FROM evidence WHERE id = ?", [fingerprint], |_| Ok(()))?.is_some() {
            return Ok(fingerprint);
        }
        let sql = "
            INSERT INTO evidence (
                id, reference, start, duration, type, direction, caller, callee, status, feature, imsi, device,
                cell, end_cell, network, charge, voucher, from_pbx
            )
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        self.tx.run(
            sql,
            params![
                fingerprint,
                id,
                start,
                duration,
                service,
                direction,
                caller,
                callee,
                status,
                feature,
                imsi,
                device,
                cell,
                end_cell,
                network,
                charge,
                voucher,
                from_pbx
            ],
        )?;
        Ok(fingerprint)
    }
}
