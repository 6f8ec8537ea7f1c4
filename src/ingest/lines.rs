//! Cuts a stream into lines without ever waiting for more than the line in hand.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};

use anyhow::Result;

pub const MAX_LINE_BYTES: usize = 1 << 20;
const READ_SIZE: usize = 64 << 10;
/// How much of an overlong line is kept, to recognise it by.
pub const KEPT_OF_OVERLONG: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Newline,
    /// The input ended with no newline, which is normal, but also how a cut file looks.
    EndOfInput,
    /// Reading failed partway through the line.
    Broken,
    TooLong,
    /// This is a piece of an overlong line, for a sink that takes those. The next piece has the same number.
    Continues,
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: u64,
    pub text: &'a str,
    pub ending: Ending,
}

impl<'a> Line<'a> {
    fn new(number: u64, text: &'a str, ending: Ending) -> Self {
        // Files joined by `cat` keep their byte-order marks.
        Self { number, text: text.strip_prefix('\u{feff}').unwrap_or(text), ending }
    }
}

pub trait LineSink {
    fn line(&mut self, line: Line<'_>) -> Result<()>;

    /// Whether it wants this overlong line in pieces, and not only its beginning.
    fn takes_pieces(&self, _line: &[u8]) -> bool {
        false
    }

    /// The encoding of bytes that are not UTF-8.
    fn code_page(&self) -> &'static encoding_rs::Encoding {
        encoding_rs::WINDOWS_1252
    }

    /// Called, with the size of the last read, before each one, which on a pipe may not return for a long time.
    fn pause(&mut self, last_line: u64, bytes: usize) -> Result<()>;
}

/// Lines end in LF, CRLF or CR.
pub fn cut(mut input: impl Read, sink: &mut impl LineSink) -> Result<()> {
    let mut buffer = vec![0; MAX_LINE_BYTES + READ_SIZE];
    // The buffer begins with this many bytes of a line whose end has not come yet.
    let mut held = 0;
    let mut number = 0;
    let mut last_read = 0;
    // The last byte was a CR, so an LF that follows it, even in the next read, ends no line.
    let mut after_cr = false;
    // The line in hand was reported as too long, and the rest of it is thrown away.
    let mut skipping = false;
    // The last line of which a piece was given.
    let mut in_pieces = 0;

    loop {
        sink.pause(number, last_read)?;
        let filled = match input.read(&mut buffer[held..held + READ_SIZE]) {
            Ok(0) => {
                emit(sink, number + 1, &buffer[..held], Ending::EndOfInput, in_pieces)?;
                return sink.pause(number + u64::from(held > 0), 0);
            }
            Ok(count) => held + count,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => {
                emit(sink, number + 1, &buffer[..held], Ending::Broken, in_pieces)?;
                anyhow::bail!(
                    "reading stopped after line {number}: {error}. It may be cut short or damaged; feed a whole copy"
                );
            }
        };
        last_read = filled - held;

        // Checking a whole read is several times quicker than checking each of its lines.
        let valid = str::from_utf8(&buffer[..filled]).or_else(|error| str::from_utf8(&buffer[..error.valid_up_to()]));
        let valid = valid.unwrap_or_default();
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', &buffer[held..filled]).map(|offset| held + offset) {
            let completes_crlf = after_cr && start == end && buffer[end] == b'\n';
            if !completes_crlf && !std::mem::take(&mut skipping) {
                number += 1;
                match valid.get(start..end).filter(|text| text.len() <= MAX_LINE_BYTES) {
                    Some(text) => sink.line(Line::new(number, text, Ending::Newline))?,
                    None => emit(sink, number, &buffer[start..end], Ending::Newline, in_pieces)?,
                }
            }
            after_cr = buffer[end] == b'\r';
            start = end + 1;
        }

        if !skipping && filled - start > MAX_LINE_BYTES {
            let line = &buffer[start..filled];
            if in_pieces == number + 1 || sink.takes_pieces(line) {
                in_pieces = number + 1;
                let piece = first_piece(line);
                emit(sink, in_pieces, piece, Ending::Continues, in_pieces)?;
                start += piece.len();
            } else {
                number += 1;
                skipping = true;
                emit(sink, number, line, Ending::TooLong, in_pieces)?;
            }
        }
        after_cr &= start == filled;
        held = if skipping { 0 } else { filled - start };
        buffer.copy_within(start..start + held, 0);
    }
}

/// Cuts a line near its end, after a comma or else a letter, so that no character, escape or doubled quote is split.
fn first_piece(line: &[u8]) -> &[u8] {
    let tail_at = line.len().saturating_sub(READ_SIZE);
    let tail = &line[tail_at..];
    let last = memchr::memrchr(b',', tail).or_else(|| tail.iter().rposition(u8::is_ascii_alphanumeric));
    last.map_or(line, |last| &line[..=tail_at + last])
}

/// Gives the sink a line that may be too long, or not UTF-8.
fn emit(sink: &mut impl LineSink, number: u64, mut bytes: &[u8], mut ending: Ending, in_pieces: u64) -> Result<()> {
    if bytes.len() > MAX_LINE_BYTES && number != in_pieces && !sink.takes_pieces(bytes) {
        bytes = &bytes[..KEPT_OF_OVERLONG];
        ending = Ending::TooLong;
    }
    let text = match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => Cow::Owned(decode_mixed(bytes, sink.code_page())),
    };
    sink.line(Line::new(number, &text, ending))
}

/// Keeps what is valid UTF-8, and reads the other bytes by the code page.
fn decode_mixed(bytes: &[u8], code_page: &'static encoding_rs::Encoding) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        let (decoded, _) = code_page.decode_without_bom_handling(chunk.invalid());
        text.push_str(chunk.valid());
        text.push_str(&decoded);
    }
    text
}
