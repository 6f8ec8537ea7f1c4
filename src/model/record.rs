//! The call record: one use of the network by one subscriber.

use sha1::{Digest, Sha1};

use super::text::or_blank;
use super::word::words;
use super::{Ambiguity, CellId, DAY, Device, DialledPrefix, Ident, Imsi, Money, Party, Timestamp, Zone};

/// No call is believed to last longer than this.
pub const MAX_CALL_SECONDS: i64 = 31 * DAY;

words! {
    Service { Voice = "voice", Sms = "sms", Data = "data", Topup = "topup" }
}
words! {
    Direction { Out = "out", In = "in" }
}
words! {
    CallStatus { Answered = "answered", NoAnswer = "no-answer", Busy = "busy", Failed = "failed" }
}
words! {
    Feature { Waiting = "waiting", ThreeWay = "three-way", Forwarded = "forwarded", Partial = "partial" }
}

/// Equal records are repeats. The order is by `start`, and total, so that every process sorts a
/// line's history the same way.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Record {
    pub start: Timestamp,
    /// How many seconds the call was connected.
    pub duration: Option<u32>,
    pub service: Service,
    pub direction: Direction,
    pub caller: Option<Party>,
    pub callee: Option<Party>,
    pub status: Option<CallStatus>,
    pub feature: Option<Feature>,
    pub id: Option<Ident>,
    pub imsi: Option<Imsi>,
    pub device: Option<Device>,
    pub cell: Option<CellId>,
    pub end_cell: Option<CellId>,
    pub network: Option<Ident>,
    #[serde(with = "super::money::exact")]
    pub charge: Option<Money>,
    pub voucher: Option<Ident>,
    /// Whether it is from a PBX's log, where the caller may be an extension, a shared trunk or a stranger.
    pub from_pbx: bool,
    /// Only the record log keeps these two, since only the rules that read the log need them.
    #[serde(skip)]
    pub start_ambiguity: Ambiguity,
    #[serde(skip)]
    pub dialled_prefix: DialledPrefix,
}

static NOBODY: Party = Party(Ident::EMPTY);

impl Record {
    /// The columns of a record in files and listings, in the order of [`Record::values`].
    pub const COLUMNS: [&str; 16] = [
        "id",
        "start",
        "duration",
        "type",
        "direction",
        "caller",
        "callee",
        "status",
        "feature",
        "imsi",
        "device",
        "cell",
        "end_cell",
        "network",
        "charge",
        "voucher",
    ];

    /// Makes an outgoing call of which nothing else is known.
    pub fn at(start: Timestamp) -> Self {
        Self {
            start,
            duration: None,
            service: Service::Voice,
            direction: Direction::Out,
            caller: None,
            callee: None,
            status: None,
            feature: None,
            id: None,
            imsi: None,
            device: None,
            cell: None,
            end_cell: None,
            network: None,
            charge: None,
            voucher: None,
            from_pbx: false,
            start_ambiguity: Ambiguity::None,
            dialled_prefix: DialledPrefix::default(),
        }
    }

    /// Gives each column as text, which is empty when the value is absent.
    pub fn values(&self, zone: Zone) -> [String; Self::COLUMNS.len()] {
        // Every field is named, so that the compiler brings whoever adds one here.
        let Self {
            id,
            start,
            duration,
            service,
            direction,
            caller,
            callee,
            status,
            feature,
            imsi,
            device,
            cell,
            end_cell,
            network,
            charge,
            voucher,
            from_pbx: _,
            start_ambiguity: _,
            dialled_prefix: _,
        } = self;
        [
            or_blank(id.as_ref()),
            start.rfc3339(zone),
            or_blank(*duration),
            service.to_string(),
            direction.to_string(),
            or_blank(caller.as_ref()),
            or_blank(callee.as_ref()),
            or_blank(*status),
            or_blank(*feature),
            or_blank(imsi.as_ref()),
            or_blank(device.as_ref()),
            or_blank(cell.as_ref()),
            or_blank(end_cell.as_ref()),
            or_blank(network.as_ref()),
            or_blank(*charge),
            or_blank(voucher.as_ref()),
        ]
    }

    /// Gives a number that stands for this record in the store, and is the same in every release.
    ///
    /// Stored findings are known by it. So a column after the first sixteen counts only when it has a value, and a
    /// record without it keeps the fingerprint that it had before the column was added.
    pub fn fingerprint(&self) -> i64 {
        const FIRST_COLUMNS: usize = 16;
        /// No UTF-8 text holds this byte, so it cannot be mistaken for part of a value.
        const SEPARATOR: [u8; 1] = [0xff];

        let values = self.values(Zone::UTC);
        let mut digest = Sha1::new();
        for value in &values[..FIRST_COLUMNS] {
            digest.update(value);
            digest.update(SEPARATOR);
        }
        digest.update([u8::from(self.from_pbx)]);

        let later_columns = Self::COLUMNS.iter().zip(&values).skip(FIRST_COLUMNS);
        for (column, value) in later_columns.filter(|(_, value)| !value.is_empty()) {
            digest.update(format!("{column}={value}"));
            digest.update(SEPARATOR);
        }
        digest.finalize().iter().take(8).fold(0, |number, &byte| number << 8 | i64::from(byte))
    }

    pub fn subscriber(&self) -> Option<&Party> {
        match self.direction {
            Direction::Out => self.caller.as_ref(),
            Direction::In => self.callee.as_ref(),
        }
    }

    pub fn other_party(&self) -> Option<&Party> {
        match self.direction {
            Direction::Out => self.callee.as_ref(),
            Direction::In => self.caller.as_ref(),
        }
    }

    /// Gives the line whose history this belongs to: the subscriber, or the other party if no subscriber is named.
    pub fn line(&self) -> &Party {
        self.subscriber().or(self.other_party()).unwrap_or(&NOBODY)
    }

    /// Whether the other party is in neither the store's country nor the line's own.
    #[inline]
    pub fn is_abroad(&self, home_code: Option<u16>) -> bool {
        let Some(there) = self.other_party().and_then(Party::destination) else { return false };
        Some(there) != home_code && Some(there) != self.line().destination()
    }

    pub fn end(&self) -> Timestamp {
        self.start + i64::from(self.duration.unwrap_or(0))
    }

    /// With no status, a call that lasted was answered and a message was delivered.
    pub fn is_answered(&self) -> bool {
        match self.status {
            Some(status) => status == CallStatus::Answered,
            None => self.service != Service::Voice || self.duration.is_some_and(|seconds| seconds > 0),
        }
    }

    /// Whether this is a voice call that held the line for some time.
    pub fn is_conversation(&self) -> bool {
        self.service == Service::Voice && self.is_answered() && self.end() > self.start
    }

    /// Whether any party, the handset or the SIM is `identity`.
    pub fn names(&self, identity: &Ident) -> bool {
        let parties = [&self.caller, &self.callee].map(|party| party.as_ref().map(|party| &party.0));
        let equipment = [self.device.as_ref().map(|device| &device.0), self.imsi.as_ref().map(|imsi| &imsi.0)];
        parties.contains(&Some(identity)) || equipment.contains(&Some(identity))
    }

    /// Names the record for a sentence, as in `a call to +593991234567`.
    pub fn in_words(&self) -> String {
        let what = match self.service {
            Service::Voice => "a call",
            Service::Sms => "an SMS",
            Service::Data => return "a data session".into(),
            Service::Topup => return "a top-up".into(),
        };
        match (self.other_party(), self.direction) {
            (Some(other), Direction::Out) => format!("{what} to {other}"),
            (Some(other), Direction::In) => format!("{what} from {other}"),
            (None, _) => what.into(),
        }
    }
}

#[cfg(test)]
pub mod tests {
    use proptest::option::of;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::model::Word;

    /// An answered outgoing call, `seconds` into a fixed day.
    pub fn call(caller: &str, callee: &str, seconds: i64, duration: u32) -> Record {
        Record {
            caller: Some(Party::new(caller)),
            callee: Some(Party::new(callee)),
            duration: Some(duration),
            status: Some(CallStatus::Answered),
            ..Record::at(Timestamp(1_767_607_200 + seconds))
        }
    }

    pub fn any_record() -> impl Strategy<Value = Record> {
        let ident = || of("[+r]?[0-9]{1,20}|[a-zñ:@.]{1,12}|100[0-3]".prop_map(|text| Ident::new(&text)));
        let words =
            (select(Service::ALL), select(Direction::ALL), of(select(CallStatus::ALL)), of(select(Feature::ALL)));
        let numbers = (0..=Timestamp::MAX.0, of(any::<u32>()), of(any::<i64>()), any::<bool>());
        (words, numbers, [(); 9].map(|()| ident())).prop_map(|(words, numbers, idents)| {
            let [id, caller, callee, imsi, device, cell, end_cell, network, voucher] = idents;
            Record {
                start: Timestamp(numbers.0),
                duration: numbers.1,
                service: words.0,
                direction: words.1,
                caller: caller.map(Party),
                callee: callee.map(Party),
                status: words.2,
                feature: words.3,
                id,
                imsi: imsi.map(Imsi),
                device: device.map(Device),
                cell: cell.map(CellId),
                end_cell: end_cell.map(CellId),
                network,
                charge: numbers.2.map(Money),
                voucher,
                from_pbx: numbers.3,
                start_ambiguity: Ambiguity::None,
                dialled_prefix: DialledPrefix::default(),
            }
        })
    }
}
