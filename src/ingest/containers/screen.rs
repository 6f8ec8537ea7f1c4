//! A query's result as `mysql`, `psql` or `sqlite3` draws it, with the prompts and footers around it.

use std::borrow::Cow;
use std::sync::LazyLock;

use anyhow::Result;
use regex::Regex;
use unicode_width::UnicodeWidthChar;

use super::vertical::{self, BARS, Vertical};
use super::{Container, Rows, Step};
use crate::ingest::lines::{Ending, Line};
use crate::model::text::{counted, thousands};

const STROKES: &str = "-=─═";
const JUNCTIONS: &str = "+|┌┬┐├┼┤└┴┘╔╤╦╗╠╟╪╫╬╣╢╚╧╩╝";

/// psql translates the word in `(3 rows)`.
static ROW_COUNT: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"^(?:\(([0-9]+) \p{L}+\)$|([0-9]+) rows? in set\b)").ok());
/// This matches `mysql>`, `MariaDB [cdr]>`, `asterisk=#` and their like. A query's list of columns would otherwise
/// pass for a header.
static PROMPT: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?i-u)^(?:mysql>|sqlite>|\w+ \[[\w()-]*\]>|\w*[=-][*!]?[#>](?: |$)|SELECT |Empty set)").ok()
});

pub fn begins(line: &str) -> bool {
    let line = &*with_plain_spaces(line);
    let has_padded_bar = line.contains(" | ") || line.contains(" │ ");
    let is_rule = !line.contains('|') && Rule::parse(line).is_some();
    has_padded_bar || is_rule || is_prompt(line) || vertical::is_heading(line)
}

/// A screen that was copied from a web page or an e-mail has no-break spaces.
fn with_plain_spaces(line: &str) -> Cow<'_, str> {
    if line.contains('\u{a0}') { line.replace('\u{a0}', " ").into() } else { line.into() }
}

fn is_prompt(line: &str) -> bool {
    PROMPT.as_ref().is_some_and(|prompt| prompt.is_match(line))
}

/// Whether it is psql's footer, which follows its unaligned output too.
pub fn is_row_count(line: &str) -> bool {
    line.starts_with('(') && row_count(line.trim_end()).is_some()
}

fn row_count(line: &str) -> Option<u64> {
    let found = ROW_COUNT.as_ref()?.captures(line)?;
    found.get(1).or(found.get(2))?.as_str().parse().ok()
}

/// A line such as `+-----+---+`, which shows where the columns meet.
struct Rule {
    junctions: Vec<usize>,
    /// The table has bars at its two sides too.
    is_framed: bool,
}

impl Rule {
    fn parse(line: &str) -> Option<Self> {
        let drawn = line.trim();
        let is_junction = |letter: char| JUNCTIONS.contains(letter);
        let is_stroke = |letter: char| STROKES.contains(letter);
        let is_rule = drawn.chars().all(|letter| is_junction(letter) || is_stroke(letter))
            && drawn.contains(is_junction)
            && drawn.contains(is_stroke);
        if !is_rule {
            return None;
        }

        let junctions = line.chars().enumerate().filter(|(_, letter)| is_junction(*letter)).map(|(place, _)| place);
        Some(Self { junctions: junctions.collect(), is_framed: drawn.starts_with(is_junction) })
    }

    /// The values of a row, if it has this rule's columns.
    fn cells(&self, line: &str) -> Option<Vec<String>> {
        let mut cells: Vec<_> = line.split(BARS).collect();
        if cells.len() != self.junctions.len() + 1 {
            // A value has a bar of its own. A client pads by what a terminal shows, by characters, or by bytes.
            let widths: [fn(char) -> usize; 3] = [|letter| letter.width().unwrap_or(1), |_| 1, char::len_utf8];
            cells = widths.into_iter().find_map(|width| self.cut_under_junctions(line, width))?;
        }

        let inner = if self.is_framed { cells.get(1..cells.len() - 1)? } else { &cells };
        Some(inner.iter().map(|cell| unquoted(cell.trim()).to_owned()).collect())
    }

    fn cut_under_junctions<'a>(&self, line: &'a str, width: fn(char) -> usize) -> Option<Vec<&'a str>> {
        let mut cells = Vec::new();
        let mut start = 0;
        let mut column = 0;
        for (place, letter) in line.char_indices() {
            if self.junctions.get(cells.len()) == Some(&column) && BARS.contains(&letter) {
                cells.push(&line[start..place]);
                start = place + letter.len_utf8();
            }
            column += width(letter);
        }
        cells.push(&line[start..]);
        (cells.len() == self.junctions.len() + 1).then_some(cells)
    }
}

/// A report that only looks like a screen may quote its values as CSV does.
fn unquoted(cell: &str) -> &str {
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}

struct HeldLine {
    number: u64,
    text: String,
}

#[derive(Default)]
pub struct Screen {
    rule: Option<Rule>,
    is_after_rule: bool,
    /// A line with bars that is a header if a rule comes next.
    candidate: Option<HeldLine>,
    header: Vec<String>,
    /// How many rows the table in hand has had. There is no count between tables.
    rows_seen: Option<u64>,
    vertical: Vertical,
    /// Until there is a table, the input may be no screen at all, and no line of it is passed over.
    has_table: bool,
    /// How many lines between the tables were passed over.
    remarks: u64,
}

impl Screen {
    fn take_rule(&mut self, rule: Rule, rows: &mut dyn Rows) -> Result<()> {
        // One box's bottom and the next one's top.
        if self.is_after_rule {
            self.rows_seen = None;
        }

        if let Some(HeldLine { number, text }) = self.candidate.take() {
            let names = rule.cells(&text).unwrap_or_else(|| text.split(BARS).map(str::to_owned).collect());
            if names != self.header {
                rows.begin_part(&format!("the result at line {number}"))?;
                rows.values(number, &names)?;
                self.header = names;
            }
            self.rows_seen = Some(0);
            self.has_table = true;
        }
        self.rule = Some(rule);
        self.is_after_rule = true;
        Ok(())
    }

    /// Gives the reader a line that no rule followed, and so was no header.
    fn release_candidate(&mut self, rows: &mut dyn Rows) -> Result<()> {
        let Some(HeldLine { number, text }) = self.candidate.take() else { return Ok(()) };
        self.row(Line { number, text: &text, ending: Ending::Newline }, rows)
    }

    fn row(&mut self, line: Line, rows: &mut dyn Rows) -> Result<()> {
        let Some(rule) = &self.rule else { return rows.line(line) };
        *self.rows_seen.get_or_insert(0) += 1;
        self.has_table = true;

        let is_whole = matches!(line.ending, Ending::Newline | Ending::EndOfInput);
        if let Some(cells) = rule.cells(line.text).filter(|_| is_whole) {
            return rows.values(line.number, &cells);
        }
        let cause = "its columns do not line up with the table's; it may be cut short or wrapped. Export the query as \
                     CSV, or with mysql --batch";
        rows.reject(line.number, line.text, cause.into())
    }

    /// Ends the table at a prompt, or at a footer that says how many rows it had.
    fn end_table(&mut self, line: u64, stated: Option<u64>, rows: &mut dyn Rows) -> Result<()> {
        self.vertical.end(rows)?;
        match self.rows_seen.take().zip(stated) {
            Some((seen, stated)) if seen < stated => rows.note(format!(
                "line {line} says {}, but the table above it has {}; copy all of it",
                counted(stated, "row"),
                thousands(seen),
            )),
            _ => Ok(()),
        }
    }
}

impl Container for Screen {
    fn line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Step> {
        let line = Line { text: &with_plain_spaces(line.text), ..line };
        let text = line.text.trim();
        if text.is_empty() {
            return Ok(Step::Taken);
        }
        if let Some(rule) = Rule::parse(line.text) {
            self.take_rule(rule, rows)?;
            return Ok(Step::Taken);
        }
        self.is_after_rule = false;

        let was_no_screen = self.candidate.is_some() && self.rule.is_none() && !self.has_table;
        self.release_candidate(rows)?;
        if was_no_screen {
            return Ok(Step::Left);
        }

        let stated = row_count(text);
        if stated.is_some() || (is_prompt(text) && (self.rows_seen.is_none() || !text.contains(BARS))) {
            self.end_table(line.number, stated, rows)?;
        } else if vertical::is_heading(text) {
            self.rows_seen = None;
            self.has_table = true;
            self.header.clear();
            self.vertical.begin(line, rows)?;
        } else if self.vertical.take(text) {
            return Ok(Step::Taken);
        } else if text.contains(BARS) && self.rows_seen.is_some() {
            self.row(line, rows)?;
        } else if text.contains(BARS) {
            self.candidate = Some(HeldLine { number: line.number, text: line.text.to_owned() });
        } else if rows.recognises(text) {
            return Ok(Step::Left);
        } else if self.rows_seen.is_some() || !self.has_table {
            rows.line(line)?;
        } else {
            self.remarks += 1;
        }
        Ok(Step::Taken)
    }

    fn finish(&mut self, rows: &mut dyn Rows) -> Result<()> {
        self.release_candidate(rows)?;
        self.vertical.end(rows)?;
        if self.remarks > 0 {
            rows.note(format!("skipped {} outside the tables", counted(self.remarks, "line")))?;
        }
        Ok(())
    }

    fn held_since(&self) -> Option<u64> {
        self.candidate.as_ref().map(|held| held.number).or(self.vertical.held_since())
    }
}
