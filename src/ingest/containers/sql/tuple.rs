//! One row of an `INSERT`, from its opening parenthesis to its closing one.

use super::lexer::Token;
use crate::ingest::lines::MAX_LINE_BYTES;

/// A value is its first string, so that `_utf8 'x'`, `'x'::text` and `CAST('x' AS date)` are all `x`. If it has none,
/// it is its digits and signs.
#[derive(Default)]
struct Value {
    string: Option<String>,
    bare: String,
    /// What is left of it names its type.
    is_cast: bool,
}

pub struct Tuple {
    pub line: u64,
    pub values: Vec<String>,
    /// Why it cannot be read, if it cannot.
    pub fault: Option<&'static str>,
    value: Value,
    /// How many parentheses are open inside the value.
    depth: u64,
    bytes: usize,
}

impl Tuple {
    pub fn new(line: u64) -> Self {
        Self { line, values: Vec::new(), fault: None, value: Value::default(), depth: 0, bytes: 0 }
    }

    /// Whether a closing parenthesis would now close the row.
    pub fn is_outermost(&self) -> bool {
        self.depth == 0
    }

    pub fn take(&mut self, token: Token) {
        let is_outermost = self.is_outermost();
        match token {
            Token::Symbol('(') => self.depth += 1,
            Token::Symbol(')') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }

        self.bytes += token.text().map_or(1, |text| text.len().max(1));
        if self.bytes > MAX_LINE_BYTES {
            self.fault.get_or_insert("the row is longer than 1 MiB; check its quotes, or dump fewer columns");
            return;
        }

        match token {
            Token::Symbol(',') if is_outermost => self.end_value(),
            Token::Symbol(':') => self.value.is_cast = true,
            _ if self.value.is_cast => {}
            _ if self.value.string.is_some() && is_outermost => {
                self.fault.get_or_insert("a string goes on after its closing quote; double a quote that is part of it");
            }
            _ if self.value.string.is_some() => {}
            Token::Quoted(text) => self.value.string = Some(text),
            Token::Word(word) => self.value.bare.push_str(&word),
            Token::Symbol(symbol) => self.value.bare.push(symbol),
        }
    }

    pub fn end_value(&mut self) {
        let Value { string, bare, .. } = std::mem::take(&mut self.value);
        let is_null = string.is_none() && bare.eq_ignore_ascii_case("NULL");
        let text = string.unwrap_or(bare);
        // MySQL writes zeros for a time that was never set.
        let is_absent = is_null || text.starts_with("0000-00-00");
        self.values.push(if is_absent { String::new() } else { text });
    }
}
