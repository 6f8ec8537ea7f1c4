//! Everything that a feed can deliver.

use super::text::or_blank;
use super::word::words;
use super::{CellId, Device, FraudType, HeardAnswer, Leg, Party, Record, Severity, SmsMessage, Timestamp, Zone};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Record(Record),
    /// A row that is not yet a call: its direction or its line is still to be found, or it is one of several.
    Leg(Box<Leg>),
    Failure(FailureReport),
    Success(SuccessReport),
    External(ExternalAlarm),
    Sms(Box<SmsMessage>),
    Answer(HeardAnswer),
}

words! {
    /// The ANSI-41 ReportType.
    FailureKind {
        Unspecified = "unspecified",
        MinEsnMismatch = "min-esn-mismatch",
        RandcMismatch = "randc-mismatch",
        SsdUpdateFailed = "ssd-update-failed",
        CountMismatch = "count-mismatch",
        UniqueChallengeFailed = "unique-challenge-failed",
        UnsolicitedChallenge = "unsolicited-base-station-challenge",
        SsdUpdateNoResponse = "ssd-update-no-response",
        CountUpdateNoResponse = "count-update-no-response",
        UniqueChallengeNoResponse = "unique-challenge-no-response",
        AuthrMismatch = "authr-mismatch",
        TerminalTypeMismatch = "terminal-type-mismatch",
        MissingParameters = "missing-authentication-parameters",
    }
}

impl FailureKind {
    pub fn from_code(code: u8) -> Option<Self> {
        Some(match code {
            1 => Self::Unspecified,
            2 => Self::MinEsnMismatch,
            3 => Self::RandcMismatch,
            5 => Self::SsdUpdateFailed,
            7 => Self::CountMismatch,
            9 => Self::UniqueChallengeFailed,
            10 => Self::UnsolicitedChallenge,
            11 => Self::SsdUpdateNoResponse,
            12 => Self::CountUpdateNoResponse,
            13 => Self::UniqueChallengeNoResponse,
            14 => Self::AuthrMismatch,
            15 => Self::TerminalTypeMismatch,
            16 => Self::MissingParameters,
            _ => return None,
        })
    }
}

words! {
    /// What the handset was doing when it failed.
    Access {
        Unspecified = "unspecified",
        Flash = "flash",
        Registration = "registration",
        Origination = "origination",
        Termination = "termination",
    }
}

words! {
    /// How an order to a handset went, as an ASREPORT says.
    TaskReport {
        NotAttempted = "not-attempted",
        NoResponse = "no-response",
        Successful = "successful",
        Failed = "failed",
    }
}

/// The network's report that a handset failed authentication.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FailureReport {
    pub time: Timestamp,
    /// This is as the network wrote it, and may be a MIN, until the pipeline finds whose line that is.
    pub subscriber: Party,
    pub device: Option<Device>,
    pub kind: FailureKind,
    pub access: Access,
    pub cell: Option<CellId>,
    /// This tells like reports of one second apart, where their source can. It is zero in a file.
    pub serial: i64,
}

impl FailureReport {
    /// The columns of a report in files and listings, in the order of [`FailureReport::values`].
    pub const COLUMNS: [&str; 6] = ["time", "subscriber", "device", "report", "access", "cell"];

    pub fn values(&self, zone: Zone) -> [String; 6] {
        let Self { time, subscriber, device, kind, access, cell, .. } = self;
        [
            time.rfc3339(zone),
            subscriber.to_string(),
            or_blank(device.as_ref()),
            kind.to_string(),
            access.to_string(),
            or_blank(cell.as_ref()),
        ]
    }
}

words! {
    /// What an authentication centre can be ordered to do to a handset.
    Procedure { SsdUpdate = "ssd-update", UniqueChallenge = "unique-challenge" }
}

/// The report of the operator's own centre that a handset took its new SSD, or answered a challenge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SuccessReport {
    pub time: Timestamp,
    /// This is as the network wrote it, and may be a MIN.
    pub subscriber: Party,
    pub procedure: Procedure,
}

impl Procedure {
    /// Reads a report such as `ssd-update-successful`, in any letter case and with any separators.
    pub fn from_success_report(text: &str) -> Option<Self> {
        let letters: String = text.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect();
        match ["successful", "succeeded", "success", "ok"].iter().find_map(|ending| letters.strip_suffix(ending))? {
            "ssdupdate" => Some(Self::SsdUpdate),
            "uniquechallenge" => Some(Self::UniqueChallenge),
            _ => None,
        }
    }

    /// Gives the procedure that an ASREPORT shows to have succeeded. An update counts only if its challenge did not
    /// fail.
    pub fn from_status_report(update: Option<TaskReport>, challenge: Option<TaskReport>) -> Option<Self> {
        match (update, challenge) {
            (Some(TaskReport::Successful), None | Some(TaskReport::Successful)) => Some(Self::SsdUpdate),
            (_, Some(TaskReport::Successful)) => Some(Self::UniqueChallenge),
            _ => None,
        }
    }
}

/// A report as the store holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredFailure {
    pub id: i64,
    pub report: FailureReport,
    pub in_outage: bool,
}

/// An alarm raised by another system, such as an RF fingerprinting unit or an SS7 probe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternalAlarm {
    pub time: Timestamp,
    pub subject: Party,
    pub source: String,
    pub severity: Severity,
    pub reason: String,
    pub fraud_type: Option<FraudType>,
}

impl ExternalAlarm {
    /// The columns of an alarm in files, in the order of [`ExternalAlarm::values`].
    pub const COLUMNS: [&str; 6] = ["time", "subject", "source", "severity", "reason", "fraud_type"];

    pub fn values(&self, zone: Zone) -> [String; 6] {
        let Self { time, subject, source, severity, reason, fraud_type } = self;
        [
            time.rfc3339(zone),
            subject.to_string(),
            source.clone(),
            severity.to_string(),
            reason.clone(),
            or_blank(fraud_type.as_ref()),
        ]
    }
}

/// A row that could not be read, kept so that it can be mended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    pub line: u64,
    /// What is wrong, and what would mend it.
    pub cause: String,
    pub text: String,
    /// The header of its table, so that the row can be fed again. It is empty when the table has none.
    pub header: String,
}

impl Rejection {
    /// Makes the rejection of a row that may hold a key, without the row's text.
    pub fn withheld(line: u64, cause: String) -> Self {
        Self { line, cause, text: "(withheld, since it may hold a key)".into(), header: String::new() }
    }
}
