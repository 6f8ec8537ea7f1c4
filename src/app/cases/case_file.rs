//! Everything about one case, gathered for a screen or a report.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::app::rules::habits;
use crate::app::{App, Habits, Presentation};
use crate::cases::Recommendation;
use crate::model::{
    Action, Alarm, AuditEntry, Case, CaseId, CellId, CellSite, DAY, Exchange, Mobile, MobileState, Money, Record, Rule,
    StoredFailure, Subscriber, TimeRange, Timestamp,
};
use crate::reference::ReferenceCache;
use crate::rules::auth_failure::points;
use crate::settings::Prices;
use crate::store::{CaseFilter, Tx};

/// Records from this long before the first evidence show what the line was like.
const LEAD_IN: i64 = DAY;
/// A ring's further lines are named in `linked`, without their records.
const MAX_LINES: u32 = 200;

/// How many of each kind of row a case file holds at most.
#[derive(Clone, Copy, Debug)]
pub struct Depth(u32);

impl Depth {
    pub const SCREEN: Self = Self(300);
    pub const REPORT: Self = Self(10_000);
}

#[derive(Clone, Debug)]
pub struct CaseFile {
    pub case: Case,
    pub presentation: Presentation,
    pub recommendations: Vec<Recommendation>,
    pub subscriber: Option<Subscriber>,
    /// Strongest first.
    pub alarms: Vec<Alarm>,
    /// What other systems said besides, by alarm.
    pub other_reasons: BTreeMap<i64, Vec<String>>,
    /// How many more records each alarm rests on than it keeps as evidence.
    pub evidence_left_out: BTreeMap<i64, u64>,
    /// Oldest first.
    pub records: Vec<CaseRecord>,
    pub records_left_out: u64,
    /// How many of a large ring's lines have only their evidence among the records.
    pub lines_left_out: u64,
    /// Oldest first, each with whether an alarm rests on it.
    pub failures: Vec<(StoredFailure, bool)>,
    /// Whether any of the records or failures is not the subject's own.
    pub has_other_lines: bool,
    /// Oldest first.
    pub actions: Vec<Action>,
    pub mobile: Option<(Mobile, MobileState)>,
    /// The subject's signalling, oldest first.
    pub exchanges: Vec<Exchange>,
    /// Notes and changes, oldest first.
    pub history: Vec<AuditEntry>,
    /// The subject's other cases, newest first.
    pub earlier: Vec<Case>,
    pub habits: Option<Habits>,
    places: BTreeMap<CellId, CellSite>,
}

#[derive(Clone, Debug)]
pub struct CaseRecord {
    pub record: Record,
    /// Whether an alarm rests on it.
    pub is_evidence: bool,
    pub cost: Money,
}

impl CaseFile {
    /// The first few values of a field in the SMS deliveries that were kept.
    pub fn delivered(&self, field: &str) -> Vec<&str> {
        let requests = self
            .exchanges
            .iter()
            .filter(|exchange| exchange.op == "MT_FSM")
            .filter_map(|exchange| exchange.request.as_ref());
        requests
            .filter_map(|request| request.get(field)?.as_str())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .take(5)
            .collect()
    }

    pub fn cell(&self, id: Option<&CellId>) -> Option<&CellSite> {
        self.places.get(id?)
    }

    /// The cell's name, or else its id.
    pub fn place(&self, cell: Option<&CellId>) -> String {
        cell.map(|cell| self.places.get(cell).map_or_else(|| cell.to_string(), CellSite::place)).unwrap_or_default()
    }
}

impl App {
    pub fn case_file(&self, id: CaseId, depth: Depth) -> Result<CaseFile> {
        self.store.read(|tx| Gatherer::new(self, tx, depth)?.gather(super::lookup::existing_case(tx, id)?))
    }

    /// One at a time, worst first, and all as of one moment.
    pub fn each_case_file(
        &self,
        filter: &CaseFilter,
        depth: Depth,
        mut visit: impl FnMut(CaseFile) -> Result<()>,
    ) -> Result<()> {
        self.store.read(|tx| {
            let gatherer = Gatherer::new(self, tx, depth)?;
            tx.each_case(filter, |case| visit(gatherer.gather(case)?))
        })
    }
}

struct Gatherer<'a> {
    tx: &'a Tx<'a>,
    presentation: Presentation,
    cache: ReferenceCache,
    most: u32,
}

impl<'a> Gatherer<'a> {
    fn new(app: &App, tx: &'a Tx, Depth(most): Depth) -> Result<Self> {
        Ok(Self { tx, presentation: app.presentation_of(tx)?, cache: ReferenceCache::for_learning(tx)?, most })
    }

    fn gather(&self, case: Case) -> Result<CaseFile> {
        let Self { tx, most, .. } = *self;
        let alarms = tx.alarms_of_case(case.id, most)?;
        let external = alarms.iter().filter(|alarm| alarm.rule == Rule::External);
        let other_reasons = external.map(|alarm| Ok((alarm.id, tx.other_reasons(alarm)?))).collect::<Result<_>>()?;
        let evidence_left_out =
            alarms.iter().map(|alarm| Ok((alarm.id, tx.evidence_left_out(alarm.id)?))).collect::<Result<_>>()?;
        let evidence: BTreeSet<Record> = tx.evidence_of_case(case.id, most)?.into_iter().collect();
        let (mut others, mut records_left_out, mut failures) = (BTreeSet::new(), 0, Vec::new());
        for member in tx.lines_of_case(case.id, MAX_LINES)? {
            let span = TimeRange::since(member.since - LEAD_IN);
            tx.scan_line(&member.line, span, |record| {
                if !evidence.contains(&record) && others.insert(record) && others.len() > most as usize {
                    others.pop_first();
                    records_left_out += 1;
                }
            })?;
            let is_accused = alarms.iter().any(|alarm| alarm.rule == Rule::AuthFailure && alarm.subject == member.line);
            for failure in tx.failures(&member.line, span, most - failures.len() as u32)? {
                let counts = !failure.in_outage
                    && points(&self.presentation.settings().rules(None).auth_failure, failure.report.kind) > 0;
                let is_evidence = is_accused && counts && failure.report.time >= member.since;
                failures.push((failure, is_evidence));
            }
        }
        failures.sort_by_key(|(failure, _)| failure.report.time);

        let prices = Prices { tariff: &self.presentation.settings().global.money, locale: tx.locale()? };
        let priced = |record: &Record| {
            let cost = prices.of_line(tx, record.line())?(record);
            Ok(CaseRecord { record: record.clone(), is_evidence: evidence.contains(record), cost })
        };
        let records = evidence.union(&others).map(priced).collect::<Result<Vec<_>>>()?;

        let cells = records
            .iter()
            .map(|shown| &shown.record.cell)
            .chain(failures.iter().map(|(failure, _)| &failure.report.cell));
        let mut places = BTreeMap::new();
        for id in cells.flatten().collect::<BTreeSet<_>>() {
            places.extend(tx.cell(id)?.map(|cell| (id.clone(), cell)));
        }
        let mut lines = records
            .iter()
            .map(|shown| shown.record.line())
            .chain(failures.iter().map(|(failure, _)| &failure.report.subscriber));
        let mut history = tx.audit_of(&case.id.target(), most)?;
        for merged in tx.merged_from(case.id)? {
            history.extend(tx.audit_of(&merged.target(), 100)?);
        }
        history.sort_by_key(|entry| entry.id);
        Ok(CaseFile {
            has_other_lines: lines.any(|line| *line != case.subject),
            recommendations: self.presentation.recommendations(&case),
            presentation: self.presentation.clone(),
            subscriber: tx.subscriber(&case.subject)?,
            alarms,
            other_reasons,
            evidence_left_out,
            actions: tx
                .actions_of_case(&case, most)?
                .into_iter()
                .map(|action| action.seen_at(Timestamp::now()))
                .collect(),
            mobile: tx.mobile_of(&case.subject)?,
            exchanges: tx.exchanges(&case.subject, most)?,
            history,
            lines_left_out: tx.count_lines_of_case(case.id)?.saturating_sub(MAX_LINES.into()),
            earlier: tx.earlier_cases(&case)?,
            habits: habits(tx, &self.cache, &case.subject)?,
            case,
            records,
            records_left_out,
            failures,
            places,
        })
    }
}
