//! Finds the layout of a table's lines, and then reads its rows by it.

use anyhow::Result;

use super::catalogue::Family;
use super::columns::Column;
use super::fields::DELIMITERS;
use super::header_report;
use super::layout::{self, Layout};
use super::lines::{Ending, Line, LineSink, MAX_LINE_BYTES};
use super::message_text::without_message;
use super::sampling::{self, FoundHeader, HeldLine, Surveyed};
use super::schema::{Outcome, Schema};
use super::sink::Sink;
use super::survey::Conclusions;
use super::values::{Context, Fault};
use crate::model::Rejection;
use crate::model::text::{clipped, counted};

/// How many lines of titles or damage may come before the layout shows itself.
const MAX_PREAMBLE_LINES: usize = 60;
/// How many lines one quoted value may span.
const MAX_JOINED: usize = 20;
/// Only a line shorter than this is checked for being a list's repeated header.
const MAX_WORD_BYTES: usize = 16;
/// How much of a line of unknown layout a message quotes.
const QUOTED_OF_LINE: usize = 300;

/// Why a table is not read. The other tables of its input still can be.
#[derive(Debug, thiserror::Error)]
pub(super) enum LayoutError {
    /// Nothing suggests that it holds records.
    #[error("{0}")]
    Unknown(String),
    /// It seems to hold records, which cannot be read as they are.
    #[error("{0}")]
    Refused(String),
}

pub(super) struct Reader<'a, S: Schema, K> {
    pub context: &'a Context,
    pub sink: &'a mut K,
    /// The name of the sheet or the table in hand, in an input that may have several.
    pub part: Option<String>,
    layout: Option<Layout<S>>,
    /// Lines that cannot be read yet: before a layout is known, or inside an open quote.
    held: Vec<HeldLine>,
    /// The layout's first lines, while they wait to be surveyed.
    sample: Option<Vec<HeldLine>>,
    /// The input may fall silent at any pause, so no row may be kept waiting through one.
    is_live: bool,
    /// Whether the user has heard what the rows show of their zone.
    has_noted: bool,
    /// The line that the layout was read from, if it was.
    header: String,
    /// How many of a report's headings and footers were skipped.
    trimmings: u64,
}

impl<S: Schema, K: Sink<S::Item>> LineSink for Reader<'_, S, K> {
    fn line(&mut self, line: Line<'_>) -> Result<()> {
        if line.text.chars().all(char::is_whitespace) {
            return Ok(());
        }
        // In a list of one column, a quoted value with a comma is just that.
        if S::FAMILY == Some(Family::Calls)
            && line.text.starts_with('"')
            && let Some(text) = layout::unwrapped(line.text)
        {
            return self.take(Line { text: &text, ..line });
        }
        self.take(line)
    }

    fn code_page(&self) -> &'static encoding_rs::Encoding {
        self.context.code_page
    }

    fn pause(&mut self, last_line: u64, bytes: usize) -> Result<()> {
        if self.is_live {
            self.stop_waiting()?;
        }
        self.note_zone()?;
        self.sink.pause(last_line, bytes)
    }
}

impl<'a, S: Schema, K: Sink<S::Item>> Reader<'a, S, K> {
    pub fn new(context: &'a Context, sink: &'a mut K, is_live: bool) -> Self {
        Self {
            context,
            sink,
            part: None,
            layout: None,
            header: String::new(),
            held: Vec::new(),
            sample: None,
            is_live,
            has_noted: false,
            trimmings: 0,
        }
    }

    /// Forgets the layout and the lines that wait for it, for the next part of the input.
    pub fn restart(&mut self) {
        self.layout = None;
        self.sample = None;
        self.held.clear();
        self.header.clear();
        self.trimmings = 0;
    }

    #[inline]
    pub fn has_layout(&self) -> bool {
        self.layout.is_some()
    }

    /// Whether the layout is a table of calls whose header names one party only.
    pub fn has_one_party(&self) -> bool {
        let Some(Layout::Table(header, _)) = &self.layout else { return false };
        let parties = [Column::Caller, Column::Callee, Column::Target, Column::Other];
        header.is_of_calls() && parties.into_iter().filter(|party| header.columns().has(*party)).count() == 1
    }

    /// Whether a line is a good row of the layout.
    pub fn fits(&mut self, line: Line) -> bool {
        matches!(self.outcome(line), Outcome::Item(_))
    }

    #[inline]
    fn take(&mut self, line: Line) -> Result<()> {
        if self.layout.is_none() {
            return self.find_layout(line);
        }
        if let Some(lines) = &mut self.sample {
            lines.push(HeldLine::new(line));
            return if sampling::is_enough(lines) { self.survey() } else { Ok(()) };
        }
        match line.ending {
            Ending::TooLong => {
                self.reject(line.number, line.text, "the line is longer than 1 MiB; check its line ends".into())
            }
            Ending::Broken => {
                self.reject(line.number, line.text, "the input broke off in this line; feed a whole copy".into())
            }
            _ if self.held.is_empty() => self.row(line),
            _ => self.continue_quoted(line),
        }
    }

    fn find_layout(&mut self, line: Line) -> Result<()> {
        if let Some(refusal) = layout::refusal::<S>(line.text, self.context) {
            return Err(LayoutError::Refused(refusal.into()).into());
        }

        let as_header = Layout::from_header(line.text, self.context);
        let as_row = if as_header.is_none() { Layout::from_row(line.text, self.context) } else { None };
        // The lines above a known layout may be a whole table of their own, and no titles.
        if as_header.is_some() || as_row.is_some() {
            self.find_header_by_values()?;
            if self.layout.is_some() {
                return self.take(line);
            }
        }

        if let Some(layout) = as_header {
            let titles = std::mem::take(&mut self.held).len();
            self.adopt_header(layout, line)?;
            return self.note_titles(titles);
        }

        self.layout = as_row;
        if let Some(layout) = &mut self.layout {
            self.sink.fact("Layout", layout.name(line.text, self.context));
            header_report::log(layout.log_columns(line.text, self.context), self.sink);
            let has_keys = matches!(layout, Layout::Json(_));
            for held in std::mem::take(&mut self.held) {
                let cause = "it is not laid out like the rows after it; it may be cut short, or lack its header";
                self.reject(held.number, &held.text, cause.into())?;
            }
            if has_keys && S::FAMILY == Some(Family::Calls) {
                self.sample = Some(vec![HeldLine::new(line)]);
                return Ok(());
            }
            return self.row(line);
        }

        self.hold(line);
        if self.held.len() > MAX_PREAMBLE_LINES || line.ending == Ending::TooLong {
            return self.guess_layout();
        }
        Ok(())
    }

    fn note_zone(&mut self) -> Result<()> {
        let note = self.context.aside.borrow_mut().zone_note.take();
        if !self.has_noted
            && let Some(note) = note
        {
            self.has_noted = true;
            self.sink.note(note)?;
        }
        Ok(())
    }

    fn note_titles(&mut self, count: usize) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        self.sink.note(format!("skipped {} above the header", counted(count as u64, "line")))
    }

    /// This is the last resort for lines whose layout their names did not show.
    fn guess_layout(&mut self) -> Result<()> {
        let advice = self.find_header_by_values()?;
        if self.layout.is_none() {
            return Err(self.unknown_layout(advice).into());
        }
        Ok(())
    }

    /// Takes up the header that the held lines' values show, or else gives any advice that they suggest.
    fn find_header_by_values(&mut self) -> Result<Option<String>> {
        if S::FAMILY != Some(Family::Calls) {
            return Ok(None);
        }
        let Some(FoundHeader { index, splitter, surveyed }) = sampling::find_header::<S>(&self.held, self.context)
        else {
            return Ok(None);
        };
        let Surveyed { header, conclusions } = surveyed;
        let Some(header) = header.filter(|_| conclusions.is_complete && conclusions.doubt.is_none()) else {
            return Ok(conclusions.doubt);
        };

        header_report::table(&header, self.context, self.sink)?;
        self.tell(conclusions)?;
        self.note_titles(index)?;
        let lines = std::mem::take(&mut self.held);
        self.layout = Some(Layout::Table(header, splitter));
        self.header.clone_from(&lines[index].text);
        self.replay(&lines[index + 1..])?;
        Ok(None)
    }

    fn adopt_header(&mut self, layout: Layout<S>, line: Line) -> Result<()> {
        let needs_survey = matches!(&layout, Layout::Table(header, splitter) if sampling::is_wanted(header, splitter));
        self.layout = Some(layout);
        line.text.clone_into(&mut self.header);
        self.sample = Some(Vec::new());
        if needs_survey { Ok(()) } else { self.survey() }
    }

    /// Reads the lines that wait for more to come, since a live input may now be silent for long.
    fn stop_waiting(&mut self) -> Result<()> {
        if self.layout.is_none() {
            self.find_header_by_values()?;
        }
        while let Some(lines) = self.sample.take_if(|lines| !lines.is_empty()) {
            let shows_columns = match &mut self.layout {
                Some(Layout::Table(header, splitter)) if header.needs_survey() => {
                    sampling::table(header, splitter, &lines, self.context).conclusions.has_seen_calls
                }
                _ => true,
            };
            if shows_columns {
                self.sample = Some(lines);
                self.survey()?;
                continue;
            }
            // A rule of dashes or a damaged row shows nothing of the columns, so the survey waits for a call.
            let header = self.header.clone();
            self.replay(&lines)?;
            if self.header == header {
                self.sample.get_or_insert_default();
            }
        }
        Ok(())
    }

    /// Settles the columns by the lines that have waited, and then reads those.
    fn survey(&mut self) -> Result<()> {
        let lines = self.sample.take().unwrap_or_default();
        let conclusions = match &mut self.layout {
            Some(Layout::Table(header, splitter)) => {
                let surveyed = sampling::table(header, splitter, &lines, self.context);
                if let Some(revised) = surveyed.header {
                    *header = revised;
                }
                header_report::table(header, self.context, self.sink)?;
                surveyed.conclusions
            }
            Some(Layout::Json(objects)) => {
                let surveyed = sampling::objects::<S>(&lines, self.context);
                if let Some(header) = &surveyed.header {
                    header_report::columns(header, self.sink);
                }
                objects.learn(surveyed, &lines)
            }
            _ => Conclusions::default(),
        };

        if let Some(doubt) = &conclusions.doubt {
            let first = lines.first().map_or(1, |line| line.number);
            return Err(LayoutError::Refused(format!("nothing from line {first} on was read: {doubt}")).into());
        }
        self.tell(conclusions)?;
        self.replay(&lines)
    }

    fn tell(&mut self, conclusions: Conclusions) -> Result<()> {
        conclusions.notes.into_iter().try_for_each(|note| self.sink.note(note))
    }

    fn replay(&mut self, lines: &[HeldLine]) -> Result<()> {
        lines.iter().try_for_each(|held| self.take(held.line()))
    }

    fn hold(&mut self, line: Line) {
        self.held.push(HeldLine::new(line));
    }

    fn unknown_layout(&self, advice: Option<String>) -> LayoutError {
        // The first of the lines with the most separators is the likeliest to be the header.
        let separators = |held: &&HeldLine| held.text.bytes().filter(|byte| DELIMITERS.contains(byte)).count();
        let likeliest = self.held.iter().rev().max_by_key(separators);
        let number = likeliest.map_or(1, |held| held.number);
        let text = without_message(likeliest.map_or("", |held| &held.text));
        let quoted = clipped(text, QUOTED_OF_LINE);

        if text.contains('\0') {
            LayoutError::Unknown("it is not text, and no format that Centinela reads".into())
        } else if S::IS_SECRET {
            LayoutError::Unknown(format!("its layout is not known. {}", S::NEEDS))
        } else if let Some(advice) = advice {
            LayoutError::Refused(format!("its layout is not known: {advice}. Line {number} is \"{quoted}\""))
        } else {
            LayoutError::Unknown(format!("its layout is not known. Line {number} is \"{quoted}\". {}", S::NEEDS))
        }
    }

    fn outcome(&mut self, line: Line) -> Outcome<S::Item> {
        self.layout.as_mut().map_or(Outcome::Blank, |layout| layout.read(line, self.context))
    }

    fn row(&mut self, line: Line) -> Result<()> {
        // In a list of one column, a repeated header would pass for a value.
        let is_word =
            || line.text.len() < MAX_WORD_BYTES && line.text.trim().bytes().all(|byte| byte.is_ascii_alphabetic());
        match self.outcome(line) {
            Outcome::Item(_) if is_word() && Layout::<S>::from_header(line.text, self.context).is_some() => Ok(()),
            Outcome::Item(item) => self.deliver(line.number, item),
            Outcome::Blank => Ok(()),
            Outcome::Trimming => {
                self.trimmings += 1;
                Ok(())
            }
            Outcome::Open => {
                self.hold(line);
                Ok(())
            }
            Outcome::NewKeys => {
                self.sample = Some(vec![HeldLine::new(line)]);
                Ok(())
            }
            Outcome::Bad(fault) => self.bad_row(line, fault),
        }
    }

    /// Gives the sink an item, together with the cell's position and the token that its row had.
    #[inline(always)]
    fn deliver(&mut self, line_number: u64, item: S::Item) -> Result<()> {
        if let Some(cell) = self.context.aside.borrow_mut().cells.pop() {
            self.sink.place(cell)?;
        }
        if let Some(call) = self.context.aside.borrow_mut().hidden.take() {
            self.sink.hidden_call(call)?;
        }
        self.sink.row(line_number, item)
    }

    /// What fails as a row may be the start of the next of several files in one pipe.
    fn bad_row(&mut self, line: Line, fault: Fault) -> Result<()> {
        // A header that comes again, as on each page of a report, keeps what its first rows showed.
        if line.text == self.header {
            return Ok(());
        }
        if let Some(layout) = Layout::from_header(line.text, self.context) {
            return self.adopt_header(layout, line);
        }
        if let Some(mut layout) = Layout::<S>::from_row(line.text, self.context)
            && let Outcome::Item(item) = layout.read(line, self.context)
        {
            return self.deliver(line.number, item);
        }
        self.reject(line.number, line.text, fault)
    }

    /// After an open quote, a line that is a whole row by itself shows that the quote was a stray.
    fn continue_quoted(&mut self, line: Line) -> Result<()> {
        let parts = self.held.iter().map(|held| held.text.as_str()).chain([line.text]);
        let joined = parts.collect::<Vec<_>>().join("\n");
        let is_whole_row = line.text.matches('"').count().is_multiple_of(2)
            && matches!(self.outcome(Line { ending: Ending::EndOfInput, ..line }), Outcome::Item(_));
        let may_join = !is_whole_row && self.held.len() < MAX_JOINED && joined.len() <= MAX_LINE_BYTES;
        match self.outcome(Line { text: &joined, ..line }) {
            Outcome::Item(item) if may_join => {
                self.held.clear();
                self.deliver(line.number, item)
            }
            Outcome::Open if may_join => {
                self.hold(line);
                Ok(())
            }
            _ => {
                self.reject_stray_quote()?;
                self.take(line)
            }
        }
    }

    /// Rejects the line that opened the quote, and reads those after it afresh.
    fn reject_stray_quote(&mut self) -> Result<()> {
        let mut held = std::mem::take(&mut self.held).into_iter();
        if let Some(opening) = held.next() {
            let cause = "a quote is opened and not closed; close it, or double a quote that is part of the text";
            self.reject(opening.number, &opening.text, cause.into())?;
        }
        self.replay(held.as_slice())
    }

    pub fn reject(&mut self, line: u64, text: &str, cause: Fault) -> Result<()> {
        let cause = if let Some(part) = &self.part { format!("in {part}, {cause}") } else { cause };
        let is_secret = S::IS_SECRET || self.layout.as_ref().is_some_and(Layout::has_secrets);
        self.sink.reject(if is_secret {
            Rejection::withheld(line, cause)
        } else {
            Rejection { line, cause, text: without_message(text).to_owned(), header: self.header.clone() }
        })
    }

    pub fn finish(&mut self) -> Result<()> {
        if self.layout.is_none() && !self.held.is_empty() {
            self.guess_layout()?;
        }
        // Either kind of waiting line may give rise to the other.
        while self.sample.is_some() || !self.held.is_empty() {
            if self.sample.is_some() {
                self.survey()?;
            } else {
                self.reject_stray_quote()?;
            }
        }
        self.note_zone()?;
        if let trimmings @ 1.. = std::mem::take(&mut self.trimmings) {
            self.sink.note(format!("skipped {} of headings and footers", counted(trimmings, "line")))?;
        }
        Ok(())
    }
}
