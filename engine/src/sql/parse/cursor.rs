//! Steps over tokens, and says where and why a statement cannot be read.

use std::fmt::Display;

use sqlparser::ast::Ident;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Location, Token};

use crate::error::{Error, Result};
use crate::sql::limits::NAME_BYTES;
use crate::sql::state::{self, error, excerpt, unsupported};

/// Words that are a name only inside double quotes.
const RESERVED_WORDS: &str = "AND AS BETWEEN CASE ELSE FALSE FOR FROM GROUP HAVING IN INTO IS \
    LIKE LIMIT NOT NULL OR ORDER SELECT TABLE THEN TRUE UNKNOWN WHEN WHERE";

/// Words that start a statement or clause of other SQL systems. Where one of them stops the
/// parser, the text is refused as unsupported, not as malformed.
const FOREIGN_WORDS: &str = "ALTER ANALYZE ATTACH AUTOINCREMENT AUTO_INCREMENT CALL CASCADE CHECK \
    CLOSE CLUSTER COMMENT CONNECT CONSTRAINT COPY CROSS DEALLOCATE DECLARE DEFAULT DEFERRABLE \
    DESCRIBE DETACH ENGINE EXCLUDE EXECUTE EXPLAIN FETCH FILTER FOREIGN FULL GENERATED GLOB GRANT \
    IGNORE INHERITS INNER ISOLATION JOIN LATERAL LOCK MATCH MERGE NATURAL ON OPEN OVER OVERRIDING \
    PARTITION PRAGMA PREPARE QUALIFY READ REFERENCES REINDEX RELEASE REPLACE RESTRICT RETURNING \
    REVOKE ROWS SAVEPOINT SET SHOW SIMILAR STRICT TABLESAMPLE TOP TRUNCATE UNIQUE UNSIGNED USE USING \
    VACUUM VALUES WINDOW WITH WITHIN WITHOUT";

/// A line and a column of a script, both counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    line: u64,
    column: u64,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The place just past `text`, which starts here.
    pub fn after(self, text: &str) -> Self {
        let last_line = text.rsplit_once(['\r', '\n']).map(|(_, last_line)| last_line);
        let (column, last_line) = last_line.map_or((self.column, text), |last_line| (1, last_line));
        let line_ends = memchr::memchr2_iter(b'\r', b'\n', text.as_bytes());
        let line =
            self.line + line_ends.filter(|at| !text[*at..].starts_with("\r\n")).count() as u64;
        Self { line, column: column + last_line.chars().count() as u64 }
    }

    /// Turns a location in a text that starts here into one in the script.
    pub(super) fn locate(self, Location { line, column }: Location) -> Location {
        let column = if line <= 1 { column + self.column - 1 } else { column };
        Location { line: line + self.line - 1, column }
    }
}

impl From<Place> for Location {
    fn from(Place { line, column }: Place) -> Self {
        Self { line, column }
    }
}

pub fn syntax_error(Location { line, column }: Location, problem: impl Display) -> Error {
    error(state::SYNTAX, format!("syntax error at line {line}, column {column}: {problem}"))
        .at(line, column)
}

pub fn mismatch(location: Location, expected: &str, found: &str) -> Error {
    if is_listed(FOREIGN_WORDS, found) {
        let Location { line, column } = location;
        return unsupported(format!("{} at line {line}, column {column}", found.to_uppercase()))
            .at(line, column);
    }
    let found = if found == "EOF" { "the end of the statement" } else { found };
    syntax_error(location, format!("expected {expected}, found {}", excerpt(found)))
}

pub fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word))
}

pub fn is_reserved(word: &str) -> bool {
    is_listed(RESERVED_WORDS, word)
}

pub fn bare_word(token: &Token) -> Option<&str> {
    match token {
        Token::Word(word) if word.quote_style.is_none() => Some(&word.value),
        _ => None,
    }
}

pub fn is_word(token: &Token, word: &str) -> bool {
    bare_word(token).is_some_and(|found| found.eq_ignore_ascii_case(word))
}

/// A name as the schema keeps it: in lower case, unless it was quoted.
pub fn name_of(ident: Ident) -> Result<String> {
    let name = match ident.quote_style {
        None => ident.value.to_lowercase(),
        Some('"') if !ident.value.is_empty() => ident.value,
        Some(_) => return Err(mismatch(ident.span.start, "a name", &ident.to_string())),
    };
    if name.len() > NAME_BYTES {
        let message = format!("the name {} passes the limit of {NAME_BYTES} bytes", excerpt(&name));
        return Err(error(state::OVER_LIMIT, message));
    }
    Ok(name)
}

/// What the parts of the grammar that are read here need from a parser.
pub trait Cursor {
    /// The next token in upper case, if it is a word without quotes.
    fn peek_word(&self) -> Option<String>;
    /// Takes the words of `phrase` if they all come next.
    fn accept(&mut self, phrase: &str) -> bool;
    fn require(&mut self, phrase: &str) -> Result<()>;
    fn require_token(&mut self, token: Token) -> Result<()>;
    fn name(&mut self) -> Result<String>;
    fn signed_integer(&mut self) -> Result<i64>;
    /// Reads one item or more, with commas between them.
    fn list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>>;
    fn unexpected(&self, expected: &str) -> Error;
}

impl Cursor for Parser<'_> {
    fn peek_word(&self) -> Option<String> {
        bare_word(&self.peek_token_ref().token).map(str::to_ascii_uppercase)
    }

    fn accept(&mut self, phrase: &str) -> bool {
        let mut words = phrase.split(' ').enumerate();
        let is_next =
            words.all(|(ahead, word)| is_word(&self.peek_nth_token_ref(ahead).token, word));
        if is_next {
            phrase.split(' ').for_each(|_| self.advance_token());
        }
        is_next
    }

    fn require(&mut self, phrase: &str) -> Result<()> {
        if self.accept(phrase) { Ok(()) } else { Err(self.unexpected(phrase)) }
    }

    fn require_token(&mut self, token: Token) -> Result<()> {
        if self.consume_token(&token) { Ok(()) } else { Err(self.unexpected(&token.to_string())) }
    }

    fn name(&mut self) -> Result<String> {
        let next = self.peek_token_ref();
        match &next.token {
            Token::Word(word) if !bare_word(&next.token).is_some_and(is_reserved) => {
                let ident = word.to_ident(next.span);
                self.advance_token();
                name_of(ident)
            }
            _ => Err(self.unexpected("a name")),
        }
    }

    fn signed_integer(&mut self) -> Result<i64> {
        let sign = if self.consume_token(&Token::Minus) { "-" } else { "" };
        let number = match &self.peek_token_ref().token {
            Token::Number(digits, false) => format!("{sign}{digits}").parse().ok(),
            _ => None,
        };
        let number = number.ok_or_else(|| self.unexpected("a 64-bit integer"))?;
        self.advance_token();
        Ok(number)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.consume_token(&Token::Comma) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn unexpected(&self, expected: &str) -> Error {
        let next = self.peek_token_ref();
        mismatch(next.span.start, expected, &next.token.to_string())
    }
}
