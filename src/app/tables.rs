//! The tables that reports and the console's listings show.

use std::collections::VecDeque;

use anyhow::Result;

use super::subject::subject;
use super::{App, MobileFile, RuleStanding};
use crate::engine::ProfileLoader;
use crate::model::table::Kind::{Count, Decimal, Id, Identity, Money, Text, Time};
use crate::model::table::{Datum, Shape};
use crate::model::{DAY, Meter, Party, Record, TimeRange, Timestamp};
use crate::reference::ReferenceCache;
use crate::store::{Bucket, Question, ReadTx, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    Stored(Summary),
    Profiles,
    Rules,
    Mobiles,
    /// The newest action comes first.
    Actions,
    /// These are the records of the question's name, the newest first.
    Records,
}

/// What the overview shows besides its tables.
#[derive(Clone, Debug)]
pub struct Pulse {
    pub last_fed: Option<Timestamp>,
    /// The counts run up to the newest record's hour, the oldest first.
    pub alarms_by_hour: Vec<u64>,
}

impl Table {
    pub fn shape(self) -> Shape {
        match self {
            Self::Stored(summary) => summary.shape,
            Self::Profiles => Shape::list(
                "Profiles: a usual day",
                &[
                    ("number", Identity),
                    ("usage_group", Text),
                    ("days_learnt", Id),
                    ("calls", Decimal),
                    ("minutes", Decimal),
                    ("sms", Decimal),
                    ("abroad", Decimal),
                    ("spend", Decimal),
                    ("last_used", Time),
                ],
            ),
            Self::Rules => Shape::list(
                "Rules",
                &[
                    ("rule", Text),
                    ("alarms", Count),
                    ("cases", Count),
                    ("fraud", Count),
                    ("honest", Count),
                    ("true_percent", Id),
                    ("state", Text),
                ],
            ),
            Self::Mobiles => Shape::list(
                "Mobiles",
                &[
                    ("number", Identity),
                    ("min", Text),
                    ("esn", Identity),
                    ("a_key", Text),
                    ("ssd", Text),
                    ("updated", Time),
                ],
            ),
            Self::Actions => Shape::list(
                "Actions",
                &[
                    ("action", Id),
                    ("time", Time),
                    ("kind", Text),
                    ("target", Identity),
                    ("status", Text),
                    ("case", Id),
                    ("by", Text),
                    ("progress", Text),
                ],
            ),
            Self::Records => Shape::list(
                "Its records",
                &[
                    ("start", Time),
                    ("kind", Text),
                    ("caller", Identity),
                    ("callee", Identity),
                    ("seconds", Count),
                    ("device", Identity),
                    ("cell", Text),
                    ("charge", Money),
                ],
            ),
        }
    }
}

type Visit<'a> = &'a mut dyn FnMut(Vec<Datum>) -> Result<()>;

subject!(tables: TableQueries);

impl TableQueries<'_> {
    pub fn each_row(&self, table: Table, question: &Question, visit: Visit) -> Result<()> {
        match table {
            Table::Stored(summary) => self.app.store.read(|tx| tx.summaries().each_row(summary, question, visit)),
            Table::Profiles => self.app.store.read(|tx| profiles(tx, question, visit)),
            Table::Actions => self.app.store.read(|tx| actions(tx, question, visit)),
            Table::Records => records(self.app, question, visit),
            Table::Rules => self.app.rules().standings()?.iter().map(rule_row).try_for_each(visit),
            Table::Mobiles => self.app.mobiles().each(question.most, |file| visit(mobile_row(&file))),
        }
    }

    pub fn pulse(&self, hours: usize) -> Result<Pulse> {
        self.app.store.read(|tx| {
            let last = tx.meta().newest_record()?.unwrap_or_else(Timestamp::now);
            Ok(Pulse {
                last_fed: tx.summaries().last_fed()?,
                alarms_by_hour: tx.summaries().alarms_by_hour(last, hours)?,
            })
        })
    }
}

fn rule_row(standing: &RuleStanding) -> Vec<Datum> {
    let RuleStanding { rule, record, .. } = standing;
    vec![
        Datum::text(Some(rule)),
        Datum::count(record.alarms),
        Datum::count(record.cases),
        Datum::count(record.fraud),
        Datum::count(record.honest),
        standing.true_share().map_or(Datum::Absent, |share| Datum::Whole((100.0 * share).round() as i64)),
        Datum::Text(standing.state()),
    ]
}

fn mobile_row(MobileFile { mobile, state, line, .. }: &MobileFile) -> Vec<Datum> {
    vec![
        Datum::Text(line.to_string()),
        Datum::Text(mobile.min.to_string()),
        Datum::Text(mobile.esn.to_string()),
        Datum::Text(if mobile.a_key.is_some() { "present" } else { "none" }.into()),
        Datum::Text(state.ssd_status().to_string()),
        state.ssd_updated.map_or(Datum::Absent, Datum::Time),
    ]
}

fn actions(tx: &ReadTx, question: &Question, visit: Visit) -> Result<()> {
    tx.actions().each_newest_first(question.most, |action| {
        let action = action.seen_at(Timestamp::now());
        visit(vec![
            Datum::Whole(action.id),
            Datum::Time(action.time),
            Datum::text(Some(action.spec.kind())),
            Datum::text(Some(&action.target)),
            Datum::text(Some(action.status_word())),
            action.case.map_or(Datum::Absent, |case| Datum::Whole(case.0)),
            Datum::text(Some(&action.by)),
            Datum::Text(action.news()),
        ])
    })
}

fn profiles(tx: &ReadTx, question: &Question, visit: Visit) -> Result<()> {
    let cache = ReferenceCache::for_learning(tx)?;
    let mut left = question.most.unwrap_or(u64::MAX);
    for bucket in Bucket::all() {
        let mut lines = ProfileLoader::open(tx, bucket, &cache.learner())?.profiles(|_| true)?;
        lines.sort_by(|(one, _), (other, _)| one.cmp(other));
        for (line, profile) in lines {
            let day = cache.calendar.span(profile.day);
            if !profile.has_begun() || day.last < question.span.first {
                continue;
            }
            let usual = |meter, per_unit: f64| Datum::Decimal(f64::from(profile.usual[meter]) / per_unit);
            visit(vec![
                Datum::text(Some(line)),
                Datum::text(profile.group),
                Datum::Whole(profile.days_learnt.into()),
                usual(Meter::Calls, 1.0),
                usual(Meter::Seconds, 60.0),
                usual(Meter::Sms, 1.0),
                usual(Meter::Abroad, 1.0),
                usual(Meter::Spend, 100.0),
                Datum::Time(day.first),
            ])?;
            left = left.saturating_sub(1);
        }
        if left == 0 {
            break;
        }
    }
    Ok(())
}

/// A line's own records are quick to find. For any other identity the log's last days are searched.
fn records(app: &App, question: &Question, visit: Visit) -> Result<()> {
    const SEARCHED: i64 = 7 * DAY;
    const MAX_RECORDS: u64 = 100_000;

    let subject = Party::new(&question.name);
    let is_line = app.cluster().dispatching_to()?.is_some() || app.store.read(|tx| tx.log().has_line(&subject))?;
    let newest = app.store.read(|tx| tx.meta().newest_record())?.unwrap_or(Timestamp::MIN);
    let span = if is_line { TimeRange::ALL } else { TimeRange::since(newest - SEARCHED) };

    let mut newest_first = VecDeque::new();
    let keep = |record| {
        newest_first.push_front(record);
        newest_first.truncate(question.most.unwrap_or(MAX_RECORDS) as usize);
        Ok(())
    };
    let sent = app.records().sent_by_worker(&subject, span);
    let is_worker_silent = sent.is_err();
    match sent {
        Ok(sent) if !sent.is_empty() => sent.into_iter().try_for_each(keep)?,
        _ => app.records().each_logged(Some(&subject), span, None, keep)?,
    }

    // The rest of a look-up needs no worker, so this is a row and not an error.
    if is_worker_silent {
        let mut row = vec![Datum::Absent, Datum::Text("(its worker is not answering)".into())];
        row.resize(Table::Records.shape().columns.len(), Datum::Absent);
        visit(row)?;
    }
    newest_first.into_iter().map(record_row).try_for_each(visit)
}

fn record_row(record: Record) -> Vec<Datum> {
    vec![
        Datum::Time(record.start),
        Datum::Text(format!("{} {}", record.service, record.direction)),
        Datum::text(record.caller),
        Datum::text(record.callee),
        record.duration.map_or(Datum::Absent, |seconds| Datum::Whole(seconds.into())),
        Datum::text(record.device),
        Datum::text(record.cell),
        record.charge.map_or(Datum::Absent, Datum::Money),
    ]
}
