//! What one simulated handset does when its turn comes.

use rand::RngExt;

use super::geography::COSTLY_PREFIXES;
use super::script::ScriptedRecord;
use super::{Geography, SimRng};
use crate::model::{
    Access, CallStatus, CellId, Device, Direction, Event, ExternalAlarm, FailureKind, FailureReport, Feature, Imsi,
    Money, Party, Record, Service, Severity, TimeRange, Timestamp,
};

/// A switch cuts a long call into records of this many seconds.
const PARTIAL_SECONDS: u32 = 1800;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Behaviour {
    Ordinary,
    Flying,
    /// One of several lines of a number, none of which has call waiting or three-way.
    Switchboard,
    OnBorder,
    FailingOnce,
    InOutage,
    /// Long calls for strangers, many of them abroad.
    Reselling,
    /// The same on a clone, which is now and then on the line when its owner dials.
    Shadowing {
        owner: usize,
        has_key: bool,
    },
    Ringing(Party),
    FailingAuthentication,
    WrongFingerprint,
}

#[derive(Clone, Debug)]
pub struct Handset {
    pub number: Party,
    pub imsi: Imsi,
    pub device: Device,
    pub city: usize,
    /// Picks its usual cells and its circle of contacts.
    pub locality: usize,
    /// Against the average handset's.
    pub call_rate: f64,
    pub behaviour: Behaviour,
    pub active: TimeRange,
    /// When its last call or flight ends.
    pub free_at: Timestamp,
}

/// One turn, and the events that it causes.
pub struct Turn<'a> {
    pub now: Timestamp,
    pub geography: &'a Geography,
    pub rng: &'a mut SimRng,
    pub events: &'a mut Vec<Event>,
}

impl Turn<'_> {
    fn seconds(&mut self, mean: f64) -> u32 {
        3 + (-mean * (1.0 - self.rng.random::<f64>()).ln()) as u32
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())]
    }
}

impl Handset {
    pub fn act(&mut self, turn: &mut Turn) {
        match self.behaviour.clone() {
            Behaviour::Flying if turn.rng.random_bool(0.08) => self.fly(turn),
            Behaviour::Ordinary | Behaviour::Flying => self.live(turn),
            Behaviour::Switchboard => self.dial(turn, 240.0),
            Behaviour::OnBorder => self.fail(turn, &[FailureKind::RandcMismatch]),
            Behaviour::FailingOnce => {
                self.fail(turn, &[FailureKind::AuthrMismatch]);
                self.active.last = turn.now;
            }
            Behaviour::InOutage => self.fail(turn, &[FailureKind::AuthrMismatch, FailureKind::UniqueChallengeFailed]),
            Behaviour::FailingAuthentication => {
                self.fail(turn, &[FailureKind::AuthrMismatch, FailureKind::CountMismatch])
            }
            Behaviour::Reselling | Behaviour::Shadowing { .. } => {
                let stranger = turn.rng.random_range(0..10_000_000);
                let abroad = Party::new(&format!("+{}{stranger:07}", turn.pick(&["1305", "3469", "5730", "535"])));
                let callee = if turn.rng.random_bool(0.4) { abroad } else { turn.geography.other_number(stranger) };
                let seconds = 120 + turn.seconds(300.0);
                self.converse(turn, Direction::Out, callee, seconds);
            }
            Behaviour::Ringing(callee) => {
                let seconds = turn.seconds(300.0);
                self.converse(turn, Direction::Out, callee, seconds);
            }
            Behaviour::WrongFingerprint => turn.events.push(Event::External(ExternalAlarm {
                time: turn.now,
                subject: self.number.clone(),
                source: "rf-fingerprint".into(),
                severity: Severity::High,
                reason: format!(
                    "the transmitter matches only {}% of this line's signature",
                    turn.rng.random_range(8..35)
                ),
                fraud_type: "cloning".parse().ok(),
            })),
        }
    }

    pub fn perform(&mut self, turn: &mut Turn, cue: ScriptedRecord) {
        let mut record = self.record(turn, turn.now, cue.direction, cue.other, cue.seconds);
        (record.service, record.voucher) = (cue.service, cue.voucher);
        match cue.service {
            Service::Voice if cue.seconds == 0 => record.status = Some(CallStatus::NoAnswer),
            Service::Sms if cue.direction == Direction::Out => record.charge = Some(Money(50_000)),
            _ => {}
        }
        if let Some((city, choice)) = cue.site {
            let cell = Some(turn.geography.cell(city, choice).id.clone());
            (record.cell, record.end_cell) = (cell.clone(), cell);
        }
        let (device, imsi) = (cue.device.unwrap_or(self.device.clone()), cue.imsi.unwrap_or(self.imsi.clone()));
        if cue.is_lasting {
            (self.device, self.imsi) = (device.clone(), imsi.clone());
        }
        self.free_at = self.free_at.max(record.end());
        turn.events.push(Event::Record(Record { device: Some(device), imsi: Some(imsi), ..record }));
    }

    /// An answered call to one of its contacts.
    pub fn dial(&mut self, turn: &mut Turn, mean_seconds: f64) {
        let (contact, seconds) = (self.contact(turn), 20 + turn.seconds(mean_seconds));
        self.converse(turn, Direction::Out, contact, seconds);
    }

    fn live(&mut self, turn: &mut Turn) {
        let direction = if turn.rng.random_bool(0.62) { Direction::Out } else { Direction::In };
        let (now, contact) = (turn.now, self.contact(turn));
        match turn.rng.random_range(0..1000) {
            0..200 => {
                let charge = Some(Money(if direction == Direction::Out { 50_000 } else { 0 }));
                let record = Record { service: Service::Sms, charge, ..self.record(turn, now, direction, contact, 0) };
                turn.events.push(Event::Record(record));
            }
            200..360 => {
                let status = Some(turn.pick(&[CallStatus::NoAnswer, CallStatus::NoAnswer, CallStatus::Busy]));
                let record = Record { status, ..self.record(turn, now, direction, contact, 0) };
                turn.events.push(Event::Record(record));
            }
            360..363 => {
                let seconds = PARTIAL_SECONDS + turn.seconds(900.0);
                self.converse(turn, direction, contact, seconds);
            }
            roll => {
                let seconds = turn.seconds(110.0);
                self.converse(turn, direction, contact, seconds);
                if roll > 965 && seconds > 20 {
                    self.second_call(turn, seconds);
                }
            }
        }
    }

    /// One of the honest ways to have two calls at once.
    fn second_call(&mut self, turn: &mut Turn, first_seconds: u32) {
        let (direction, feature) = turn.pick(&[
            (Direction::In, Some(Feature::Waiting)),
            (Direction::In, None),
            (Direction::Out, Some(Feature::ThreeWay)),
            (Direction::Out, Some(Feature::Forwarded)),
        ]);
        let after = turn.rng.random_range(5..first_seconds - 5);
        let (start, contact) = (turn.now + i64::from(after), self.contact(turn));
        let mut record = Record { feature, ..self.record(turn, start, direction, contact, first_seconds - after) };
        if feature == Some(Feature::Forwarded) {
            (record.cell, record.end_cell) = (None, None);
        }
        turn.events.push(Event::Record(record));
    }

    fn fly(&mut self, turn: &mut Turn) {
        self.dial(turn, 30.0);
        let to = turn.geography.distant_city(self.city, turn.rng);
        let hours = 0.3 + turn.geography.km_between(self.city, to) / 800.0;
        (self.city, turn.now) = (to, self.free_at + (hours * 3600.0) as i64);
        self.dial(turn, 30.0);
    }

    fn converse(&mut self, turn: &mut Turn, direction: Direction, other: Party, seconds: u32) {
        let whole = self.record(turn, turn.now, direction, other, seconds);
        self.free_at = whole.end();
        if seconds <= PARTIAL_SECONDS {
            return turn.events.push(Event::Record(whole));
        }
        for offset in (0..seconds).step_by(PARTIAL_SECONDS as usize) {
            let part = (seconds - offset).min(PARTIAL_SECONDS);
            let charge =
                whole.charge.map(|charge| Money(charge.0 / 10_000 * i64::from(part) / i64::from(seconds) * 10_000));
            let start = whole.start + i64::from(offset);
            turn.events.push(Event::Record(Record {
                start,
                duration: Some(part),
                feature: Some(Feature::Partial),
                charge,
                ..whole.clone()
            }));
        }
    }

    fn record(&self, turn: &mut Turn, start: Timestamp, direction: Direction, other: Party, seconds: u32) -> Record {
        let cents_a_minute = match direction {
            Direction::In => 0,
            Direction::Out if !other.is_line() => 0,
            Direction::Out if other.calling_code() == self.number.calling_code() => 10,
            Direction::Out if COSTLY_PREFIXES.iter().any(|prefix| other.starts_with(&Party::new(prefix))) => 90,
            Direction::Out => 25,
        };
        let (caller, callee) =
            if direction == Direction::Out { (self.number.clone(), other) } else { (other, self.number.clone()) };
        let cell = Some(self.cell(turn));
        Record {
            duration: Some(seconds),
            direction,
            caller: Some(caller),
            callee: Some(callee),
            status: Some(CallStatus::Answered),
            imsi: Some(self.imsi.clone()),
            device: Some(self.device.clone()),
            end_cell: if seconds > 60 && turn.rng.random_bool(0.1) { Some(self.cell(turn)) } else { cell.clone() },
            cell,
            charge: Some(Money(i64::from((cents_a_minute * seconds).div_ceil(60)) * 10_000)),
            ..Record::at(start)
        }
    }

    fn fail(&self, turn: &mut Turn, kinds: &[FailureKind]) {
        let cell = if self.behaviour == Behaviour::InOutage {
            turn.geography.cell(self.city, self.locality).id.clone()
        } else {
            self.cell(turn)
        };
        let (kind, access) = (turn.pick(kinds), turn.pick(&[Access::Registration, Access::Origination]));
        let (subscriber, device) = (self.number.clone(), Some(self.device.clone()));
        turn.events.push(Event::Failure(FailureReport {
            time: turn.now,
            subscriber,
            device,
            kind,
            access,
            cell: Some(cell),
            serial: 0,
        }));
    }

    /// Mostly at home or at work.
    fn cell(&self, turn: &mut Turn) -> CellId {
        let choice = match turn.rng.random_range(0..10) {
            0..5 => self.locality,
            5..8 => self.locality / 7,
            _ => turn.rng.random_range(0..100_000),
        };
        turn.geography.cell(self.city, choice).id.clone()
    }

    /// Mostly one of a few.
    fn contact(&self, turn: &mut Turn) -> Party {
        if turn.rng.random_bool(0.12) {
            return turn.geography.other_number(turn.rng.random_range(0..10_000_000));
        }
        let rank = turn.rng.random::<f64>().powi(3) * 25.0;
        turn.geography.other_number(self.locality as u64 * 25 + rank as u64)
    }
}
