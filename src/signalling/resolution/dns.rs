//! Private ENUM: a DNS question about a number, and its NAPTR answer.

use hickory_proto::op::{Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::rdata::NAPTR;
use hickory_proto::rr::{DNSClass, Name, RData, Record, RecordType};

use crate::model::{Domain, Party, private_number};

/// A record lives this many seconds at most, so that a route that is forgotten or contested soon leaves every cache.
const MAX_TTL: i64 = 300;
/// What a DNS message over UDP may hold.
const MAX_DATAGRAM: usize = 512;

/// A name under the suffix.
pub enum Question {
    /// Digits, which may be only the start of a number.
    Public(Party),
    Private(Party),
    /// The name has no digits before its other labels, so at most it leads to private numbers.
    Context,
}

/// What the store knows of the digits in a name.
pub enum LookUp {
    Route {
        /// The URIs are in order of preference.
        uris: Vec<String>,
        seconds_left: i64,
    },
    /// They begin longer numbers, so the name exists though it has no record.
    Prefix,
    Nothing,
    Unavailable,
}

/// Gives the reply to a datagram, unless it deserves none. A stranger has no `look_up`, and is refused.
pub fn reply(datagram: &[u8], suffix: &Domain, look_up: Option<impl FnOnce(&Question) -> LookUp>) -> Option<Vec<u8>> {
    let request = Message::from_vec(datagram).ok().filter(|request| request.message_type == MessageType::Query)?;
    let mut response = Message::response(request.id, request.op_code);
    response.metadata.recursion_desired = request.recursion_desired;
    response.metadata.response_code = match &request.queries[..] {
        _ if request.op_code != OpCode::Query => ResponseCode::NotImp,
        [query] => answer_query(&mut response, query, suffix, look_up),
        _ => ResponseCode::FormErr,
    };

    // There is no TCP to fall back on, so the entries that are least preferred give way.
    while response.answers.len() > 1 && response.to_vec().ok()?.len() > MAX_DATAGRAM {
        response.answers.pop();
    }
    response.to_vec().ok()
}

fn answer_query(
    response: &mut Message,
    query: &Query,
    suffix: &Domain,
    look_up: Option<impl FnOnce(&Question) -> LookUp>,
) -> ResponseCode {
    response.add_query(query.clone());
    let Some(look_up) = look_up.filter(|_| query.query_class() == DNSClass::IN) else { return ResponseCode::Refused };
    let Some(question) = question(query.name(), suffix) else { return ResponseCode::Refused };
    response.metadata.authoritative = true;

    let wants_routes = matches!(query.query_type(), RecordType::NAPTR | RecordType::ANY);
    match look_up(&question) {
        LookUp::Nothing => ResponseCode::NXDomain,
        LookUp::Unavailable => ResponseCode::ServFail,
        LookUp::Route { uris, seconds_left } if wants_routes => {
            let ttl = seconds_left.clamp(0, MAX_TTL) as u32;
            for (place, uri) in (1..).zip(uris) {
                response.add_answer(Record::from_rdata(query.name().clone(), ttl, naptr(10 * place, &uri)));
            }
            ResponseCode::NoError
        }
        LookUp::Route { .. } | LookUp::Prefix => ResponseCode::NoError,
    }
}

fn naptr(preference: u16, uri: &str) -> RData {
    let [flags, service, rule] = ["u", "E2U+sip", &format!("!^.*$!{uri}!")].map(|text| text.as_bytes().into());
    RData::NAPTR(NAPTR::new(100, preference, flags, service, rule, Name::root()))
}

/// Reads a name under the suffix. A private number has its context between its digits and the suffix.
fn question(name: &Name, suffix: &Domain) -> Option<Question> {
    let labels: Vec<_> = name.iter().map(|label| String::from_utf8_lossy(label).to_ascii_lowercase()).collect();
    let suffix: Vec<_> = suffix.as_str().split('.').map(str::to_owned).collect();
    let labels = labels.strip_suffix(&suffix[..])?;

    let is_digit = |label: &&String| matches!(label.as_bytes(), [b'0'..=b'9']);
    let (digits, context) = labels.split_at(labels.iter().take_while(is_digit).count());
    let digits: String = digits.iter().rev().map(String::as_str).collect();
    if context.is_empty() {
        return Some(Question::Public(Party::new(&format!("+{digits}"))));
    }
    Some(private_number(&digits, &context.join(".")).map_or(Question::Context, Question::Private))
}
