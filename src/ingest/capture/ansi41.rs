//! ANSI-41's authentication failures, in ANSI TCAP. Only identities and outcomes are read, and
//! never the shared secret data that may travel beside them.

use super::bcd::bcd;
use super::ber::Element;
use super::harvest::{Harvest, serial};
use super::sccp::Unitdata;
use super::waiting::Waiting;
use crate::model::{
    Access, Device, Event, FailureKind, FailureReport, Min, Party, Procedure, SuccessReport, Synonyms, TaskReport,
};

// These are ANSI TCAP's tags.
const TRANSACTION_IDS: u32 = 0xc7;
const COMPONENTS: u32 = 0xe8;
const INVOKE_LAST: u32 = 0xe9;
const INVOKE_NOT_LAST: u32 = 0xed;
const PRIVATE_OPERATION: u32 = 0xd1;
const PARAMETER_SET: u32 = 0xf2;

const ANSI_41_FAMILY: u8 = 9;
const AUTHREQ: u8 = 28;
const AFREPORT: u8 = 30;
const ASREPORT: u8 = 40;

const MIN: u32 = 0x88;
const ESN: u32 = 0x89;
const SYSTEM_ACCESS_TYPE: u32 = 0x9f22;
const REPORT_TYPE: u32 = 0x9f2c;
const DENY_ACCESS: u32 = 0x9f32;
const UNIQUE_CHALLENGE_REPORT: u32 = 0x9f7c;
const COUNT_UPDATE_REPORT: u32 = 0x9f_810a;
const SSD_UPDATE_REPORT: u32 = 0x9f_811c;
const IMSI: u32 = 0x9f_8172;
const MEID: u32 = 0x9f_8306;

/// The two outcomes in a status report that are failures.
const NO_RESPONSE: u8 = 2;
const FAILED: u8 = 4;

const TRANSACTION_ID_BYTES: usize = 4;
const MAX_IDENTITY_BYTES: usize = 8;
const MAX_REPORT_TYPES: usize = 2;
/// How many requests may share a transaction id, which only each node keeps distinct.
const MAX_NAMESAKES: usize = 16;
const MAX_TRANSACTIONS: usize = 50_000;
const TRANSACTION_TIMEOUT: i64 = 60;

/// An authentication request that waits for its result.
struct Request {
    point_code: u32,
    global_title: String,
    /// The report that a denial would make of it.
    report: FailureReport,
}

impl Request {
    fn is_answered_by(&self, unitdata: &Unitdata) -> bool {
        if self.global_title.is_empty() {
            self.point_code == unitdata.label.to
        } else {
            self.global_title == unitdata.called
        }
    }
}

/// A result carries no operation code, so it is matched to its request by transaction.
#[derive(Default)]
pub struct Transactions {
    /// The requests by transaction id, the newest first.
    requests: Waiting<Vec<u8>, Vec<Request>, MAX_TRANSACTIONS, TRANSACTION_TIMEOUT>,
}

impl Transactions {
    /// `None` means that the message had nothing to do with authentication's outcomes.
    pub fn take(&mut self, unitdata: &Unitdata, harvest: &mut Harvest) -> Option<()> {
        self.requests.drop_expired(harvest.now.time);
        let package = Element::parse(&unitdata.data)?;

        // A conversation carries the sender's id and then the receiver's.
        let ids = package.field(TRANSACTION_IDS).filter(|ids| ids.len() <= 2 * TRANSACTION_ID_BYTES)?;
        let sender_id = &ids[..ids.len().min(TRANSACTION_ID_BYTES)];
        let receiver_id = &ids[ids.len().saturating_sub(TRANSACTION_ID_BYTES)..];

        let mut is_relevant = false;
        for component in package.child(COMPONENTS)?.children() {
            let taken = match component.tag {
                INVOKE_LAST | INVOKE_NOT_LAST => self.invoke(component, sender_id, unitdata, harvest),
                _ => self.result(component, receiver_id, unitdata, harvest),
            };
            is_relevant |= taken.is_some();
        }
        is_relevant.then_some(())
    }

    fn invoke(&mut self, invoke: Element, id: &[u8], unitdata: &Unitdata, harvest: &mut Harvest) -> Option<()> {
        let &[ANSI_41_FAMILY, operation @ (AUTHREQ | AFREPORT | ASREPORT)] = invoke.field(PRIVATE_OPERATION)? else {
            return None;
        };
        let parameters = invoke.child(PARAMETER_SET)?;
        let report = unspecified_failure(parameters, id, harvest)?;

        match operation {
            AUTHREQ => {
                let request =
                    Request { point_code: unitdata.label.from, global_title: unitdata.calling.clone(), report };
                let mut namesakes = self.requests.remove(&id.to_vec()).unwrap_or_default();
                namesakes.truncate(MAX_NAMESAKES - 1);
                namesakes.insert(0, request);
                self.requests.insert(id.to_vec(), namesakes, harvest.now.time);
            }
            AFREPORT => {
                let report_types = parameters.children().filter(|parameter| parameter.tag == REPORT_TYPE);
                for code in report_types.filter_map(|parameter| parameter.content.first()).take(MAX_REPORT_TYPES) {
                    let kind = FailureKind::from_code(*code).unwrap_or(FailureKind::Unspecified);
                    harvest.events.push(Event::Failure(FailureReport { kind, ..report.clone() }));
                }
            }
            _ => {
                if let Some(procedure) = status_success(parameters) {
                    let subscriber = report.subscriber.clone();
                    harvest.successes.push(SuccessReport { time: report.time, subscriber, procedure });
                }
                let kind = status_failure(parameters)?;
                harvest.events.push(Event::Failure(FailureReport { kind, ..report }));
            }
        }
        Some(())
    }

    fn result(&mut self, result: Element, id: &[u8], unitdata: &Unitdata, harvest: &mut Harvest) -> Option<()> {
        let namesakes = self.requests.get_mut(&id.to_vec())?;
        let index = match namesakes.iter().position(|request| request.is_answered_by(unitdata)) {
            Some(index) => index,
            None if namesakes.len() == 1 => 0,
            None => return None,
        };
        let request = namesakes.remove(index);

        if let Some(parameters) = result.child(PARAMETER_SET)
            && let Some(code @ 1..) = first_byte(parameters, DENY_ACCESS)
        {
            harvest.events.push(Event::Failure(FailureReport { kind: denial(code), ..request.report }));
        }
        Some(())
    }
}

fn first_byte(parameters: Element, tag: u32) -> Option<u8> {
    parameters.field(tag)?.first().copied()
}

/// A report of the mobile that an invoke names, with the kind of failure still to be filled in.
fn unspecified_failure(parameters: Element, id: &[u8], harvest: &Harvest) -> Option<FailureReport> {
    let min = parameters.field(MIN).and_then(|digits| bcd(digits).parse::<Min>().ok());
    let subscriber = if let Some(min) = min {
        min.as_party(harvest.context.numbering())
    } else {
        let imsi = parameters.field(IMSI)?;
        Party::new(&bcd(&imsi[..imsi.len().min(MAX_IDENTITY_BYTES)]))
    };
    let device = parameters.field(ESN).or(parameters.field(MEID)).filter(|bytes| bytes.len() <= MAX_IDENTITY_BYTES);
    let access = first_byte(parameters, SYSTEM_ACCESS_TYPE).and_then(|code| Access::synonym(&code.to_string()));

    Some(FailureReport {
        time: harvest.now.time,
        subscriber,
        device: device.map(|bytes| Device::new(&hex::encode_upper(bytes))),
        kind: FailureKind::Unspecified,
        access: access.unwrap_or(Access::Unspecified),
        cell: None,
        serial: serial(harvest.now, &[id]),
    })
}

fn status_success(parameters: Element) -> Option<Procedure> {
    let outcome = |tag| TaskReport::synonym(&first_byte(parameters, tag)?.to_string());
    Procedure::from_status_report(outcome(SSD_UPDATE_REPORT), outcome(UNIQUE_CHALLENGE_REPORT))
}

/// A failed update fails its challenge too, and is one failure.
fn status_failure(parameters: Element) -> Option<FailureKind> {
    let ssd_update = first_byte(parameters, SSD_UPDATE_REPORT);
    let challenge = first_byte(parameters, UNIQUE_CHALLENGE_REPORT);
    let count_update = first_byte(parameters, COUNT_UPDATE_REPORT);
    match (ssd_update, challenge, count_update) {
        (Some(FAILED), ..) => Some(FailureKind::SsdUpdateFailed),
        (_, Some(FAILED), _) => Some(FailureKind::UniqueChallengeFailed),
        (Some(NO_RESPONSE), ..) => Some(FailureKind::SsdUpdateNoResponse),
        (_, Some(NO_RESPONSE), _) => Some(FailureKind::UniqueChallengeNoResponse),
        (_, _, Some(NO_RESPONSE)) => Some(FailureKind::CountUpdateNoResponse),
        _ => None,
    }
}

/// The failure that a value of DenyAccess stands for.
fn denial(code: u8) -> FailureKind {
    match code {
        2 => FailureKind::SsdUpdateFailed,
        4 => FailureKind::UniqueChallengeFailed,
        5 => FailureKind::AuthrMismatch,
        6 => FailureKind::CountMismatch,
        8 => FailureKind::MissingParameters,
        9 => FailureKind::TerminalTypeMismatch,
        10 => FailureKind::MinEsnMismatch,
        _ => FailureKind::Unspecified,
    }
}
