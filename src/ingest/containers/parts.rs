//! An input of several tables, such as a dump or a workbook. Each gets a fresh row reader.

use anyhow::{Error, Result};

use super::Rows;
use crate::ingest::catalogue::Family;
use crate::ingest::freeswitch;
use crate::ingest::json::Members;
use crate::ingest::layout::Layout;
use crate::ingest::lines::{Line, LineSink};
use crate::ingest::reader::{LayoutError, Reader};
use crate::ingest::schema::Schema;
use crate::ingest::sink::Sink;
use crate::ingest::values::Fault;
use crate::model::text::{clipped, counted};

/// How many parts a note names, and how much of each name it quotes.
const MAX_NAMED: usize = 20;
const QUOTED_OF_NAME: usize = 60;
/// A part that has this many damaged rows before its layout shows is taken to hold no records.
const MAX_EARLY_FAULTS: usize = 60;

fn is_named_for_calls(name: &str) -> bool {
    let name = name.to_lowercase();
    ["cdr", "call", "llamada", "sms", "topup", "top_up"].iter().any(|word| name.contains(word))
}

#[derive(Default)]
struct Names {
    first: Vec<String>,
    has_more: bool,
}

impl Names {
    fn add(&mut self, name: &str) {
        if self.first.iter().any(|known| known == name) {
            return;
        }
        if self.first.len() < MAX_NAMED {
            self.first.push(name.to_owned());
        } else {
            self.has_more = true;
        }
    }

    fn listed(&self) -> String {
        self.first.join(", ") + if self.has_more { " and others" } else { "" }
    }
}

struct EarlyFault {
    line: u64,
    text: String,
    cause: Fault,
}

pub struct Parts<'a, S: Schema, K> {
    pub reader: Reader<'a, S, K>,
    /// The sheet that has been turned to, until its first line shows whether it continues the one before.
    next_sheet: Option<String>,
    /// The rest of the part in hand is not read.
    is_skipping: bool,
    /// The part in hand is a database's table whose name does not speak of calls. Many of those have a time and a
    /// number, so it takes more to believe that it holds records.
    is_incidental: bool,
    /// The damaged rows of a part that may yet turn out to hold no records.
    early_faults: Vec<EarlyFault>,
    /// How many lines came before any part or layout.
    titles: u64,
    /// The keys of the last JSON object that was a record, which the next one most likely has too.
    record_keys: Vec<String>,

    read: Names,
    without_records: Names,
    /// The parts that were passed over because reference data is taken from one table only.
    surplus: Names,
    /// Why a part was not understood, in case none is.
    unknown: Option<Error>,
    /// Why a part that should hold records could not be read.
    refusal: Option<Error>,
}

impl<'a, S: Schema, K: Sink<S::Item>> Parts<'a, S, K> {
    pub fn new(reader: Reader<'a, S, K>) -> Self {
        Self {
            reader,
            next_sheet: None,
            is_skipping: false,
            is_incidental: false,
            early_faults: Vec::new(),
            titles: 0,
            record_keys: Vec::new(),
            read: Names::default(),
            without_records: Names::default(),
            surplus: Names::default(),
            unknown: None,
            refusal: None,
        }
    }

    #[inline]
    pub fn has_layout(&self) -> bool {
        self.reader.has_layout()
    }

    pub fn pause(&mut self, last_line: u64, bytes: usize) -> Result<()> {
        match self.reader.pause(last_line, bytes) {
            Ok(()) => Ok(()),
            Err(error) => self.set_aside(error).and_then(|()| self.reader.pause(last_line, bytes)),
        }
    }

    pub fn turn_to_sheet(&mut self, name: &str) {
        if let Some(empty) = self.next_sheet.replace(format!("sheet {name:?}")) {
            self.skip_part(&empty);
        }
    }

    /// Begins the sheet that was turned to, at its first filled line.
    pub fn open_sheet(&mut self, line: Line) -> Result<()> {
        let is_filled = |_: &mut String| line.text.contains(|letter| !matches!(letter, ',' | '"' | ' '));
        let Some(name) = self.next_sheet.take_if(is_filled) else { return Ok(()) };

        self.end_part()?;
        // An export that overflows one sheet may go on in the next without a header.
        if !self.reader.fits(line) {
            self.reader.restart();
        }
        self.reader.part = Some(name);
        Ok(())
    }

    /// Ends the part in hand, if there is one, so that a plain file can follow it.
    pub fn leave_part(&mut self) -> Result<()> {
        if self.reader.part.is_some() {
            self.end_part()?;
            self.reader.restart();
        }
        Ok(())
    }

    /// Accounts for the lines that are held, and says whether any part had a layout.
    pub fn finish(mut self) -> Result<bool> {
        self.end_part()?;
        if let Some(empty) = self.next_sheet.take() {
            self.skip_part(&empty);
        }

        let has_layout = self.has_layout() || !self.read.first.is_empty();
        let skipped = self.without_records.listed();
        if !has_layout
            && self.refusal.is_none()
            && let Some(unknown) = self.unknown
        {
            let is_one_of_several = self.without_records.first.len() > 1;
            return Err(if is_one_of_several { unknown.context(format!("no records in {skipped}")) } else { unknown });
        }

        if self.read.first.len() > 1 {
            self.note(format!("records were read from {}", self.read.listed()))?;
        }
        if !skipped.is_empty() {
            self.note(format!("no records were found in {skipped}"))?;
        }
        if !self.surplus.first.is_empty() {
            self.note(format!("only {} is read, and not {}", self.read.listed(), self.surplus.listed()))?;
        }
        self.refusal.map_or(Ok(has_layout), Err)
    }

    fn end_part(&mut self) -> Result<()> {
        self.reader.finish().or_else(|error| self.set_aside(error))?;
        if !self.has_layout()
            && let Some(error) = self.first_early_fault()
        {
            self.set_aside(error)?;
        }
        self.reject_early_faults()?;

        self.is_incidental = false;
        let was_skipped = std::mem::take(&mut self.is_skipping);
        match self.reader.part.take() {
            Some(name) if self.has_layout() => self.read.add(&name),
            Some(name) if !was_skipped => self.skip_part(&name),
            _ => {}
        }
        Ok(())
    }

    /// Gives up on the part in hand if the error is about its layout. Any other error ends the input.
    fn set_aside(&mut self, error: Error) -> Result<()> {
        let Some(name) = self.reader.part.clone() else { return Err(error) };
        let Some(kind) = error.downcast_ref::<LayoutError>() else { return Err(error) };
        self.reader.restart();
        self.is_skipping = true;
        self.early_faults.clear();

        if matches!(kind, LayoutError::Refused(_)) {
            if !self.is_incidental {
                self.refusal.get_or_insert(error.context(name));
                return Ok(());
            }
            self.note(format!("{name} is not read: {error}"))?;
        }

        self.skip_part(&name);
        if is_named_for_calls(&name) || self.unknown.is_none() {
            self.unknown = Some(error.context(name));
        }
        Ok(())
    }

    fn first_early_fault(&self) -> Option<Error> {
        let EarlyFault { line, cause, .. } = self.early_faults.first()?;
        Some(LayoutError::Unknown(format!("line {line}: {cause}")).into())
    }

    fn reject_early_faults(&mut self) -> Result<()> {
        for EarlyFault { line, text, cause } in self.early_faults.drain(..) {
            self.reader.reject(line, &text, cause)?;
        }
        Ok(())
    }
}

impl<S: Schema, K: Sink<S::Item>> Rows for Parts<'_, S, K> {
    fn line(&mut self, line: Line) -> Result<()> {
        if self.is_skipping {
            return Ok(());
        }
        let had_layout = self.has_layout();
        if !had_layout && self.reader.part.is_none() {
            self.titles += u64::from(line.text.contains(char::is_alphanumeric));
        }
        self.reader.line(line).or_else(|error| self.set_aside(error))?;

        if !had_layout && self.is_incidental && self.reader.has_one_party() {
            let cause = "it has a time and only one party, as many tables do that hold no calls. If it does hold \
                         calls, name the other party with --map, or export it as CSV";
            self.set_aside(LayoutError::Refused(cause.into()).into())?;
        }
        Ok(())
    }

    fn begin_part(&mut self, name: &str) -> Result<()> {
        let name = clipped(name, QUOTED_OF_NAME);
        let titles = std::mem::take(&mut self.titles);
        if self.reader.part.is_some() || self.has_layout() {
            self.end_part()?;
        } else if titles > 0 {
            self.note(format!("skipped {} above {name}", counted(titles, "line")))?;
        }
        self.reader.restart();

        // Another table of numbers beside a blacklist is most likely no blacklist.
        let takes_one_table = S::FAMILY != Some(Family::Calls);
        if takes_one_table && self.read.first.first().is_some_and(|read| *read != name) {
            self.surplus.add(&name);
            self.is_skipping = true;
        }
        self.reader.part = Some(name);
        Ok(())
    }

    fn begin_table(&mut self, name: &str) -> Result<()> {
        self.begin_part(&format!("table {name}"))?;
        self.is_incidental = !is_named_for_calls(name);
        Ok(())
    }

    fn skip_part(&mut self, name: &str) {
        self.without_records.add(&clipped(name, QUOTED_OF_NAME));
    }

    fn reject(&mut self, line: u64, text: &str, cause: Fault) -> Result<()> {
        if self.is_skipping {
            return Ok(());
        }
        if self.has_layout() || self.reader.part.is_none() {
            return self.reader.reject(line, text, cause);
        }

        // The other tables of a database may hold passwords, which must not be kept among the bad rows.
        self.early_faults.push(EarlyFault { line, text: text.to_owned(), cause });
        if self.early_faults.len() > MAX_EARLY_FAULTS
            && let Some(error) = self.first_early_fault()
        {
            self.set_aside(error)?;
        }
        Ok(())
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.reader.sink.note(note)
    }

    fn recognises(&self, text: &str) -> bool {
        let context = self.reader.context;
        Layout::<S>::from_header(text, context).or_else(|| Layout::from_row(text, context)).is_some()
    }

    fn is_record(&mut self, members: &Members) -> bool {
        let keys = || members.iter().map(|member| member.key.as_ref());
        if !members.is_empty() && keys().eq(&self.record_keys) {
            return true;
        }
        let is_record =
            Layout::<S>::has_record_keys(members, self.reader.context) || freeswitch::row(members).is_some();
        if is_record {
            self.record_keys = keys().map(str::to_owned).collect();
        }
        is_record
    }
}
