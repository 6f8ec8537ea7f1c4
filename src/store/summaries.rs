//! The tables of reports and listings that SQL can make alone.
//!
//! In each, `:first` and `:last` are the period, `:cases` a JSON list of ids, `:name` a subject or a
//! list, `:high` and the like a severity's least score, and `local_day` a time's date in the report's zone.

use anyhow::Result;
use rusqlite::Row;
use rusqlite::functions::FunctionFlags;

use super::count;
use super::domains::resolution_state;
use super::tx::subject;
use crate::model::table::{Datum, Kind, Shape};
use crate::model::{CaseId, HOUR, Severity, TimeRange, Timestamp, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    pub shape: Shape,
    sql: &'static str,
}

/// What a table is asked about.
#[derive(Clone, Debug)]
pub struct Question {
    pub span: TimeRange,
    pub zone: Zone,
    pub cases: Vec<CaseId>,
    pub name: String,
    pub most: Option<u64>,
}

macro_rules! severity {
    () => {
        "CASE
            WHEN score < :medium THEN 'low'
            WHEN score < :high THEN 'medium'
            WHEN score < :critical THEN 'high'
            ELSE 'critical'
        END"
    };
}

/// Declares each [`Summary`] as `NAME = list "Title" [column: Kind, ...] "SQL";`, or with `chart` for `list`.
/// The statement must give each column under the name that it has in the brackets.
macro_rules! summaries {
    ($($name:ident = $form:ident $title:literal [$($column:ident: $kind:ident),+] $($sql:expr),+;)+) => {
        impl Summary {
            $(pub const $name: Self = Self {
                shape: Shape::$form($title, &[$((stringify!($column), Kind::$kind)),+]),
                sql: concat!($($sql),+),
            };)+
        }
    };
}

summaries! {
    CASES = list "Cases" [
        case: Id, subject: Identity, name: Text, fraud_type: Text, severity: Text, status: Text, assignee: Text,
        opened: Time, exposure: Money, reason: Text
    ] "
        SELECT
            id AS \"case\",
            subject,
            name,
            fraud_type,
            ", severity!(), " AS severity,
            coalesce(verdict, 'open') AS status,
            assignee,
            opened,
            exposure,
            reason
        FROM cases
        LEFT JOIN subscribers ON number = subject
        WHERE id IN (SELECT value FROM json_each(:cases))
        ORDER BY score DESC, exposure DESC, id";

    CASE_ALARMS = list "Alarms" [
        case: Id, time: Time, rule: Text, subject: Identity, severity: Text, fired: Count, reason: Text
    ] "
        SELECT case_id AS \"case\", time, rule, subject, ", severity!(), " AS severity, count AS fired, reason
        FROM alarms
        WHERE case_id IN (SELECT value FROM json_each(:cases))
        ORDER BY case_id, score DESC, time";

    CASE_EVIDENCE = list "Evidence" [
        case: Id, start: Time, kind: Text, caller: Identity, callee: Identity, seconds: Count, device: Identity,
        cell: Text, charge: Money
    ] "
        SELECT case_id AS \"case\", start, type AS kind, caller, callee, duration AS seconds, device, cell, charge
        FROM evidence
        JOIN (
            SELECT DISTINCT case_id, evidence_id
            FROM alarms
            JOIN findings ON alarm_id = alarms.id
            JOIN finding_evidence ON finding_id = findings.id
            WHERE case_id IN (SELECT value FROM json_each(:cases))
        ) ON evidence.id = evidence_id
        ORDER BY case_id, start";

    CASE_HISTORY = list "History" [case: Id, time: Time, by: Text, action: Text, detail: Text] "
        SELECT value AS \"case\", time, by, action, detail
        FROM json_each(:cases)
        JOIN audit ON target = 'case ' || value
        ORDER BY value, audit.id";

    MEMBERS = list "Linked" [member: Identity, kind: Text, name: Text, since: Time, exposure: Money] "
        SELECT member, kind, name, since, iif(since IS NULL, NULL, exposure) AS exposure
        FROM case_members
        LEFT JOIN subscribers ON number = member
        WHERE case_id IN (SELECT value FROM json_each(:cases)) AND kind != 'tie'
        ORDER BY since IS NULL, id";

    ARCHIVE = list "Closed cases" [
        case: Id, subject: Identity, name: Text, fraud_type: Text, verdict: Text, opened: Time, closed: Time,
        exposure: Money, reason: Text
    ] "
        SELECT id AS \"case\", subject, name, fraud_type, verdict, opened, closed, exposure, reason
        FROM cases
        LEFT JOIN subscribers ON number = subject
        WHERE closed BETWEEN :first AND :last
        ORDER BY closed DESC, id";

    RESOLUTIONS = chart "Resolution by fraud type" [
        fraud_type: Text, cases: Count, open: Count, fraud: Count, honest: Count, mean_hours: Decimal,
        confirmed_loss: Money
    ] "
        SELECT
            fraud_type,
            count(*) AS cases,
            sum(verdict IS NULL) AS open,
            sum(verdict IS 'fraud') AS fraud,
            sum(verdict IS 'honest') AS honest,
            avg(max(closed - opened, 0)) / 3600 AS mean_hours,
            CAST(total(exposure) FILTER (WHERE verdict = 'fraud') AS INTEGER) AS confirmed_loss
        FROM cases
        WHERE opened BETWEEN :first AND :last
        GROUP BY fraud_type
        ORDER BY cases DESC, fraud_type";

    RESOLUTION_DETAIL = list "Each case's resolution" [
        case: Id, subject: Identity, fraud_type: Text, status: Text, assignee: Text, opened: Time, closed: Time,
        hours: Decimal, closed_by: Text, actions: Count, exposure: Money
    ] "
        SELECT
            id AS \"case\",
            subject,
            fraud_type,
            coalesce(verdict, 'open') AS status,
            assignee,
            opened,
            closed,
            max(closed - opened, 0) / 3600.0 AS hours,
            (
                SELECT by
                FROM audit
                WHERE target = 'case ' || cases.id AND action = 'close' AND verdict IS NOT NULL
                ORDER BY id DESC
            ) AS closed_by,
            (SELECT count(*) FROM actions WHERE case_id = cases.id) AS actions,
            exposure
        FROM cases
        WHERE opened BETWEEN :first AND :last
        ORDER BY id";

    FRAUD_TYPES = chart "Cases by fraud type" [
        fraud_type: Text, cases: Count, critical: Count, high: Count, lesser: Count, exposure: Money
    ] "
        SELECT
            fraud_type,
            count(*) AS cases,
            sum(score >= :critical) AS critical,
            sum(score BETWEEN :high AND :critical - 1) AS high,
            sum(score < :high) AS lesser,
            CAST(total(exposure) AS INTEGER) AS exposure
        FROM cases
        WHERE opened BETWEEN :first AND :last
        GROUP BY fraud_type
        ORDER BY cases DESC, fraud_type";

    OPEN_BY_TYPE = chart "Open cases" [
        fraud_type: Text, cases: Count, critical: Count, high: Count, lesser: Count, exposure: Money
    ] "
        SELECT
            fraud_type,
            count(*) AS cases,
            sum(score >= :critical) AS critical,
            sum(score BETWEEN :high AND :critical - 1) AS high,
            sum(score < :high) AS lesser,
            CAST(total(exposure) AS INTEGER) AS exposure
        FROM cases
        WHERE verdict IS NULL
        GROUP BY fraud_type
        ORDER BY cases DESC, fraud_type";

    DAYS = chart "Alarms and cases by day" [day: Text, alarms: Count, in_cases: Count, cases_opened: Count] "
        SELECT
            local_day(time) AS day,
            sum(alarm) AS alarms,
            sum(in_case) AS in_cases,
            sum(1 - alarm) AS cases_opened
        FROM (
            SELECT time, 1 AS alarm, case_id IS NOT NULL AS in_case
            FROM alarms
            UNION ALL SELECT opened, 0, 0
            FROM cases
        )
        WHERE time BETWEEN :first AND :last
        GROUP BY day
        ORDER BY day";

    RULE_CASES = list "Alarms and their cases, by rule" [
        rule: Text, alarms: Count, in_no_case: Count, in_open: Count, in_fraud: Count, in_honest: Count
    ] "
        SELECT
            rule,
            count(*) AS alarms,
            sum(case_id IS NULL) AS in_no_case,
            sum(case_id IS NOT NULL AND verdict IS NULL) AS in_open,
            sum(verdict IS 'fraud') AS in_fraud,
            sum(verdict IS 'honest') AS in_honest
        FROM alarms
        LEFT JOIN cases ON cases.id = case_id
        WHERE time BETWEEN :first AND :last
        GROUP BY rule
        ORDER BY alarms DESC, rule";

    ALARM_TYPES = chart "Alarms by type" [
        rule: Text, alarms: Count, critical: Count, high: Count, medium: Count, low: Count, fired: Count
    ] "
        SELECT
            rule,
            count(*) AS alarms,
            sum(score >= :critical) AS critical,
            sum(score BETWEEN :high AND :critical - 1) AS high,
            sum(score BETWEEN :medium AND :high - 1) AS medium,
            sum(score < :medium) AS low,
            sum(count) AS fired
        FROM alarms
        WHERE time BETWEEN :first AND :last
        GROUP BY rule
        ORDER BY alarms DESC, rule";

    PATTERNS = chart "Hits by pattern" [pattern: Text, alarms: Count, lines: Count, in_cases: Count] "
        SELECT topic AS pattern, count(*) AS alarms, count(DISTINCT subject) AS lines, count(case_id) AS in_cases
        FROM alarms
        WHERE rule = 'pattern' AND time BETWEEN :first AND :last
        GROUP BY pattern
        ORDER BY alarms DESC, pattern";

    PATTERN_HITS = list "Each hit" [pattern: Text, time: Time, subject: Identity, case: Id, reason: Text] "
        SELECT topic AS pattern, time, subject, case_id AS \"case\", reason
        FROM alarms
        WHERE rule = 'pattern' AND time BETWEEN :first AND :last
        ORDER BY pattern, time";

    GROUP_MOVES = list "Moves between usage groups" [number: Identity, time: Time, was: Text, became: Text] "
        SELECT line AS number, time, was, became
        FROM group_moves
        WHERE time BETWEEN :first AND :last
        ORDER BY time, line";

    FRAUDULENT_CALLS = list "Calls to take off the bill" [
        case: Id, id: Text, start: Time, kind: Text, caller: Identity, name: Text, callee: Identity, seconds: Count,
        cost: Money
    ] "
        SELECT
            max(case_id) AS \"case\",
            reference AS id,
            start,
            type AS kind,
            caller,
            name,
            callee,
            duration AS seconds,
            cost
        FROM marked_calls
        JOIN evidence ON evidence.id = evidence_id
        JOIN cases ON cases.id = case_id
        LEFT JOIN subscribers ON number = caller
        WHERE is_fraud AND verdict = 'fraud' AND start BETWEEN :first AND :last
        GROUP BY evidence_id
        ORDER BY caller, start";

    LOADS = list "Loads" [
        began: Time, source: Text, by: Text, stored: Count, duplicates: Count, rejected: Count, last_line: Id,
        last_commit: Time
    ] "
        SELECT time AS began, source, by, stored, duplicates, rejected, line AS last_line, updated AS last_commit
        FROM loads
        WHERE time BETWEEN :first AND :last
        ORDER BY id DESC";

    SUBSCRIBERS = chart "Subscribers on file" [subscriber_group: Text, lines: Count, suspended: Count] "
        SELECT
            coalesce(\"group\", '(none)') AS subscriber_group,
            count(*) AS lines,
            sum(status = 'suspended') AS suspended
        FROM subscribers
        GROUP BY subscriber_group
        ORDER BY lines DESC, subscriber_group";

    FAILURES = chart "Authentication failures" [report: Text, failures: Count, in_outages: Count] "
        SELECT report, count(*) AS failures, sum(in_outage) AS in_outages
        FROM auth_failures
        WHERE time BETWEEN :first AND :last
        GROUP BY report
        ORDER BY failures DESC, report";

    FAILING_LINES = list "The lines that failed most" [number: Identity, failures: Count, last: Time] "
        SELECT subscriber AS number, count(*) AS failures, max(time) AS last
        FROM auth_failures
        WHERE NOT in_outage AND time BETWEEN :first AND :last
        GROUP BY number
        ORDER BY failures DESC, number
        LIMIT 100";

    PROCEDURES = list "Procedures ordered" [kind: Text, status: Text, actions: Count] "
        SELECT kind, status, count(*) AS actions
        FROM actions
        WHERE kind IN ('ssd-update', 'unique-challenge', 'new-a-key', 'update-count')
            AND time BETWEEN :first AND :last
        GROUP BY kind, status";

    CENTRE_EVENTS = list "Roamer verification, PINs and missing keys" [event: Text, times: Count] "
        SELECT event, sum(count) AS times
        FROM centre_counts
        WHERE period BETWEEN :first AND :last
        GROUP BY event
        ORDER BY event";

    MOBILES_NOW = list "Mobiles and restrictions now" [what: Text, lines: Id] "
        SELECT 'provisioned' AS what, count(*) AS lines
        FROM mobiles
        UNION ALL SELECT 'with no A-key', count(*)
        FROM mobiles
        WHERE a_key IS NULL
        UNION ALL SELECT 'with a PIN', count(*)
        FROM mobiles
        WHERE pin IS NOT NULL
        UNION ALL SELECT 'under a PIN lock', count(DISTINCT target)
        FROM actions
        WHERE is_live AND kind = 'pin-lock' AND coalesce(expires > unixepoch(), 1)
        UNION ALL SELECT 'under roamer verification', count(DISTINCT target)
        FROM actions
        WHERE is_live AND kind = 'verify-roamer' AND coalesce(expires > unixepoch(), 1)";

    OFFENCES = chart "Rejections and gathering" [offence: Text, messages: Count, alarms: Count] "
        SELECT topic AS offence, sum(count) AS messages, count(*) AS alarms
        FROM alarms
        WHERE rule = 'sms-spoofing' AND time <= :last AND last_time >= :first
        GROUP BY offence
        ORDER BY messages DESC, offence";

    CULPRITS = list "Addresses behind them" [address: Identity, messages: Count, case: Id, last: Time] "
        SELECT subject AS address, sum(count) AS messages, max(case_id) AS \"case\", max(last_time) AS last
        FROM alarms
        WHERE rule = 'sms-spoofing' AND time <= :last AND last_time >= :first
        GROUP BY address
        ORDER BY messages DESC, address";

    BLOCKS = list "Blocks" [
        action: Id, kind: Text, target: Identity, status: Text, stopped: Count, by: Text, time: Time, expires: Time
    ] "
        SELECT
            id AS action,
            kind,
            target,
            iif(is_live AND expires <= unixepoch(), 'expired', status) AS status,
            stopped,
            by,
            time,
            expires
        FROM actions
        WHERE kind LIKE 'block-%' AND time BETWEEN :first AND :last
        ORDER BY id DESC";

    ANALYSTS = chart "Analysts" [
        analyst: Text, changes: Count, closed_fraud: Count, closed_honest: Count, reopened: Count, notes: Count,
        actions: Count, last: Time
    ] "
        SELECT
            by AS analyst,
            count(*) AS changes,
            sum(action = 'close' AND detail LIKE 'as fraud%') AS closed_fraud,
            sum(action = 'close' AND detail LIKE 'as honest%') AS closed_honest,
            sum(action = 'reopen') AS reopened,
            sum(action = 'note') AS notes,
            (SELECT count(*) FROM actions WHERE by = audit.by AND time BETWEEN :first AND :last) AS actions,
            max(time) AS last
        FROM audit
        WHERE by NOT IN ('centinela', 'policy') AND time BETWEEN :first AND :last
        GROUP BY analyst
        ORDER BY changes DESC, analyst";

    ALARMS = list "Alarms" [time: Time, rule: Text, subject: Identity, severity: Text, case: Id, reason: Text] "
        SELECT time, rule, subject, ", severity!(), " AS severity, case_id AS \"case\", reason
        FROM alarms
        ORDER BY time DESC, id DESC";

    ALARMS_OF = list "Its alarms" [time: Time, rule: Text, severity: Text, case: Id, reason: Text] "
        SELECT time, rule, ", severity!(), " AS severity, case_id AS \"case\", reason
        FROM alarms
        WHERE subject = :name
        ORDER BY time DESC";

    CASES_OF = list "Its cases" [case: Id, fraud_type: Text, status: Text, opened: Time, exposure: Money] "
        SELECT case_id AS \"case\", fraud_type, coalesce(verdict, 'open') AS status, opened, cases.exposure
        FROM case_members
        JOIN cases ON cases.id = case_id
        WHERE member = :name
        ORDER BY case_id DESC";

    ALIASES_OF = list "Aliases" [line: Identity, alias: Text, address: Identity, made: Time, ended: Time] "
        SELECT line, number AS alias, address, made, ended
        FROM aliases
        WHERE line = :name OR address = :name
        ORDER BY made DESC";

    DOMAINS_OF = list "Domain" [number: Identity, domain: Text, state: Text, expires: Time, entry: Text] "
        SELECT number, domain, ", resolution_state!(), " AS state, expires, uri AS entry
        FROM resolutions
        WHERE number = :name OR domain = :name
        ORDER BY issued DESC";

    ON_FILE = list "On file" [
        number: Identity, name: Text, status: Text, plan: Text, imsi: Identity, device: Identity
    ] "
        SELECT
            number,
            name,
            coalesce(
                (
                    SELECT 'suspended: ' || group_concat(measure ->> 'service', ', ')
                    FROM actions
                    WHERE target = number AND kind = 'suspend' AND is_live AND coalesce(expires > unixepoch(), 1)
                ),
                status
            ) AS status,
            plan,
            imsi,
            device
        FROM subscribers
        WHERE number = :name OR imsi = :name OR min = :name";

    LISTS = list "Lists" [list: Text, purpose: Text, fraud_type: Text, entries: Count] "
        SELECT name AS list, purpose, fraud_type, (SELECT count(*) FROM list_entries WHERE list = name) AS entries
        FROM lists
        ORDER BY list";

    LIST_ENTRIES = list "Entries" [kind: Text, value: Identity, expires: Time, note: Text] "
        SELECT kind, value, expires, note
        FROM list_entries
        WHERE list = :name
        ORDER BY kind, value";

    REJECTED = list "Rejected rows" [file: Text, line: Id, cause: Text, text: Text] "
        SELECT source AS file, line, cause, text
        FROM rejected_rows
        ORDER BY id DESC";

    AUDIT = list "Audit" [time: Time, by: Text, what: Text, target: Text, detail: Text] "
        SELECT time, by, action AS what, target, detail
        FROM audit
        ORDER BY id DESC";
}

fn datum(row: &Row, column: usize, kind: Kind) -> rusqlite::Result<Datum> {
    let datum = match kind {
        Kind::Text | Kind::Identity => row.get::<_, Option<_>>(column)?.map(Datum::Text),
        Kind::Count | Kind::Id => row.get::<_, Option<_>>(column)?.map(Datum::Whole),
        Kind::Decimal => row.get::<_, Option<_>>(column)?.map(Datum::Decimal),
        Kind::Money => row.get::<_, Option<_>>(column)?.map(Datum::Money),
        Kind::Time => row.get::<_, Option<_>>(column)?.map(Datum::Time),
    };
    Ok(datum.unwrap_or(Datum::Absent))
}

subject!(summaries: SummaryReader);

impl SummaryReader<'_> {
    pub fn each_row(
        &self,
        summary: Summary,
        question: &Question,
        visit: &mut dyn FnMut(Vec<Datum>) -> Result<()>,
    ) -> Result<()> {
        if summary.sql.contains("local_day") {
            let zone = question.zone;
            self.tx.sql.create_scalar_function("local_day", 1, FunctionFlags::SQLITE_UTF8, move |call| {
                Ok(Timestamp(call.get(0)?).in_zone(zone).date_naive().to_string())
            })?;
        }
        let mut statement = self.tx.sql.prepare(summary.sql)?;

        // The names are looked up once, since an export may have millions of rows.
        let mut columns = Vec::new();
        for &(name, kind) in summary.shape.columns {
            columns.push((statement.column_index(name)?, kind));
        }

        let cases = serde_json::to_string(&question.cases)?;
        let medium = *Severity::Medium.scores().start();
        let high = *Severity::High.scores().start();
        let critical = *Severity::Critical.scores().start();
        let parameters: [(_, &dyn rusqlite::ToSql); 7] = [
            (":medium", &medium),
            (":high", &high),
            (":critical", &critical),
            (":first", &question.span.first),
            (":last", &question.span.last),
            (":cases", &cases),
            (":name", &question.name),
        ];
        let used: Vec<_> = parameters.into_iter().filter(|(name, _)| summary.sql.contains(name)).collect();

        let mut rows = statement.query(used.as_slice())?;
        let mut left = question.most.unwrap_or(u64::MAX);
        while let Some(row) = rows.next()?
            && left > 0
        {
            let data = columns.iter().map(|&(column, kind)| datum(row, column, kind));
            visit(data.collect::<Result<_, _>>()?)?;
            left -= 1;
        }
        Ok(())
    }

    /// Gives how many alarms began in each of the `hours` hours up to `last`, oldest first.
    pub fn alarms_by_hour(&self, last: Timestamp, hours: usize) -> Result<Vec<u64>> {
        let first = last - hours as i64 * HOUR + 1;
        let sql = "
            SELECT (time - ?1) / 3600 AS hour, count(*) AS alarms
            FROM alarms
            WHERE time BETWEEN ?1 AND ?2
            GROUP BY hour";
        let mut counts = vec![0; hours];
        self.tx.each(sql, (first, last), |row| {
            counts[count(row, "hour")? as usize] = count(row, "alarms")?;
            Ok(())
        })?;
        Ok(counts)
    }

    /// Gives when an ingest last committed.
    pub fn last_fed(&self) -> Result<Option<Timestamp>> {
        self.tx.value("SELECT max(updated) FROM (SELECT updated FROM loads ORDER BY id DESC LIMIT 1000)", [])
    }
}
