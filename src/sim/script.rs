//! Records that lines are scripted to make between their own calls.

use crate::model::{Device, Direction, Ident, Imsi, Party, Service, Timestamp};

/// One record that a line is to make at `time`, or as soon afterwards as it is free.
#[derive(Clone, Debug)]
pub struct ScriptedRecord {
    /// The index of the line's handset.
    pub line: usize,
    pub time: Timestamp,
    pub service: Service,
    pub direction: Direction,
    pub other: Party,
    /// A call of no seconds is unanswered.
    pub seconds: u32,
    /// The cell to use in place of the line's usual ones.
    pub site: Option<Site>,
    pub device: Option<Device>,
    pub imsi: Option<Imsi>,
    pub voucher: Option<Ident>,
    /// Whether the line keeps this handset and SIM afterwards.
    pub is_lasting: bool,
}

/// One cell of a city.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub city: usize,
    /// Any number will do, since it wraps round the city's cells.
    pub cell: usize,
}

impl ScriptedRecord {
    pub fn call(line: usize, time: Timestamp, other: Party, seconds: u32) -> Self {
        Self {
            line,
            time,
            service: Service::Voice,
            direction: Direction::Out,
            other,
            seconds,
            site: None,
            device: None,
            imsi: None,
            voucher: None,
            is_lasting: false,
        }
    }

    pub fn sms(line: usize, time: Timestamp, other: Party) -> Self {
        Self { service: Service::Sms, ..Self::call(line, time, other, 0) }
    }

    pub fn incoming(self) -> Self {
        Self { direction: Direction::In, ..self }
    }

    pub fn at(self, site: Site) -> Self {
        Self { site: Some(site), ..self }
    }
}
