//! The access log of Kannel's bearerbox. Of a message only its time, parties and outcome go further.

use std::sync::LazyLock;

use anyhow::Result;
use foldhash::HashMap;
use regex::Regex;

use super::{Container, Rows, Step};
use crate::ingest::lines::{Ending, Line};
use crate::ingest::message_text::{MESSAGE_FIELD, without_message};
use crate::model::text::{counted, thousands};

const COLUMNS: [&str; 7] = ["id", "start", "type", "direction", "caller", "callee", "status"];
const WITHHELD: &str = "(withheld, since it may hold a message's text)";
const FAILURE_WORDS: [&str; 5] = ["FAILED", "DISCARDED", "EXPIRED", "REJECTED", "DROPPED"];

const MAX_PAIRS_A_SECOND: usize = 10_000;
/// This is far above the two addresses of any real message.
const MAX_PAIR_BYTES: usize = 128;

/// The time, what happened, and the first field's bracket. Syslog may have put more in front.
static BEGINNING: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?-u)(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) +(?:\[\d+\] \[\d+\] )?([A-Za-z][A-Za-z -]*) \[").ok()
});

struct Entry<'a> {
    time: &'a str,
    /// This is a phrase such as `Sent SMS`, `Receive DLR` or `FAILED Send SMS`.
    event: &'a str,
    from: &'a str,
    to: &'a str,
    /// The SMSC's reference for the message, which may be empty.
    foreign_id: &'a str,
}

impl<'a> Entry<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        // The sender writes the message, so no field is looked for inside it.
        let line = without_message(line);
        let beginning = BEGINNING.as_ref()?.captures(line)?;
        let field = |name: &str| Some(line.rsplit_once(name)?.1.split_once(']')?.0);
        Some(Self {
            time: beginning.get(1)?.as_str(),
            event: beginning.get(2)?.as_str(),
            from: field("[from:")?,
            to: field("[to:")?,
            foreign_id: field("[FID:").unwrap_or_default(),
        })
    }
}

pub fn begins(line: &str) -> bool {
    is_log_mark(line) || (line.contains("[from:") && Entry::parse(line).is_some())
}

/// Whether it is the line that Kannel writes on opening or closing its log.
fn is_log_mark(line: &str) -> bool {
    let Some((time, mark)) = line.trim().split_once(" Log ") else { return false };
    matches!(mark, "begins" | "ends") && time.starts_with(|letter: char| letter.is_ascii_digit())
}

#[derive(Default)]
pub struct AccessLog {
    has_header: bool,
    /// The last message had a line end in its text, and its entry has not been closed yet.
    is_in_message: bool,
    delivery_reports: u64,
    /// The second in hand, and how many messages each pair of parties has had in it.
    second: String,
    pairs: HashMap<String, u32>,
    unnumbered: u64,
}

impl AccessLog {
    fn entry(&mut self, number: u64, entry: &Entry, rows: &mut dyn Rows) -> Result<()> {
        if entry.event.contains("DLR") {
            self.delivery_reports += 1;
            return Ok(());
        }
        if !std::mem::replace(&mut self.has_header, true) {
            rows.begin_part("Kannel's access log")?;
            rows.values(number, &COLUMNS.map(String::from))?;
            rows.note("read as Kannel's access log, without the messages' text".into())?;
        }

        let id = if entry.foreign_id.is_empty() { self.ordinal(entry) } else { entry.foreign_id.to_owned() };
        let direction = if entry.event.contains("Receive") { "in" } else { "out" };
        let has_failed = FAILURE_WORDS.iter().any(|word| entry.event.contains(word));
        let status = if has_failed { "failed" } else { "" };
        rows.values(number, &[&id, entry.time, "sms", direction, entry.from, entry.to, status].map(String::from))
    }

    /// Numbers the messages of one pair in one second from the second on, or a flood would pass for repeats.
    fn ordinal(&mut self, entry: &Entry) -> String {
        if self.second != entry.time {
            entry.time.clone_into(&mut self.second);
            self.pairs.clear();
        }

        let pair = format!("{}]{}", entry.from, entry.to);
        if let Some(count) = self.pairs.get_mut(&pair) {
            *count += 1;
            return count.to_string();
        }
        if self.pairs.len() < MAX_PAIRS_A_SECOND && pair.len() <= MAX_PAIR_BYTES {
            self.pairs.insert(pair, 1);
        } else {
            self.unnumbered += 1;
        }
        String::new()
    }
}

impl Container for AccessLog {
    fn line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Step> {
        let text = line.text.trim();
        let is_closed = text.ends_with(']');

        if let Some(entry) = Entry::parse(text) {
            self.is_in_message = !is_closed && text.contains(MESSAGE_FIELD) && line.ending != Ending::TooLong;
            self.entry(line.number, &entry, rows)?;
        } else if self.is_in_message {
            self.is_in_message = !is_closed;
        } else if !text.is_empty() && !is_log_mark(text) {
            if rows.recognises(text) {
                return Ok(Step::Left);
            }
            let cause = "it is no entry of Kannel's access log, with a time, [from:] and [to:]; it may be cut short";
            rows.reject(line.number, WITHHELD, cause.into())?;
        }
        Ok(Step::Taken)
    }

    fn finish(&mut self, rows: &mut dyn Rows) -> Result<()> {
        if self.delivery_reports > 0 {
            rows.note(format!("skipped {}", counted(self.delivery_reports, "delivery report")))?;
        }
        if self.unnumbered > 0 {
            rows.note(format!(
                "{} may pass for repeats: over {} pairs of numbers came in one second, or an address was too long",
                counted(self.unnumbered, "message"),
                thousands(MAX_PAIRS_A_SECOND as u64),
            ))?;
        }
        Ok(())
    }
}
