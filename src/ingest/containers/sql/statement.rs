//! What the beginning of a statement says: a table's name and its columns.

use super::lexer::Token;

/// This is room for a table of some thousands of columns.
const MAX_TOKENS: usize = 50_000;
/// A longer text is a comment or a default, and no name.
const MAX_NAME_BYTES: usize = 256;

/// The words that begin a constraint or an index among a table's columns.
const CONSTRAINTS: [&str; 8] =
    ["PRIMARY", "UNIQUE", "CONSTRAINT", "FOREIGN", "FULLTEXT", "SPATIAL", "CHECK", "EXCLUDE"];

#[derive(Clone, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// It has MySQL's type `timestamp`, which is written in the zone of the dump and not of the server.
    pub is_timestamp: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Table {
    pub name: String,
    /// There are none if the statement does not list them.
    pub columns: Vec<Column>,
}

/// A statement up to its rows, or to its end.
#[derive(Default)]
pub struct Head {
    tokens: Vec<Token>,
    pub first_line: u64,
}

impl Head {
    pub fn push(&mut self, token: Token, line: u64) {
        if self.tokens.is_empty() {
            self.first_line = line;
        }
        if self.tokens.len() < MAX_TOKENS {
            let is_long = token.text().is_some_and(|text| text.len() > MAX_NAME_BYTES);
            self.tokens.push(if is_long { Token::Quoted(String::new()) } else { token });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.tokens.is_empty()
    }

    fn begins_with(&self, keyword: &str) -> bool {
        self.tokens.first().is_some_and(|first| first.is(keyword))
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.tokens.iter().any(|token| token.is(keyword))
    }

    pub fn is_insert(&self) -> bool {
        self.begins_with("INSERT") || self.begins_with("REPLACE")
    }

    /// Whether the word that comes next begins the rows. Inside parentheses it would be a column's name.
    pub fn awaits_values(&self) -> bool {
        let last_parenthesis = self.tokens.iter().rfind(|token| matches!(token, Token::Symbol('(' | ')')));
        self.is_insert() && last_parenthesis != Some(&Token::Symbol('('))
    }

    pub fn is_copy(&self) -> bool {
        self.begins_with("COPY") && self.has("STDIN")
    }

    pub fn is_create_table(&self) -> bool {
        self.begins_with("CREATE") && self.tokens.iter().take(4).any(|token| token.is("TABLE"))
    }

    /// The table, without the name of its schema.
    pub fn table(&self) -> Table {
        let ends_name = |token: &Token| *token == Token::Symbol('(') || token.is("FROM") || token.is("SET");
        let (before, after) = self.tokens.split_at(self.tokens.iter().position(ends_name).unwrap_or(self.tokens.len()));
        let name = before.iter().rev().find_map(Token::text).unwrap_or_default().to_owned();

        let listed = after.strip_prefix(&[Token::Symbol('(')]).unwrap_or_default();
        let definitions = items(listed).filter(|item| !self.is_create_table() || !is_constraint(item));
        Table { name, columns: definitions.filter_map(column).collect() }
    }
}

/// The items between the commas of a list, up to its closing parenthesis.
fn items(mut tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    std::iter::from_fn(move || {
        let mut depth = 0;
        let end = tokens.iter().position(|token| {
            match token {
                Token::Symbol('(') => depth += 1,
                Token::Symbol(')') if depth > 0 => depth -= 1,
                Token::Symbol(')' | ',') => return depth == 0,
                _ => {}
            }
            false
        })?;
        let item = &tokens[..end];
        tokens = if tokens[end] == Token::Symbol(',') { &tokens[end + 1..] } else { &[] };
        Some(item)
    })
}

fn is_constraint(item: &[Token]) -> bool {
    let Some(first) = item.first() else { return false };
    // PostgreSQL lets a column be called `key`, but then only a size can be in parentheses.
    let in_parentheses = item.iter().skip_while(|token| **token != Token::Symbol('(')).nth(1).and_then(Token::text);
    let lists_columns = in_parentheses.is_some_and(|text| text.parse::<u32>().is_err());
    CONSTRAINTS.iter().any(|word| first.is(word)) || ((first.is("KEY") || first.is("INDEX")) && lists_columns)
}

fn column(item: &[Token]) -> Option<Column> {
    let name = item.first()?.text()?.to_owned();
    Some(Column { name, is_timestamp: item.get(1).is_some_and(|kind| kind.is("timestamp")) })
}
