//! The encodings in which FreeSWITCH's `mod_json_cdr` posts a document.
//!
//! With `encode=true` it escapes the document, but leaves alone the escapes that its variables have already. So a
//! quote in a caller's name and the quote that ends the name both arrive as `%22`, and only their places tell them
//! apart.

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode, utf8_percent_encode};
use regex::Regex;
use serde::de::IgnoredAny;

use super::json::without_nan;

const VARIABLES_BEGIN: &str = r#""variables":{""#;
/// The variables are followed by the first of these that the document has, or else by its end.
const VARIABLES_ENDS: [&str; 3] = [r#""},"app_log":"#, r#""},"callflow":"#, r#""}}"#];

/// The end of one variable's value, and the next one's name.
static NEXT_VARIABLE: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r#"","[^"\\\x00-\x1f]+":""#).ok());

/// Gives the document in a form whose one field is `cdr`. Any other body is given back as it is.
pub fn posted_records(body: Vec<u8>) -> Vec<u8> {
    let Some(form) = body.strip_prefix(b"cdr=") else { return body };
    if form.starts_with(b"{") && !form.starts_with(b"{%") {
        return form.to_vec();
    }

    let field = form.split(|byte| *byte == b'&').next().unwrap_or_default();
    from_base64(field).unwrap_or_else(|| from_url_encoding(field))
}

/// FreeSWITCH does not escape the pluses of base64, so they must not be taken for spaces.
fn from_base64(field: &[u8]) -> Option<Vec<u8>> {
    let letters: Vec<_> = percent_decode(field).filter(|byte| !b"=\r\n".contains(byte)).collect();
    BASE64_STANDARD_NO_PAD.decode(letters).ok().filter(|document| document.starts_with(b"{"))
}

fn from_url_encoding(field: &[u8]) -> Vec<u8> {
    let spaced: Vec<_> = field.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    let decoded: Vec<_> = percent_decode(&spaced).collect();

    let text = String::from_utf8_lossy(&decoded);
    if is_json(&text) {
        return decoded;
    }
    let mended = with_variables_encoded(&text).map(|document| with_strings_escaped(&document));
    mended.map_or(decoded, String::into_bytes)
}

fn is_json(text: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(&without_nan(text)).is_ok()
}

/// Gives each variable back the escapes that decoding the form took from it.
fn with_variables_encoded(document: &str) -> Option<String> {
    let begin = document.find(VARIABLES_BEGIN)? + VARIABLES_BEGIN.len();
    let first_value = begin + document[begin..].find(r#"":""#)? + r#"":""#.len();
    let end = first_value + VARIABLES_ENDS.iter().find_map(|end| document[first_value..].rfind(end))?;

    let mut encoded = document[..first_value].to_owned();
    let mut rest = &document[first_value..end];
    while let Some(next) = NEXT_VARIABLE.as_ref()?.find_at(rest, embedded_json_length(rest)) {
        encoded.extend(utf8_percent_encode(&rest[..next.start()], NON_ALPHANUMERIC));
        encoded.push_str(next.as_str());
        rest = &rest[next.end()..];
    }
    encoded.extend(utf8_percent_encode(rest, NON_ALPHANUMERIC));
    encoded.push_str(&document[end..]);
    Some(encoded)
}

/// A variable may hold a JSON object, whose members must not be taken for further variables.
fn embedded_json_length(value: &str) -> usize {
    if !value.starts_with(['{', '[']) {
        return 0;
    }
    let mut values = serde_json::Deserializer::from_str(value).into_iter::<IgnoredAny>();
    if matches!(values.next(), Some(Ok(_))) { values.byte_offset() } else { 0 }
}

/// An application's arguments may have had escapes too, which are now bare quotes and line ends.
fn with_strings_escaped(document: &str) -> String {
    let mut escaped = String::with_capacity(document.len());
    let mut in_string = false;
    let mut letters = document.chars().peekable();

    while let Some(letter) = letters.next() {
        match letter {
            '\\' if in_string => {
                escaped.push('\\');
                escaped.push(letters.next_if(|next| "\"\\/bfnrtu".contains(*next)).unwrap_or('\\'));
            }
            '"' if in_string && letters.peek().is_some_and(|next| !",:}]".contains(*next)) => escaped.push_str("\\\""),
            '"' => {
                in_string = !in_string;
                escaped.push('"');
            }
            _ if letter.is_control() => escaped.push(' '),
            _ => escaped.push(letter),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use base64::prelude::BASE64_STANDARD;
    use percent_encoding::percent_decode_str;
    use serde_json::{Value, json};

    use super::*;

    /// Escapes as FreeSWITCH does, which leaves a percent sign alone where it begins an escape.
    fn url_encoded(text: &str) -> String {
        let escape = |letter: char| match letter {
            '%' | ',' => letter.to_string(),
            _ => utf8_percent_encode(&letter.to_string(), NON_ALPHANUMERIC).to_string(),
        };
        text.chars().map(escape).collect()
    }

    fn posted(field: &str) -> Value {
        serde_json::from_slice(&posted_records(format!("cdr={field}").into_bytes())).unwrap()
    }

    #[test]
    fn a_variable_survives_whatever_it_holds() {
        let values = [
            r#""Eva" <sip:301@example.org>"#,
            "v=0\r\ns=-\r\n",
            r#""Ruiz, Eva","x""#,
            r#"{"queue":"sales","billsec":"1"}"#,
            r#"C:\sounds\"}"#,
            "\"Muñoz\" +34",
        ];
        for value in values {
            let document = json!({
                "variables": {"billsec": "42", "odd": url_encoded(value), "last": url_encoded(value)},
                "app_log": {"applications": [{"app_data": "say %22hello%22 now%0A"}]},
                "callflow": [{"caller_profile": {"caller_id_name": "Eva \"E\""}}],
            });
            let read = posted(&url_encoded(&document.to_string()));

            let variable = |name: &str| percent_decode_str(read["variables"][name].as_str().unwrap()).decode_utf8();
            assert_eq!(variable("odd").unwrap(), value);
            assert_eq!(variable("last").unwrap(), value);
            assert_eq!(variable("billsec").unwrap(), "42");
            assert_eq!(read["callflow"], document["callflow"]);
        }
    }

    #[test]
    fn base64_keeps_its_pluses() {
        let document = json!({"variables": {"name": ">>>>>>"}});
        let letters = BASE64_STANDARD.encode(document.to_string());
        assert!(letters.contains('+'));
        assert_eq!(posted(&letters), document);
        assert_eq!(posted(&url_encoded(&letters)), document);
        assert_eq!(posted(&document.to_string()), document);
    }
}
