//! Private ENUM: a DNS question about a number, and its NAPTR answer.

use hickory_proto::op::{Message, MessageType, OpCode, ResponseCode};
use hickory_proto::rr::rdata::NAPTR;
use hickory_proto::rr::{DNSClass, Name, RData, Record, RecordType};

use crate::model::{Domain, Party};

/// So that a route that is forgotten or contested soon leaves every cache.
const LONGEST_TTL: i64 = 300;

/// What the store knows of the digits in a name.
pub enum Knowledge {
    Route {
        uri: String,
        seconds_left: i64,
    },
    /// They begin longer numbers, so the name exists though it has no record.
    Prefix,
    Nothing,
    Unavailable,
}

/// `None` for what deserves no reply. `look_up` is `None` for a stranger, who is refused.
pub fn reply(datagram: &[u8], suffix: &Domain, look_up: Option<impl FnOnce(&Party) -> Knowledge>) -> Option<Vec<u8>> {
    let request = Message::from_vec(datagram).ok().filter(|request| request.message_type == MessageType::Query)?;
    let mut response = Message::response(request.id, request.op_code);
    response.metadata.recursion_desired = request.recursion_desired;
    response.metadata.response_code = match (&request.queries[..], look_up) {
        _ if request.op_code != OpCode::Query => ResponseCode::NotImp,
        ([query], look_up) => {
            response.add_query(query.clone());
            let digits = digits(query.name(), suffix).filter(|_| query.query_class() == DNSClass::IN);
            response.metadata.authoritative = digits.is_some() && look_up.is_some();
            match digits.zip(look_up).map(|(digits, look_up)| digits.as_ref().map_or(Knowledge::Nothing, look_up)) {
                None => ResponseCode::Refused,
                Some(Knowledge::Nothing) => ResponseCode::NXDomain,
                Some(Knowledge::Unavailable) => ResponseCode::ServFail,
                Some(Knowledge::Route { uri, seconds_left })
                    if matches!(query.query_type(), RecordType::NAPTR | RecordType::ANY) =>
                {
                    let [flags, service, rule] =
                        ["u", "E2U+sip", &format!("!^.*$!{uri}!")].map(|text| text.as_bytes().into());
                    let naptr = RData::NAPTR(NAPTR::new(100, 10, flags, service, rule, Name::root()));
                    let ttl = seconds_left.clamp(0, LONGEST_TTL) as u32;
                    response.add_answer(Record::from_rdata(query.name().clone(), ttl, naptr));
                    ResponseCode::NoError
                }
                Some(_) => ResponseCode::NoError,
            }
        }
        _ => ResponseCode::FormErr,
    };
    response.to_vec().ok()
}

/// `None` outside the suffix, and `Some(None)` for a name inside it that is no number.
fn digits(name: &Name, suffix: &Domain) -> Option<Option<Party>> {
    let mut labels = name.iter().rev();
    let matches = |wanted: &str| labels.next().is_some_and(|label| label.eq_ignore_ascii_case(wanted.as_bytes()));
    suffix.as_str().rsplit('.').all(matches).then(|| {
        let digit = |label: &[u8]| if let [digit @ b'0'..=b'9'] = label { Some(char::from(*digit)) } else { None };
        labels.map(digit).collect::<Option<String>>().map(|digits| Party::new(&format!("+{digits}")))
    })
}
