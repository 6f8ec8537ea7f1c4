//! Taking a caller's identity out of a message, and marking the dialogue in which that was done.

use super::message::{Message, parameter, uri, user};

const PRIVATE_MARK: &str = "-cnp";

/// The headers in which the caller's network says who is calling.
const ASSERTIONS: [&str; 3] = ["P-Asserted-Identity", "P-Preferred-Identity", "Remote-Party-ID"];

/// The other headers that name the caller. An Identity holds the number in base64.
const NAMING: [&str; 6] =
    ["Identity", "Identity-Info", "P-Charge-Info", "History-Info", "Referred-By", "Authorization"];

/// RFC 3323 5.3 lists the first six. RFC 5379 adds the two that a user agent puts in its responses.
const INFORMATIONAL: [&str; 8] =
    ["Subject", "Call-Info", "Organization", "User-Agent", "Reply-To", "In-Reply-To", "Server", "Warning"];

/// The call would fail without these, so they stay even if they hold the number.
const ESSENTIAL: [&str; 11] = [
    "Via",
    "From",
    "To",
    "Call-ID",
    "CSeq",
    "Contact",
    "Route",
    "Record-Route",
    "Content-Type",
    "Content-Length",
    "Proxy-Authorization",
];

/// A number ends in the same digits in its national and its international form.
const TELLING_DIGITS: usize = 7;

/// Gives the users in the headers that say who is calling, the most trusted first.
pub fn callers_names(message: &Message, own_header: &str) -> Vec<String> {
    let values = ASSERTIONS.into_iter().chain([own_header]).flat_map(|name| message.all(name));
    values.map(|value| percent_encoding::percent_decode_str(user(uri(value))).decode_utf8_lossy().into()).collect()
}

/// Makes the caller anonymous everywhere but in Contact, which the proxy replaces.
pub fn withhold(message: &mut Message, own_header: &str) {
    let mut names = callers_names(message, own_header);
    names.extend(message.get("Contact").map(|contact| user(uri(contact)).to_owned()));
    let endings: Vec<_> = names.iter().filter_map(|name| ending_of(name)).take(MAX_NUMBERS).collect();

    let tag = message.get(own_header).and_then(|value| parameter(value, "tag"));
    let tag = tag.map(|tag| format!(";tag={tag}")).unwrap_or_default();
    message.set(own_header, format!("\"Anonymous\" <sip:anonymous@anonymous.invalid>{tag}"));

    // Switches put the number in headers of their own too, which no list can foresee.
    message.retain(|name, value| {
        let is_in = |names: &[&str]| names.iter().any(|listed| listed.eq_ignore_ascii_case(name));
        if is_in(&ASSERTIONS) || is_in(&NAMING) || is_in(&INFORMATIONAL) {
            return false;
        }
        let without_separators = value.replace(['-', '.', '(', ')', ' '], "");
        is_in(&ESSENTIAL) || !endings.iter().any(|ending| without_separators.contains(ending))
    });
}

/// No caller has more. The bound keeps the cost of a message in proportion to its length.
const MAX_NUMBERS: usize = 16;

fn ending_of(name: &str) -> Option<String> {
    let digits: String = name.chars().filter(char::is_ascii_digit).collect();
    Some(digits[digits.len().checked_sub(TELLING_DIGITS)?..].to_owned())
}

/// Marks the callee's tag, which the caller repeats in each later request.
pub fn mark(message: &mut Message, name: &str) {
    retag(message, name, |tag| Some(format!("{tag}{PRIVATE_MARK}")));
}

/// Takes the mark off, and says whether it was there.
pub fn unmark(message: &mut Message, name: &str) -> bool {
    retag(message, name, |tag| tag.strip_suffix(PRIVATE_MARK).map(str::to_owned)).is_some()
}

fn retag(message: &mut Message, name: &str, change: impl FnOnce(&str) -> Option<String>) -> Option<()> {
    let value = message.get(name)?;
    let tag = parameter(value, "tag")?;
    let changed = value.replace(&format!("={tag}"), &format!("={}", change(tag)?));
    message.set(name, changed);
    Some(())
}
