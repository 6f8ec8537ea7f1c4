//! The records that the daily rules read: those of one line's day, and of the days just before it.

use std::collections::BTreeMap;

use anyhow::Result;
use foldhash::HashMap;

use super::line_context::LineContext;
use crate::model::{Cap, DayNumber, Direction, Party, Record, Service, TimeRange};
use crate::rules::Learner;
use crate::rules::daily::{DAYS_BEFORE, Unread};

/// A window that is being read is thinned each time that it has grown by this many records.
const THINNING_INTERVAL: usize = 2 * Cap::DayRecords.limit();

/// However few lines a bucket has, its windows may hold this many records.
const ALWAYS_CACHED: usize = 1000;

/// Where one line's records can be read.
pub trait LineRecords {
    /// Visits, in any order, the records that start in `span`.
    fn scan(&mut self, span: TimeRange, visit: &mut dyn FnMut(Record)) -> Result<()>;
}

/// Each kind has its own share of a day, so that a trunk's ordinary calls cannot crowd out its calls abroad.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum RecordKind {
    CallAbroad,
    CallAtHome,
    MessageSent,
    Other,
}

impl RecordKind {
    fn of(record: &Record, learner: &Learner) -> Self {
        match (record.direction, record.service) {
            (Direction::Out, Service::Voice) if learner.is_abroad(record) => Self::CallAbroad,
            (Direction::Out, Service::Voice) => Self::CallAtHome,
            (Direction::Out, Service::Sms) => Self::MessageSent,
            _ => Self::Other,
        }
    }
}

/// A window only ever moves forward, and reads each day once.
#[derive(Default)]
pub struct DayWindow {
    /// The last day that has been read.
    last_day: Option<DayNumber>,
    /// The records are in order of time.
    records: Vec<Record>,
    /// How many records of each day were dropped for [`Cap::DayRecords`].
    unread: BTreeMap<DayNumber, u64>,
}

impl DayWindow {
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    pub fn unread(&self, day: DayNumber) -> Unread {
        Unread { today: self.unread.get(&day).copied().unwrap_or(0), lately: self.unread.values().sum() }
    }

    /// Takes in those of a batch's new records that fall on days already read.
    pub fn add<'r>(&mut self, context: LineContext, records: impl Iterator<Item = &'r Record>) {
        let Some(last_day) = self.last_day else { return };
        let end = context.learner.calendar.span(last_day).last;
        let on_days_read = records.take_while(|record| record.start <= end);
        self.records.extend(on_days_read.filter(|record| context.is_judged(record)).cloned());
        self.thin(context.learner);
    }

    pub fn move_to(&mut self, day: DayNumber, context: LineContext, source: &mut dyn LineRecords) -> Result<()> {
        if self.last_day == Some(day) {
            return Ok(());
        }
        let calendar = context.learner.calendar;
        let first_day = day - DAYS_BEFORE;
        let start = calendar.span(first_day).first;
        self.records.drain(..self.records.partition_point(|record| record.start < start));
        self.unread.retain(|day, _| *day >= first_day);

        let first_missing = self.last_day.map_or(first_day, |last_day| first_day.max(last_day + 1));
        let missing = TimeRange { first: calendar.span(first_missing).first, last: calendar.span(day).last };
        let mut thin_at = self.records.len() + THINNING_INTERVAL;
        source.scan(missing, &mut |record| {
            if context.is_judged(&record) {
                self.records.push(record);
            }
            if self.records.len() >= thin_at {
                self.thin(context.learner);
                thin_at = self.records.len() + THINNING_INTERVAL;
            }
        })?;
        self.thin(context.learner);
        self.last_day = Some(day);
        Ok(())
    }

    /// Sorts the records, and keeps each day's first of each kind. Which those are does not depend on the order read.
    fn thin(&mut self, learner: &Learner) {
        self.records.sort();
        if self.records.len() <= Cap::DayRecords.limit() {
            return;
        }
        let mut counts = BTreeMap::<(DayNumber, RecordKind), usize>::new();
        self.records.retain(|record| {
            let day = learner.calendar.day(record.start);
            let count = counts.entry((day, RecordKind::of(record, learner))).or_default();
            *count += 1;
            let is_kept = *count <= Cap::DayRecords.limit();
            if !is_kept {
                *self.unread.entry(day).or_default() += 1;
            }
            is_kept
        });
    }
}

/// The windows of the lines that the daily rules have lately looked at, which saves reading them for each batch.
#[derive(Default)]
pub struct WindowCache(HashMap<Party, DayWindow>);

impl WindowCache {
    /// Gives the line's window, or an empty one.
    #[inline]
    pub fn take(&mut self, line: &Party) -> DayWindow {
        self.0.remove(line).unwrap_or_default()
    }

    #[inline]
    pub fn keep(&mut self, line: &Party, window: DayWindow) {
        if window.last_day.is_some() {
            self.0.insert(line.clone(), window);
        }
    }

    /// Empties the cache once it is out of proportion to the number of lines in its bucket.
    pub fn trim(&mut self, lines: usize) {
        let size: usize = self.0.values().map(|window| window.records.len() + 1).sum();
        if size > ALWAYS_CACHED + lines / 2 {
            self.0.clear();
        }
    }
}
