//! SQL dumps: the rows of `INSERT` statements, and of PostgreSQL's `COPY`. Nothing in a dump is run.

mod lexer;
mod statement;
mod tables;
mod tuple;

use std::sync::LazyLock;

use anyhow::Result;
use regex::Regex;

use super::{Container, Rows, Step, csv_line};
use crate::ingest::lines::{Ending, KEPT_OF_OVERLONG, Line};
use lexer::{Lexer, Token, unescaped};
use statement::Head;
use tables::Tables;
use tuple::Tuple;

/// This matches the beginning of a statement that says something of rows.
const STATEMENT: &str = r"(?:INSERT|REPLACE)\s+(?:(?:IGNORE|DELAYED|OR [A-Z]+)\s+)*(?:INTO\b|\[)|CREATE\s+TABLE\b";
/// This matches the other lines that a dump may begin with.
const PREAMBLE: &str = concat!(
    r"-- +(?:MySQL|MariaDB|PostgreSQL|phpMyAdmin|Adminer)\b|/\*M?!\d|COPY .* FROM stdin|(?:DROP|LOCK) TABLE",
    r"|(?:SET|PRAGMA|USE) [^;]*;\s*$|(?:BEGIN|START)(?: TRANSACTION)?;\s*$",
);

static BEGINS_STATEMENT: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(&format!("(?i)^(?:{STATEMENT})")).ok());
static BEGINS_DUMP: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(&format!("(?i)^(?:{STATEMENT}|{PREAMBLE})")).ok());
/// mysqldump sets the zone inside a comment that only MySQL reads.
static SETS_ZONE: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r#"(?i-u)^(?:/\*!\d+ )?SET time_zone *= *(['"]\+00:00)?"#).ok());

/// Only dialects in which a backslash is an ordinary letter begin a line so.
const STANDARD_BEGINNINGS: [&str; 5] = [
    "-- PostgreSQL database",
    "SET standard_conforming_strings = on",
    "INSERT INTO public.",
    "PRAGMA ",
    "BEGIN TRANSACTION",
];

const CUT_SHORT: &str = "the dump breaks off here, so rows may be missing; feed a whole copy";
const NOT_CLOSED: &str = "the row is not closed, so it and any after it on its line were not read; check its quotes";

pub fn begins(line: &str) -> bool {
    BEGINS_DUMP.as_ref().is_some_and(|pattern| pattern.is_match(line.trim_start()))
}

enum State {
    /// Between statements, or in one before its rows.
    Head(Head),
    /// Among the rows of an `INSERT`.
    BetweenRows {
        expects_row: bool,
    },
    Row(Tuple),
    /// In a clause after the rows, such as `ON DUPLICATE KEY UPDATE`.
    Tail,
    /// Among the lines of a `COPY`.
    Copying {
        is_csv: bool,
    },
    /// In a routine's body, whose statements are not the dump's own.
    Routine,
}

impl Default for State {
    fn default() -> Self {
        Self::Head(Head::default())
    }
}

#[derive(Default)]
pub struct Dump {
    lexer: Lexer,
    state: State,
    tables: Tables,
    has_rows: bool,
    last_line: u64,
    /// The last piece did not end its line.
    is_mid_line: bool,
    /// The last line ended as one does that has a whole row.
    is_after_row: bool,
}

impl Dump {
    fn is_between_statements(&self) -> bool {
        self.lexer.is_in_code() && matches!(&self.state, State::Head(head) if head.is_empty())
    }

    /// Takes a line whose meaning does not come from its tokens, and says what became of it if it was one.
    fn whole_line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Option<Step>> {
        let text = line.text.trim();
        if let State::Copying { is_csv } = self.state {
            self.copied_line(line, is_csv, rows)?;
            return Ok(Some(Step::Taken));
        }
        if let Some(delimiter) = text.strip_prefix("DELIMITER ").filter(|_| self.lexer.is_in_code()) {
            self.state = if delimiter.trim() == ";" { State::default() } else { State::Routine };
            return Ok(Some(Step::Taken));
        }
        if matches!(self.state, State::Routine) {
            return Ok(Some(Step::Taken));
        }

        self.resynchronise(line.text, rows)?;
        if !self.is_between_statements() {
            return Ok(None);
        }
        self.lexer.has_standard_strings |= STANDARD_BEGINNINGS.iter().any(|beginning| text.starts_with(beginning));
        if let Some(setting) = SETS_ZONE.as_ref().and_then(|pattern| pattern.captures(text)) {
            self.tables.is_in_utc = setting.get(1).is_some();
        }

        // A command of psql's has no semicolon.
        if text.starts_with('\\') {
            return Ok(Some(Step::Taken));
        }
        let is_one_statement = text.strip_suffix(';').is_some_and(|statement| !statement.contains(';'));
        let is_sql = text.is_empty() || text.starts_with(['-', '/', '(']) || is_one_statement || begins(text);
        Ok((!is_sql && rows.recognises(text)).then_some(Step::Left))
    }

    /// Ends whatever is open at a line that plainly begins something new, so that a stray quote costs one line.
    fn resynchronise(&mut self, text: &str, rows: &mut dyn Rows) -> Result<()> {
        if self.lexer.is_in_block() || self.is_between_statements() {
            return Ok(());
        }
        if BEGINS_STATEMENT.as_ref().is_some_and(|pattern| pattern.is_match(text)) {
            return self.break_off(NOT_CLOSED, rows);
        }
        if self.is_after_row && text.trim_start().starts_with('(') && matches!(self.state, State::Row(_)) {
            self.break_off(NOT_CLOSED, rows)?;
            self.state = State::BetweenRows { expects_row: true };
        }
        Ok(())
    }

    /// Ends the statement in hand, and rejects a row that is open for this cause.
    fn break_off(&mut self, cause: &str, rows: &mut dyn Rows) -> Result<()> {
        let open_string = self.lexer.recover();
        match std::mem::take(&mut self.state) {
            State::Row(mut tuple) => {
                if let Some(text) = open_string {
                    tuple.take(Token::Quoted(text));
                }
                tuple.end_value();
                rows.reject(tuple.line, &csv_line(&tuple.values), cause.into())
            }
            State::BetweenRows { expects_row: true } | State::Copying { .. } => {
                rows.reject(self.last_line, "", CUT_SHORT.into())
            }
            State::Head(head) => self.end_statement(&head, rows),
            State::BetweenRows { .. } | State::Tail | State::Routine => Ok(()),
        }
    }

    fn token(&mut self, token: Token, line: u64, rows: &mut dyn Rows) -> Result<()> {
        match (&mut self.state, token) {
            (State::Row(tuple), Token::Symbol(')')) if tuple.is_outermost() => self.end_row(rows)?,
            (State::Row(tuple), token) => tuple.take(token),
            (State::BetweenRows { .. }, Token::Symbol('(')) => self.state = State::Row(Tuple::new(line)),
            (State::BetweenRows { expects_row }, Token::Symbol(',')) => *expects_row = true,
            (State::BetweenRows { .. } | State::Tail, Token::Symbol(';')) => self.state = State::default(),
            (State::BetweenRows { .. }, token) if ["ON", "AS", "RETURNING", "GO"].iter().any(|word| token.is(word)) => {
                self.state = State::Tail;
            }
            // A semicolon was typed for a comma, and the rows go on.
            (State::Head(head), Token::Symbol('(')) if head.is_empty() && self.tables.has_target() => {
                self.state = State::Row(Tuple::new(line));
            }
            (State::Head(head), Token::Symbol(';')) => {
                let head = std::mem::take(head);
                self.end_statement(&head, rows)?;
            }
            (State::Head(head), token) if (token.is("VALUES") || token.is("VALUE")) && head.awaits_values() => {
                self.has_rows = true;
                self.tables.insert_into(head.table(), head.first_line, rows)?;
                self.state = State::BetweenRows { expects_row: true };
            }
            (State::Head(head), token) => head.push(token, line),
            _ => {}
        }
        Ok(())
    }

    fn end_row(&mut self, rows: &mut dyn Rows) -> Result<()> {
        let between_rows = State::BetweenRows { expects_row: false };
        let State::Row(mut tuple) = std::mem::replace(&mut self.state, between_rows) else { return Ok(()) };
        tuple.end_value();
        match tuple.fault {
            Some(cause) => rows.reject(tuple.line, &csv_line(&tuple.values), cause.into()),
            None => self.tables.row(tuple.line, tuple.values, rows),
        }
    }

    fn end_statement(&mut self, head: &Head, rows: &mut dyn Rows) -> Result<()> {
        if head.is_create_table() {
            self.tables.create(head.table(), rows)?;
        } else if head.is_copy() {
            self.has_rows = true;
            self.tables.insert_into(head.table(), head.first_line, rows)?;
            self.state = State::Copying { is_csv: head.has("CSV") };
        } else if head.is_insert() {
            self.has_rows = true;
            self.tables.insert_into(head.table(), head.first_line, rows)?;
            let cause = "the INSERT has no VALUES; it may be cut short, and the forms with SET and SELECT are not read";
            rows.reject(head.first_line, "", cause.into())?;
        }
        Ok(())
    }

    fn copied_line(&mut self, line: Line, is_csv: bool, rows: &mut dyn Rows) -> Result<()> {
        if line.text.trim() == "\\." {
            self.state = State::default();
            return Ok(());
        }
        match line.ending {
            _ if line.text.is_empty() => Ok(()),
            Ending::Newline if is_csv => rows.line(line),
            Ending::Newline => self.tables.row(line.number, line.text.split('\t').map(copied_value).collect(), rows),
            Ending::TooLong => {
                let beginning = &line.text[..line.text.floor_char_boundary(KEPT_OF_OVERLONG)];
                rows.reject(line.number, beginning, "the row is longer than 1 MiB; dump fewer columns".into())
            }
            // The last value may have lost some of its digits.
            _ => {
                self.state = State::default();
                rows.reject(line.number, line.text, CUT_SHORT.into())
            }
        }
    }
}

fn copied_value(field: &str) -> String {
    if field == "\\N" {
        return String::new();
    }
    let mut value = String::with_capacity(field.len());
    let mut letters = field.chars();
    while let Some(letter) = letters.next() {
        value.push(if letter == '\\' { letters.next().map_or(letter, unescaped) } else { letter });
    }
    value
}

impl Container for Dump {
    fn line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Step> {
        let ends_line = line.ending != Ending::Continues;
        let begins_line = !std::mem::replace(&mut self.is_mid_line, !ends_line);
        let step = if begins_line { self.whole_line(line, rows)? } else { None };
        if !line.text.is_empty() {
            self.last_line = line.number;
            self.is_after_row = line.text.trim_end().ends_with("),");
        }
        if let Some(step) = step {
            return Ok(step);
        }

        let mut rest = line.text;
        while let Some(token) = self.lexer.next(&mut rest) {
            self.token(token, line.number, rows)?;
        }
        if ends_line {
            self.lexer.end_line();
        }
        Ok(Step::Taken)
    }

    fn finish(&mut self, rows: &mut dyn Rows) -> Result<()> {
        // A quote or a comment that is never closed has hidden whatever came after it.
        let is_hiding = match self.state {
            State::Routine => true,
            State::Row(_) => false,
            _ => !self.lexer.is_in_code(),
        };
        self.break_off(CUT_SHORT, rows)?;
        if is_hiding {
            let cause = "a quote, a comment or a DELIMITER is still open where the dump ends, so rows may be missing";
            rows.reject(self.last_line, "", cause.into())?;
        }

        if !self.has_rows {
            rows.note("it is SQL with no INSERT or COPY, and so has no records".into())?;
        }
        Ok(())
    }

    fn held_since(&self) -> Option<u64> {
        match &self.state {
            State::Row(tuple) => Some(tuple.line),
            _ => None,
        }
    }

    fn takes_pieces(&self, _: &str) -> bool {
        !matches!(self.state, State::Copying { .. })
    }
}
