//! The tables that reports and the console's listings show.

use anyhow::Result;

use super::{App, RuleStanding};
use crate::engine::ProfileLoader;
use crate::model::table::Kind::{Count, Decimal, Id, Identity, Money, Text, Time};
use crate::model::table::{Datum, Shape};
use crate::model::{Meter, Party, Record, TimeRange, Timestamp};
use crate::reference::ReferenceCache;
use crate::store::{Bucket, Question, Summary, Tx};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    Stored(Summary),
    Profiles,
    Rules,
    Mobiles,
    /// Newest first.
    Actions,
    /// Of the question's name, newest first.
    Records,
}

/// What the overview shows besides its tables.
#[derive(Clone, Debug)]
pub struct Pulse {
    pub last_fed: Option<Timestamp>,
    /// Up to the newest record, oldest first.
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

impl App {
    pub fn each_row(&self, table: Table, question: &Question, visit: Visit) -> Result<()> {
        match table {
            Table::Stored(summary) => self.store.read(|tx| tx.each_row(summary, question, visit)),
            Table::Profiles => self.store.read(|tx| profiles(tx, question, visit)),
            Table::Actions => self.store.read(|tx| actions(tx, question, visit)),
            Table::Records => records(self, question, visit),
            Table::Rules => self.rules()?.iter().try_for_each(|standing @ RuleStanding { rule, record, .. }| {
                let share =
                    standing.true_share().map_or(Datum::Absent, |share| Datum::Whole((100.0 * share).round() as i64));
                let counts = [record.alarms, record.cases, record.fraud, record.honest].map(Datum::count);
                visit(
                    [Datum::text(Some(rule))]
                        .into_iter()
                        .chain(counts)
                        .chain([share, Datum::Text(standing.state())])
                        .collect(),
                )
            }),
            Table::Mobiles => self.each_mobile(question.most, |file| {
                let key = if file.mobile.a_key.is_some() { "present" } else { "none" };
                let texts = [
                    file.line.to_string(),
                    file.mobile.min.to_string(),
                    file.mobile.esn.to_string(),
                    key.into(),
                    file.state.ssd_status().to_string(),
                ];
                visit(
                    texts
                        .map(Datum::Text)
                        .into_iter()
                        .chain([file.state.ssd_updated.map_or(Datum::Absent, Datum::Time)])
                        .collect(),
                )
            }),
        }
    }

    pub fn pulse(&self, hours: usize) -> Result<Pulse> {
        self.store.read(|tx| {
            let last = tx.newest_record()?.unwrap_or_else(Timestamp::now);
            Ok(Pulse { last_fed: tx.last_fed()?, alarms_by_hour: tx.alarms_by_hour(last, hours)? })
        })
    }
}

fn actions(tx: &Tx, question: &Question, visit: Visit) -> Result<()> {
    tx.each_action_newest_first(question.most, |action| {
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

fn profiles(tx: &Tx, question: &Question, visit: Visit) -> Result<()> {
    let cache = ReferenceCache::for_learning(tx)?;
    let mut left = question.most.unwrap_or(u64::MAX);
    for bucket in Bucket::all() {
        let mut lines = ProfileLoader::open(tx, bucket, &cache.learner())?.profiles(|_| true)?;
        lines.sort_by(|a, b| a.0.cmp(&b.0));
        for (line, profile) in lines {
            let day = cache.calendar.span(profile.day);
            if !profile.has_begun() || day.last < question.span.first {
                continue;
            }
            let meters = [
                (Meter::Calls, 1.0),
                (Meter::Seconds, 60.0),
                (Meter::Sms, 1.0),
                (Meter::Abroad, 1.0),
                (Meter::Spend, 100.0),
            ];
            let usual = meters.map(|(meter, unit)| Datum::Decimal(f64::from(profile.usual[meter]) / unit));
            let facts = [Datum::text(Some(line)), Datum::text(profile.group), Datum::Whole(profile.days_learnt.into())];
            visit(facts.into_iter().chain(usual).chain([Datum::Time(day.first)]).collect())?;
            left = left.saturating_sub(1);
        }
        if left == 0 {
            break;
        }
    }
    Ok(())
}

/// A line's own are quick to find. For any other identity the log's last days are searched.
fn records(app: &App, question: &Question, visit: Visit) -> Result<()> {
    const SEARCHED: i64 = 7 * crate::model::DAY;
    let (subject, mut found) = (Party::new(&question.name), std::collections::VecDeque::new());
    let is_line = app.dispatching_to()?.is_some() || app.store.read(|tx| tx.has_line(&subject))?;
    let newest = app.store.read(|tx| tx.newest_record())?.unwrap_or(Timestamp::MIN);
    let (span, most) =
        (if is_line { TimeRange::ALL } else { TimeRange::since(newest - SEARCHED) }, question.most.unwrap_or(100_000));
    let sent = app.records_from_worker(&subject, span);
    let mut keep = |record| {
        found.push_front(record);
        found.truncate(most as usize);
        Ok(())
    };
    match sent {
        Ok(sent) if !sent.is_empty() => sent.into_iter().try_for_each(keep)?,
        unsent => {
            app.each_logged_record(Some(&subject), span, None, &mut keep)?;
            // The rest of a look-up needs no worker, so this is a row and not an error.
            if unsent.is_err() {
                let mut row = vec![Datum::Absent; Table::Records.shape().columns.len()];
                row[1] = Datum::Text("(its worker is not answering)".into());
                visit(row)?;
            }
        }
    }
    found.into_iter().try_for_each(
        |Record { start, service, direction, caller, callee, duration, device, cell, charge, .. }| {
            let (seconds, charge) = (duration.map(|seconds| Datum::Whole(seconds.into())), charge.map(Datum::Money));
            visit(vec![
                Datum::Time(start),
                Datum::Text(format!("{service} {direction}")),
                Datum::text(caller),
                Datum::text(callee),
                seconds.unwrap_or(Datum::Absent),
                Datum::text(device),
                Datum::text(cell),
                charge.unwrap_or(Datum::Absent),
            ])
        },
    )
}
