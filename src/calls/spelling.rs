//! Finds the number in what a switch wrote for a party.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// Makes `1002` of `Ext.1002`, `Ana <1002>`, `Ana (1002)` and `sip:1002@pbx`. A text with no number is left as it is.
pub fn bare(text: &str) -> Cow<'_, str> {
    let text = text.strip_prefix("Ext.").unwrap_or(text);
    let address = in_angle_brackets(text).unwrap_or(text);
    if let Some(user) = uri_user(address) {
        let user = percent_decode_str(user).decode_utf8_lossy();
        return if is_dial_string(&user) { user } else { address.into() };
    }
    after_name(address).unwrap_or(address).into()
}

fn is_dial_string(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_digit() || b"+*#-.() ".contains(&byte))
}

/// Gives the address of `"Ana" <sip:1002@pbx>;tag=7`.
fn in_angle_brackets(text: &str) -> Option<&str> {
    let (_, rest) = text.rsplit_once('<')?;
    let (address, _) = rest.split_once('>')?;
    let address = address.trim();
    (is_dial_string(address) || uri_user(address).is_some()).then_some(address)
}

/// Gives what comes before the host and the parameters of a URI, whose scheme may have been left out.
fn uri_user(text: &str) -> Option<&str> {
    let is_scheme = |name: &str| ["sip", "sips", "tel"].iter().any(|scheme| name.eq_ignore_ascii_case(scheme));
    let rest = match text.split_once(':') {
        Some((scheme, rest)) if is_scheme(scheme) => rest,
        _ if text.contains('@') => text,
        _ => return None,
    };
    rest.split(['@', ';']).next()
}

/// Gives the number of `Front Desk (201)`.
fn after_name(text: &str) -> Option<&str> {
    let (name, number) = text.strip_suffix(')')?.rsplit_once('(')?;
    // A name may be the number again, but `+44 (0)` is the start of a number.
    let has_name = name.chars().any(char::is_alphabetic) || name.trim() == number;
    (has_name && is_dial_string(number)).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_is_taken_out_of_its_wrapping() {
        for (text, number) in [
            ("Ext.1002", "1002"),
            ("\"Paz, Ana\" <1002>", "1002"),
            ("Stores (back) (1002)", "1002"),
            ("SIP:1002@pbx:5060", "1002"),
            ("Ana <sip:%2B442079460111;npdi@sbc;user=phone>;tag=7", "+442079460111"),
            ("tel:+44-20-7946-0111;phone-context=+44", "+44-20-7946-0111"),
            ("0991234567@192.0.2.1", "0991234567"),
        ] {
            assert_eq!(bare(text), number);
        }
    }

    #[test]
    fn a_party_with_no_number_is_left_alone() {
        for text in ["sip:ana@example.org", "MyBank", "(202) 555-0101", "<unknown>", "Sales (north)", "sip:192.0.2.1x"]
        {
            assert_eq!(bare(text), text);
        }
        assert_eq!(bare("Ana <sip:ana@example.org>"), "sip:ana@example.org");
    }
}
