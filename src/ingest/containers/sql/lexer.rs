//! Cuts SQL into words, quoted texts and symbols, a line or a piece of a line at a time.

use crate::ingest::lines::MAX_LINE_BYTES;

#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    /// A keyword, a bare name, or digits.
    Word(String),
    /// A string or a quoted name, without its quotes and escapes. The dialects disagree on which quote makes which.
    Quoted(String),
    Symbol(char),
}

impl Token {
    pub fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Word(text) | Self::Quoted(text) => Some(text),
            Self::Symbol(_) => None,
        }
    }
}

/// What the last piece ended in.
#[derive(Default)]
enum Within {
    #[default]
    Code,
    Quotes(Quotation),
    LineComment,
    /// A comment, or a function's body between dollar signs, which ends with this text.
    Block(String),
}

struct Quotation {
    closer: char,
    has_escapes: bool,
    text: String,
}

impl Quotation {
    /// Takes text up to the closing quote, and says whether that came.
    fn take(&mut self, rest: &mut &str) -> bool {
        loop {
            let is_special = |letter| letter == self.closer || (letter == '\\' && self.has_escapes);
            let (plain, special) = rest.split_at(rest.find(is_special).unwrap_or(rest.len()));
            self.push(plain);

            let mut letters = special.chars();
            let meant = match letters.next() {
                None => {
                    *rest = "";
                    return false;
                }
                Some('\\') => letters.next().map_or(' ', unescaped),
                Some(quote) if quote != ']' && letters.as_str().starts_with(quote) => letters.next().unwrap_or(quote),
                Some(_) => {
                    *rest = letters.as_str();
                    return true;
                }
            };
            self.push(meant.encode_utf8(&mut [0; 4]));
            *rest = letters.as_str();
        }
    }

    /// What is past the limit is dropped, since its row is rejected for its length anyway.
    fn push(&mut self, text: &str) {
        if self.text.len() <= MAX_LINE_BYTES {
            self.text.push_str(text);
        }
    }
}

/// The letter that a backslash and this one stand for. No control character matters to a record.
pub fn unescaped(letter: char) -> char {
    if "0bfnrtvZ".contains(letter) { ' ' } else { letter }
}

fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

#[derive(Default)]
pub struct Lexer {
    within: Within,
    /// A backslash is an ordinary letter in a string, as it is everywhere but in MySQL.
    pub has_standard_strings: bool,
}

impl Lexer {
    pub fn is_in_code(&self) -> bool {
        matches!(self.within, Within::Code)
    }

    pub fn is_in_block(&self) -> bool {
        matches!(self.within, Within::Block(_))
    }

    /// Gives up on an open quote, and gives what it had gathered.
    pub fn recover(&mut self) -> Option<String> {
        match std::mem::take(&mut self.within) {
            Within::Quotes(quotation) => Some(quotation.text),
            _ => None,
        }
    }

    pub fn end_line(&mut self) {
        match &mut self.within {
            Within::Quotes(quotation) => quotation.push(" "),
            Within::LineComment => self.within = Within::Code,
            Within::Code | Within::Block(_) => {}
        }
    }

    /// Takes the next token off `rest`. There is none when the piece is used up.
    pub fn next(&mut self, rest: &mut &str) -> Option<Token> {
        while !rest.is_empty() {
            let token = match &mut self.within {
                Within::Code => self.code(rest),
                Within::Quotes(quotation) => {
                    let is_closed = quotation.take(rest);
                    if is_closed { self.recover().map(Token::Quoted) } else { None }
                }
                Within::LineComment => return None,
                Within::Block(end) => {
                    *rest = rest.split_once(end.as_str())?.1;
                    self.within = Within::Code;
                    None
                }
            };
            if token.is_some() {
                return token;
            }
        }
        None
    }

    fn code(&mut self, rest: &mut &str) -> Option<Token> {
        *rest = rest.trim_start();
        let text = *rest;
        let first = text.chars().next()?;
        *rest = &text[first.len_utf8()..];

        match first {
            '\'' | '"' => self.open_quotes(first, !self.has_standard_strings),
            '`' => self.open_quotes('`', false),
            '[' => self.open_quotes(']', false),
            // PostgreSQL marks a string that has escapes, and SQL Server one that is Unicode.
            'E' | 'N' if rest.starts_with('\'') => {
                *rest = &rest[1..];
                self.open_quotes('\'', first == 'E');
            }
            '#' => self.within = Within::LineComment,
            '-' if rest.starts_with('-') => self.within = Within::LineComment,
            '/' if rest.starts_with('*') => self.within = Within::Block("*/".into()),
            '$' if self.has_standard_strings && rest.trim_start_matches(is_word_letter).starts_with('$') => {
                let (tag, body) = rest.split_once('$')?;
                self.within = Within::Block(format!("${tag}$"));
                *rest = body;
            }
            _ if is_word_letter(first) => {
                *rest = text.trim_start_matches(|letter| is_word_letter(letter) || letter == '$');
                return Some(Token::Word(text[..text.len() - rest.len()].to_owned()));
            }
            _ => return Some(Token::Symbol(first)),
        }
        None
    }

    fn open_quotes(&mut self, closer: char, has_escapes: bool) {
        self.within = Within::Quotes(Quotation { closer, has_escapes, text: String::new() });
    }
}
