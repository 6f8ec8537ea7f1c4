//! Drives one input from its first line to its last: finds the layout, then reads rows by it.

use anyhow::{Context as _, Result, anyhow};

use super::columns::{ColumnSet, Row};
use super::fields::Fields;
use super::layout::{Layout, Outcome};
use super::lines::{self, Ending, LONGEST_LINE, Line, LineSink};
use super::source::Source;
use super::values::{Context, Fault};
use crate::model::Rejection;
use crate::model::text::{clipped, counted};

/// How many lines of titles or damage may come before the layout shows itself.
const LONGEST_PREAMBLE: usize = 30;
/// How many lines one quoted value may span.
const MOST_JOINED: usize = 20;

/// One family of inputs, such as events or cells.
pub trait Schema {
    type Item;
    /// Which of the family's tables a header announces.
    type Kind: Copy;

    /// The columns that it needs, in a sentence.
    const NEEDS: &str;
    /// The columns that a row may not stop short of.
    const ESSENTIAL: ColumnSet;
    /// If set, the columns outside it are kept in [`Row::further`].
    const FURTHER_THAN: Option<ColumnSet> = None;

    /// Whether its rows hold keys, and so must not be kept or shown.
    const IS_SECRET: bool = false;

    fn kind(columns: ColumnSet) -> Option<Self::Kind>;

    fn parse(kind: Self::Kind, row: &Row, context: &Context) -> Result<Self::Item, Fault>;

    /// Reads a row of a layout that has no header, and may leave a `note` for the user.
    fn without_header(_: Fields, _: &Context, _note: &mut Option<String>) -> Option<Result<Self::Item, Fault>> {
        None
    }
}

/// Where an input's rows go.
pub trait Sink<T> {
    fn row(&mut self, line: u64, item: T) -> Result<()>;

    fn reject(&mut self, rejection: Rejection) -> Result<()>;

    /// Something that was assumed about the input, which the user should hear.
    fn note(&mut self, note: String) -> Result<()>;

    /// How much of a capture was other traffic.
    fn skipped(&mut self, _count: u64) -> Result<()> {
        Ok(())
    }

    /// Every row up to `last_line` has been given, and the next may be long in coming.
    fn pause(&mut self, _last_line: u64) -> Result<()> {
        Ok(())
    }
}

/// Reads `source` to its end, and says whether it held anything. Rows given before an error are good.
pub fn read<S: Schema>(source: Source, context: &Context, sink: &mut impl Sink<S::Item>) -> Result<bool> {
    let name = source.name.clone();
    let mut reader = Reader::<S, _> { context, sink, layout: None, held: Vec::new(), note: None, has_noted: false };
    let cut = source.into_text().and_then(|text| lines::cut(text, &mut reader));
    cut.and(reader.finish()).map(|()| reader.layout.is_some()).with_context(|| name)
}

struct Reader<'a, S: Schema, K> {
    context: &'a Context,
    sink: &'a mut K,
    layout: Option<Layout<S>>,
    /// Lines that cannot be read yet: before a layout is known, or inside an open quote.
    held: Vec<(u64, String)>,
    note: Option<String>,
    has_noted: bool,
}

impl<S: Schema, K: Sink<S::Item>> LineSink for Reader<'_, S, K> {
    fn line(&mut self, line: Line<'_>) -> Result<()> {
        match (&self.layout, line.ending) {
            _ if line.text.trim_start().is_empty() => Ok(()),
            (None, _) => self.find_layout(line),
            (_, Ending::TooLong) => {
                self.reject(line.number, line.text, "the line is longer than 1 MiB; check its line ends".into())
            }
            (_, Ending::Broken) => {
                self.reject(line.number, line.text, "the input broke off in this line; feed a whole copy".into())
            }
            _ if self.held.is_empty() => self.row(line),
            _ => self.continue_quoted(line),
        }
    }

    fn pause(&mut self, last_line: u64) -> Result<()> {
        if let Some(note) = self.note.as_ref().filter(|_| !self.has_noted) {
            self.has_noted = true;
            self.sink.note(note.clone())?;
        }
        self.sink.pause(last_line)
    }
}

impl<S: Schema, K: Sink<S::Item>> Reader<'_, S, K> {
    fn find_layout(&mut self, line: Line) -> Result<()> {
        if let Some(layout) = Layout::from_header(line.text) {
            if let ignored @ [_, ..] = layout.ignored_columns().as_slice() {
                self.sink.note(format!(
                    "these columns are not known, and were ignored: {}",
                    clipped(&ignored.join(", "), 200)
                ))?;
            }
            self.layout = Some(layout);
            let titles = std::mem::take(&mut self.held).len() as u64;
            return if titles == 0 {
                Ok(())
            } else {
                self.sink.note(format!("skipped {} above the header", counted(titles, "line")))
            };
        }
        self.layout = Layout::from_row(line.text, self.context);
        if self.layout.is_some() {
            for (number, text) in std::mem::take(&mut self.held) {
                self.reject(number, &text, "it is not laid out like the rows after it; it may be cut short".into())?;
            }
            return self.row(line);
        }
        self.held.push((line.number, line.text.to_owned()));
        if self.held.len() > LONGEST_PREAMBLE || line.ending == Ending::TooLong {
            Err(self.unknown_layout())
        } else {
            Ok(())
        }
    }

    fn unknown_layout(&self) -> anyhow::Error {
        let (number, text) = self.held.first().map_or((1, ""), |(number, text)| (*number, text));
        match text.trim_start().as_bytes() {
            bytes if bytes.contains(&0) => anyhow!("it is not text, and no format that Centinela reads"),
            [b'[', ..] | [b'{'] => {
                anyhow!("it is one JSON document; give one object a line, as `jq -c '.[]'` writes them")
            }
            _ if S::IS_SECRET => anyhow!("its layout is not known. {}", S::NEEDS),
            _ => anyhow!("its layout is not known. Line {number} is \"{}\". {}", clipped(text, 120), S::NEEDS),
        }
    }

    fn outcome(&mut self, line: Line) -> Outcome<S::Item> {
        self.layout.as_mut().map_or(Outcome::Blank, |layout| layout.read(line, self.context, &mut self.note))
    }

    fn row(&mut self, line: Line) -> Result<()> {
        // In a list of one column, a repeated header would pass for a value.
        let is_word = || line.text.len() < 16 && line.text.trim().bytes().all(|byte| byte.is_ascii_alphabetic());
        match self.outcome(line) {
            Outcome::Item(_) if is_word() && Layout::<S>::from_header(line.text).is_some() => Ok(()),
            Outcome::Item(item) => self.sink.row(line.number, item),
            Outcome::Blank => Ok(()),
            Outcome::Open => {
                self.held.push((line.number, line.text.to_owned()));
                Ok(())
            }
            Outcome::Bad(fault) => self.bad_row(line, fault),
        }
    }

    /// What fails as a row may be the start of the next of several files in one pipe.
    fn bad_row(&mut self, line: Line, fault: Fault) -> Result<()> {
        if let Some(layout) = Layout::from_header(line.text) {
            self.layout = Some(layout);
            return Ok(());
        }
        if let Some(mut layout) = Layout::<S>::from_row(line.text, self.context)
            && let Outcome::Item(item) = layout.read(line, self.context, &mut self.note)
        {
            return self.sink.row(line.number, item);
        }
        self.reject(line.number, line.text, fault)
    }

    /// After an open quote, a line that is a whole row by itself shows that the quote was a stray.
    fn continue_quoted(&mut self, line: Line) -> Result<()> {
        let parts = self.held.iter().map(|(_, text)| text.as_str()).chain([line.text]);
        let joined = parts.collect::<Vec<_>>().join("\n");
        let is_whole_row = line.text.matches('"').count().is_multiple_of(2)
            && matches!(self.outcome(Line { ending: Ending::EndOfInput, ..line }), Outcome::Item(_));
        let may_join = !is_whole_row && self.held.len() < MOST_JOINED && joined.len() <= LONGEST_LINE;
        match self.outcome(Line { text: &joined, ..line }) {
            Outcome::Item(item) if may_join => {
                self.held.clear();
                self.sink.row(line.number, item)
            }
            Outcome::Open if may_join => {
                self.held.push((line.number, line.text.to_owned()));
                Ok(())
            }
            _ => {
                self.reject_stray_quote()?;
                self.line(line)
            }
        }
    }

    /// Rejects the line that opened the quote, and reads those after it afresh.
    fn reject_stray_quote(&mut self) -> Result<()> {
        let mut held = std::mem::take(&mut self.held).into_iter();
        if let Some((number, text)) = held.next() {
            self.reject(
                number,
                &text,
                "a quote is opened and not closed; close it, or double a quote that is part of the text".into(),
            )?;
        }
        held.try_for_each(|(number, text)| self.line(Line { number, text: &text, ending: Ending::Newline }))
    }

    fn reject(&mut self, line: u64, text: &str, cause: Fault) -> Result<()> {
        let is_secret = S::IS_SECRET || self.layout.as_ref().is_some_and(Layout::has_secrets);
        self.sink.reject(if is_secret {
            Rejection::withheld(line, cause)
        } else {
            Rejection { line, cause, text: text.to_owned() }
        })
    }

    fn finish(&mut self) -> Result<()> {
        if self.layout.is_none() && !self.held.is_empty() {
            return Err(self.unknown_layout());
        }
        while !self.held.is_empty() {
            self.reject_stray_quote()?;
        }
        Ok(())
    }
}
