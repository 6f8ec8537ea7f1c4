//! Keeps the text of an SMS out of whatever is stored or shown of a line.

/// This begins the last field but one of a line in Kannel's access log.
pub const MESSAGE_FIELD: &str = "[msg:";

/// A line without the text of its message, if it is one of Kannel's.
pub fn without_message(line: &str) -> &str {
    line.split_once(MESSAGE_FIELD).map_or(line, |(before, _)| before)
}
