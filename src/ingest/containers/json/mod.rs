//! JSON that is not one record a line: arrays, documents over many lines, and pages that wrap their rows.

mod document;
mod extent;

use anyhow::Result;

use super::{Container, Rows, Step};
use crate::ingest::json::begins_array;
use crate::ingest::lines::{Ending, Line};
use document::Document;

pub fn begins(line: &str) -> bool {
    let opens_object = |rest: &str| rest.trim_start().chars().next().is_none_or(|next| "\"}".contains(next));
    begins_array(line.as_bytes()) || line.trim_start().strip_prefix('{').is_some_and(opens_object)
}

/// What may stand between two documents.
fn is_punctuation(letter: char) -> bool {
    letter.is_whitespace() || "[],".contains(letter)
}

/// Whether a line between documents has nothing but punctuation before the next one.
fn leads_to_document(line: &str) -> bool {
    line.trim_start_matches(is_punctuation).chars().next().is_none_or(|next| next == '{')
}

/// Whether a line is a whole object with nothing nested in it, as most of JSON Lines are.
fn is_flat_object(line: &str) -> bool {
    let inner = line.trim().strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    inner.is_some_and(|inner| memchr::memchr2(b'{', b'[', inner.as_bytes()).is_none())
}

fn indent_of(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// A stretch of one line.
#[derive(Clone, Copy)]
struct Piece<'a> {
    text: &'a str,
    line: u64,
}

#[derive(Default)]
pub struct Documents {
    open: Option<Document>,
    /// The last piece did not end its line.
    is_mid_line: bool,
    indent: usize,
}

impl Documents {
    fn close(&mut self, rows: &mut dyn Rows) -> Result<()> {
        let Some(document) = self.open.take() else { return Ok(()) };
        document.finish(rows)?.map_or(Ok(()), |unknown| unknown.give(rows))
    }

    fn take(&mut self, mut piece: Piece, rows: &mut dyn Rows) -> Result<()> {
        loop {
            if self.open.is_none() {
                piece.text = piece.text.trim_start_matches(is_punctuation);
                let stray = &piece.text[..piece.text.find('{').unwrap_or(piece.text.len())];
                if !stray.is_empty() {
                    rows.reject(piece.line, stray, "it stands outside any JSON object; check the braces".into())?;
                    piece.text = &piece.text[stray.len()..];
                }
            }
            if piece.text.is_empty() {
                return Ok(());
            }

            let document = self.open.get_or_insert_with(|| Document::new(piece.line, self.indent, 0));
            piece.text = document.take(piece, rows)?;
            if document.is_closed() {
                self.close(rows)?;
            }
        }
    }
}

impl Container for Documents {
    fn line(&mut self, line: Line, rows: &mut dyn Rows) -> Result<Step> {
        let ends_line = line.ending != Ending::Continues;
        let begins_line = !std::mem::replace(&mut self.is_mid_line, !ends_line);

        if begins_line {
            self.indent = indent_of(line.text);
            if let Some(document) = &mut self.open {
                if document.is_cut_off_by(line.text) {
                    self.close(rows)?;
                } else {
                    document.begin_line(line.text, rows)?;
                }
            }

            // The reader knows what to do with a record, and with the next file in a pipe.
            let is_plain = || (ends_line && is_flat_object(line.text)) || !leads_to_document(line.text);
            if self.open.is_none() && is_plain() && !document::is_export_title(line.text) {
                rows.line(line)?;
                return Ok(Step::Taken);
            }
        }

        self.take(Piece { text: line.text, line: line.number }, rows)?;
        if ends_line && self.open.as_ref().is_some_and(|document| document.is_broken_line(line.number)) {
            self.close(rows)?;
        }
        Ok(Step::Taken)
    }

    fn finish(&mut self, rows: &mut dyn Rows) -> Result<()> {
        self.close(rows)
    }

    fn held_since(&self) -> Option<u64> {
        self.open.as_ref().map(Document::first_line)
    }

    fn takes_pieces(&self, beginning: &str) -> bool {
        self.open.as_ref().is_some_and(|open| !open.is_cut_off_by(beginning)) || leads_to_document(beginning)
    }
}
