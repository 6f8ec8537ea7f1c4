//! Records that lines are scripted to make between their own calls.

use crate::model::{Device, Direction, Ident, Imsi, Party, Service, Timestamp};

/// One record that a line is to make, when it is next free.
#[derive(Clone, Debug)]
pub struct ScriptedRecord {
    pub line: usize,
    pub time: Timestamp,
    pub service: Service,
    pub direction: Direction,
    pub other: Party,
    /// Of a call, 0 is unanswered.
    pub seconds: u32,
    /// A city and one of its cells, in place of the line's usual ones.
    pub site: Option<(usize, usize)>,
    pub device: Option<Device>,
    pub imsi: Option<Imsi>,
    pub voucher: Option<Ident>,
    /// The line keeps this handset and SIM afterwards.
    pub is_lasting: bool,
}

impl ScriptedRecord {
    pub fn call(line: usize, time: Timestamp, other: Party, seconds: u32) -> Self {
        let (site, device, imsi, voucher, is_lasting) = Default::default();
        Self {
            line,
            time,
            service: Service::Voice,
            direction: Direction::Out,
            other,
            seconds,
            site,
            device,
            imsi,
            voucher,
            is_lasting,
        }
    }

    pub fn sms(line: usize, time: Timestamp, other: Party) -> Self {
        Self { service: Service::Sms, ..Self::call(line, time, other, 0) }
    }

    pub fn incoming(self) -> Self {
        Self { direction: Direction::In, ..self }
    }
}
