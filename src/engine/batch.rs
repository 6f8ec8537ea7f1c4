//! Events waiting for a commit, each with its place in the feed.

use std::sync::mpsc::SyncSender;

use super::prefetch::prefetch;
use crate::model::{
    Event, ExternalAlarm, FailureReport, HeardAnswer, HiddenCall, Judgement, Party, Profile, Record, SmsMessage,
    SuccessReport, Timestamp,
};
use crate::rules::Arrival;
use crate::store::{BUCKETS, Bucket};

/// Room for each bucket's records. It is large, so a file's batches take turns with it.
pub struct Bins {
    pub(super) records: Vec<Vec<Arrival>>,
    /// How many lines the rules held when it was last emptied.
    pub lines: usize,
}

impl Default for Bins {
    fn default() -> Self {
        Self { records: vec![Vec::new(); BUCKETS], lines: 0 }
    }
}

#[derive(Default)]
pub struct Batch {
    pub bins: Bins,
    /// Where the bins go as soon as their records are judged, so that they fill again while the rest is written.
    pub bins_home: Option<SyncSender<Bins>>,
    /// More of the same file is to come.
    pub has_sequel: bool,
    pub(super) failures: Vec<(u32, FailureReport)>,
    pub(super) successes: Vec<SuccessReport>,
    /// A capture's successes settle orders, and are otherwise passed over like its other honest traffic.
    pub captured_successes: Vec<SuccessReport>,
    pub(super) alarms: Vec<(u32, ExternalAlarm)>,
    pub(super) sms: Vec<SmsMessage>,
    /// The caller hears them, since that takes the key file.
    pub answers: Vec<HeardAnswer>,
    pub hidden: Vec<HiddenCall>,
    /// What has been judged elsewhere.
    pub(super) judgements: Vec<Judgement>,
    /// What a cluster's workers have sent of the lines in cases.
    pub histories: Vec<Record>,
    pub profiles: Vec<(Party, Profile)>,
    pub(super) len: u32,
    /// The latest start among its records.
    latest_start: Option<Timestamp>,
}

impl Batch {
    /// With room for about `records`, so that growing leaves no rubble behind.
    pub fn in_bins(mut bins: Bins, records: usize) -> Self {
        bins.records.iter_mut().for_each(|bin| bin.reserve_exact(records / BUCKETS * 3 / 2));
        Self { bins, ..Self::default() }
    }

    pub fn judge(&mut self, judgement: Judgement) {
        self.judgements.push(judgement);
        self.len += 1;
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        let order = self.len;
        self.len += 1;
        match event {
            Event::Record(record) => {
                self.latest_start = self.latest_start.max(Some(record.start));
                let bin = &mut self.bins.records[Bucket::of(record.line()).index()];
                bin.push(Arrival { record, order });
                prefetch(bin.spare_capacity_mut().get(..1).unwrap_or_default());
            }
            Event::Failure(report) => self.failures.push((order, report)),
            Event::Success(report) => self.successes.push(report),
            Event::Sms(message) => self.sms.push(*message),
            Event::Answer(answer) => self.answers.push(answer),
            Event::External(alarm) => self.alarms.push((order, alarm)),
        }
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Counts the events that are dated after `limit`.
    pub(super) fn count_after(&self, limit: Timestamp) -> u64 {
        let reports = self.failures.iter().map(|(_, report)| report.time);
        let alarms = self.alarms.iter().map(|(_, alarm)| alarm.time);
        let successes = self.successes.iter().map(|report| report.time);
        let mut count = reports.chain(alarms).chain(successes).filter(|time| *time > limit).count();
        // The records are many, and nearly always none is that late.
        if self.latest_start > Some(limit) {
            count += self.bins.records.iter().flatten().filter(|arrival| arrival.record.start > limit).count();
        }
        count as u64
    }

    /// For records that did not come in the order of their feed.
    pub(super) fn order_by_time(&mut self) {
        let arrivals = self.bins.records.iter_mut().flatten();
        arrivals.for_each(|arrival| arrival.order = u32::try_from(arrival.record.start.0).unwrap_or(u32::MAX));
    }

    pub(super) fn has_records(&self) -> bool {
        self.bins.records.iter().any(|bin| !bin.is_empty())
    }

    pub(super) fn return_bins(&mut self, lines: usize) {
        self.bins.lines = lines;
        if let Some(home) = self.bins_home.take() {
            // The reader may have finished.
            let _ = home.send(std::mem::take(&mut self.bins));
        }
    }
}
