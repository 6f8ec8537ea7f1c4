//! Events waiting for a commit, each with its place in the feed.

use std::sync::mpsc::SyncSender;

use super::prefetch::prefetch;
use crate::model::{
    Event, ExternalAlarm, FailureReport, FeedOrder, HeardAnswer, HiddenCall, Judgement, Leg, Ordered, Party, Profile,
    Record, SmsMessage, SuccessReport, Timestamp,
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
    /// The bins are sent here as soon as their records are judged, so that they fill again while the rest is written.
    pub bins_home: Option<SyncSender<Bins>>,
    /// Whether more of the same file is to come.
    pub has_sequel: bool,
    pub(super) legs: Vec<Ordered<Leg>>,
    /// How many of the legs count among the records read, and how many are further events of a call.
    pub(super) counted_legs: u64,
    pub(super) call_events: u64,
    pub(super) failures: Vec<Ordered<FailureReport>>,
    pub(super) successes: Vec<SuccessReport>,
    /// A capture's successes settle orders, and are otherwise passed over like its other honest traffic.
    pub captured_successes: Vec<SuccessReport>,
    pub(super) alarms: Vec<Ordered<ExternalAlarm>>,
    pub(super) sms: Vec<SmsMessage>,
    /// The caller takes these out before the batch is run, since believing one needs the key file.
    pub answers: Vec<HeardAnswer>,
    pub hidden: Vec<HiddenCall>,
    /// These have been judged elsewhere, by the gateway or by a cluster's workers.
    pub(super) judgements: Vec<Judgement>,
    /// What a cluster's workers have sent of the lines in cases.
    pub histories: Vec<Record>,
    pub profiles: Vec<(Party, Profile)>,
    pub(super) len: u32,
    /// The latest start among its records.
    latest_start: Option<Timestamp>,
}

impl Batch {
    /// Makes a batch with room for about `records`, so that no bin is moved as it grows.
    pub fn in_bins(mut bins: Bins, records: usize) -> Self {
        // Buckets are not filled evenly, so each gets half as much again as its share.
        let room = records / BUCKETS * 3 / 2;
        for bin in &mut bins.records {
            bin.reserve_exact(room);
        }
        Self { bins, ..Self::default() }
    }

    pub fn push_judgements(&mut self, judgements: Vec<Judgement>) {
        self.len += judgements.len() as u32;
        self.judgements.extend(judgements);
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        let order = FeedOrder(self.len);
        self.len += 1;
        match event {
            Event::Record(record) => self.push_record(record, order),
            Event::Leg(leg) => {
                self.counted_legs += u64::from(leg.is_counted());
                self.call_events += u64::from(!leg.is_counted());
                self.legs.push(Ordered::at(order, *leg));
            }
            Event::Failure(report) => self.failures.push(Ordered::at(order, report)),
            Event::Success(report) => self.successes.push(report),
            Event::Sms(message) => self.sms.push(*message),
            Event::Answer(answer) => self.answers.push(answer),
            Event::External(alarm) => self.alarms.push(Ordered::at(order, alarm)),
        }
    }

    #[inline(always)]
    pub(super) fn push_record(&mut self, record: Record, order: FeedOrder) {
        self.latest_start = self.latest_start.max(Some(record.start));
        let bin = &mut self.bins.records[Bucket::of(record.line()).index()];
        bin.push(Arrival { record, order });
        prefetch(bin.spare_capacity_mut().get(..1).unwrap_or_default());
    }

    /// Adds a leg from a line that an earlier run has counted already.
    pub fn push_again(&mut self, leg: Leg) {
        self.legs.push(Ordered::at(FeedOrder(self.len), leg));
        self.len += 1;
    }

    pub fn leg_count(&self) -> usize {
        self.legs.len()
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Counts the events that are dated after `limit`.
    pub(super) fn count_after(&self, limit: Timestamp) -> u64 {
        let reports = self.failures.iter().map(|report| report.item.time);
        let alarms = self.alarms.iter().map(|alarm| alarm.item.time);
        let successes = self.successes.iter().map(|report| report.time);
        let mut count = reports.chain(alarms).chain(successes).filter(|time| *time > limit).count();
        // The records are many, and nearly always none is that late.
        if self.latest_start > Some(limit) {
            count += self.bins.records.iter().flatten().filter(|arrival| arrival.record.start > limit).count();
        }
        count as u64
    }

    /// Orders the records by their starts. A worker needs this, since it gets them sorted by line.
    pub(super) fn order_by_time(&mut self) {
        for arrival in self.bins.records.iter_mut().flatten() {
            arrival.order = u32::try_from(arrival.record.start.0).map_or(FeedOrder::LAST, FeedOrder);
        }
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
