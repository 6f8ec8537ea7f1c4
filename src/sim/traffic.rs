//! Runs the handsets in time order, and writes their events as a switch would: at hang-up, a
//! little late, and now and then twice.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use chrono::Timelike;
use rand::RngExt;

use super::handset::{Behaviour, Handset, Turn};
use super::script::ScriptedRecord;
use super::{Geography, SimRng};
use crate::model::{DAY, Event, Ident, TimeRange, Timestamp};

/// For the average subscriber.
pub const RECORDS_A_DAY: f64 = 7.0;
/// How busy each local hour is, in percent of the busiest.
const HOURS: [u32; 24] =
    [10, 6, 4, 4, 4, 8, 20, 45, 75, 95, 100, 100, 100, 95, 90, 90, 95, 100, 100, 95, 80, 60, 40, 20];

pub struct Written {
    pub time: Timestamp,
    pub handset: usize,
    pub event: Event,
}

pub struct Traffic {
    geography: Geography,
    handsets: Vec<Handset>,
    rng: SimRng,
    /// Each handset's next turn.
    turns: BinaryHeap<Reverse<(Timestamp, usize)>>,
    /// By time, and then by their place in the script.
    script: BTreeMap<(Timestamp, usize), ScriptedRecord>,
    /// The events of calls still going on, by when they will be written.
    unwritten: BTreeMap<(Timestamp, u64), (usize, Event)>,
    serial: u64,
}

impl Traffic {
    pub(super) fn new(
        geography: Geography,
        handsets: Vec<Handset>,
        script: Vec<ScriptedRecord>,
        span: TimeRange,
        rng: SimRng,
    ) -> Self {
        let script = script.into_iter().enumerate().filter(|(_, cue)| span.contains(cue.time));
        let script = script.map(|(place, cue)| ((cue.time, place), cue)).collect();
        let mut traffic =
            Self { geography, handsets, rng, script, turns: BinaryHeap::new(), unwritten: BTreeMap::new(), serial: 0 };
        for index in 0..traffic.handsets.len() {
            match traffic.handsets[index].active.first {
                first if first > span.first => traffic.turns.push(Reverse((first, index))),
                first => traffic.schedule(index, first),
            }
        }
        traffic
    }

    fn schedule(&mut self, index: usize, after: Timestamp) {
        let handset = &self.handsets[index];
        // Switches' clocks differ, so a call may seem to begin just before the last one ended.
        let mut next = after.max(handset.free_at - 2);
        let peak_gap = DAY as f64 * f64::from(HOURS.iter().sum::<u32>()) / 2400.0 / RECORDS_A_DAY / handset.call_rate;
        loop {
            if handset.behaviour == Behaviour::InOutage {
                break next = next + self.rng.random_range(120..400);
            }
            next = next + (-peak_gap * (1.0 - self.rng.random::<f64>()).ln()) as i64;
            if self.rng.random_range(0..100) < HOURS[next.in_zone(self.geography.zone).hour() as usize] {
                break;
            }
        }
        if next <= handset.active.last {
            self.turns.push(Reverse((next, index)));
        }
    }

    fn take_turn(&mut self, now: Timestamp, index: usize) {
        let mut events = Vec::new();
        let mut turn = Turn { now, geography: &self.geography, rng: &mut self.rng, events: &mut events };
        if now >= self.handsets[index].free_at - 2 {
            self.handsets[index].act(&mut turn);
        }
        let acted = turn.events.len();
        let mut victim = index;
        if let Behaviour::Shadowing { owner, .. } = self.handsets[index].behaviour
            && self.handsets[owner].free_at < now
            && (now == self.handsets[index].active.first || turn.rng.random_bool(0.1))
        {
            turn.now = now + turn.rng.random_range(15..100);
            self.handsets[owner].dial(&mut turn, 60.0);
            victim = owner;
        }
        events
            .into_iter()
            .enumerate()
            .for_each(|(place, event)| self.write(if place < acted { index } else { victim }, event));
        self.schedule(index, now);
    }

    fn take_cue(&mut self) {
        let Some(((now, place), cue)) = self.script.pop_first() else { return };
        let (line, mut events) = (cue.line, Vec::new());
        if now < self.handsets[line].free_at {
            self.script.insert((self.handsets[line].free_at + 5, place), cue);
            return;
        }
        self.handsets[line]
            .perform(&mut Turn { now, geography: &self.geography, rng: &mut self.rng, events: &mut events }, cue);
        for event in events {
            self.write(line, event);
        }
    }

    fn write(&mut self, handset: usize, mut event: Event) {
        self.serial += 2;
        let due = match &mut event {
            Event::Record(record) => {
                record.id = Some(Ident::new(&format!("r{}", self.serial / 2)));
                record.end()
            }
            Event::Failure(report) => report.time,
            Event::Success(report) => report.time,
            Event::External(alarm) => alarm.time,
            Event::Sms(message) => message.time,
            Event::Answer(answer) => answer.time,
        };
        let due = due + self.rng.random_range(0..45);
        if self.rng.random_bool(0.002) {
            self.unwritten.insert((due + 30, self.serial + 1), (handset, event.clone()));
        }
        self.unwritten.insert((due, self.serial), (handset, event));
    }
}

impl Iterator for Traffic {
    type Item = Written;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let turn = self.turns.peek().map(|&Reverse((now, index))| (now, Some(index)));
            let cue = self.script.first_key_value().map(|(&(now, _), _)| (now, None));
            let is_next =
                |(now, _): &(Timestamp, _)| self.unwritten.first_key_value().is_none_or(|((due, _), _)| due > now);
            match turn.into_iter().chain(cue).min().filter(is_next) {
                Some((now, Some(index))) => {
                    self.turns.pop();
                    self.take_turn(now, index);
                }
                Some((_, None)) => self.take_cue(),
                None => break,
            }
        }
        self.unwritten.pop_first().map(|((time, _), (handset, event))| Written { time, handset, event })
    }
}
