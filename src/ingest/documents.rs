//! JSON that is not one object a line: arrays, and documents over many lines.

use std::io::{self, Read};

/// Gives each object on one line, without the array around them.
pub struct Flattened<R> {
    input: R,
    depth: u32,
    in_string: bool,
    is_escaped: bool,
    /// The next byte is the first of its line.
    at_margin: bool,
}

/// Whether a text that begins so is such JSON.
pub fn is_document(head: &[u8]) -> bool {
    match head.trim_ascii_start() {
        [b'[', rest @ ..] => rest.trim_ascii_start().first().is_none_or(|byte| b"{]".contains(byte)),
        [b'{', rest @ ..] => rest.iter().take_while(|byte| byte.is_ascii_whitespace()).any(|byte| *byte == b'\n'),
        _ => false,
    }
}

impl<R> Flattened<R> {
    pub fn new(input: R) -> Self {
        Self { input, depth: 0, in_string: false, is_escaped: false, at_margin: true }
    }

    /// Each byte becomes one byte, so that the work can be done in place.
    fn convert(&mut self, byte: u8) -> u8 {
        let at_margin = std::mem::replace(&mut self.at_margin, byte == b'\n');
        match byte {
            b'\n' | b'\r' => {
                self.in_string = false;
                if self.depth == 0 { b'\n' } else { b' ' }
            }
            _ if self.in_string => {
                if self.is_escaped {
                    self.is_escaped = false;
                } else {
                    self.is_escaped = byte == b'\\';
                    self.in_string = byte != b'"';
                }
                byte
            }
            b'[' | b']' | b',' if self.depth == 0 => b'\n',
            _ => {
                self.in_string = byte == b'"';
                match byte {
                    b'{' if at_margin => self.depth = 1,
                    b'{' => self.depth += 1,
                    b'}' => self.depth = self.depth.saturating_sub(1),
                    _ => {}
                }
                byte
            }
        }
    }
}

impl<R: Read> Read for Flattened<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        for index in 0..count {
            // A document that begins at the margin ends one that was cut off before it.
            if buffer[index] == b'{' && self.at_margin && index > 0 {
                buffer[index - 1] = b'\n';
            }
            buffer[index] = self.convert(buffer[index]);
        }
        Ok(count)
    }
}
