//! Decodes a script and cuts it into statements.

use std::borrow::Cow;

use super::Statement;
use super::limits::{STATEMENT_BYTES, STATEMENT_TOKENS};
use super::parse::{self, Place};
use super::state::{self, error};
use crate::charset::Charset;
use crate::error::Result;
use crate::exec::Text;

/// The statements of a text, separated by `;` and parsed one at a time.
///
/// ```
/// use lobstore::sql::Script;
///
/// let text = Script::decode(b"\xEF\xBB\xBFSELECT ';';\r\nSELECT 2 -- done")?;
/// assert_eq!(Script::new(&text).count(), 2);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Script<'a> {
    rest: &'a str,
    place: Place,
}

/// The text of one statement, without the `;`.
struct Source<'a> {
    text: &'a str,
    place: Place,
    token_count: usize,
    /// The first token that is no blank or comment.
    first_word: &'a str,
    is_terminated: bool,
}

impl<'a> Script<'a> {
    /// Starts at the first statement of `text`.
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.strip_prefix('\u{FEFF}').unwrap_or(text), place: Place::START }
    }

    /// Reads a saved script: UTF-8, or UTF-16 in either byte order, with or without a byte-order
    /// mark. If every line ends in CRLF, or in CR, those become `\n`, also inside literals.
    pub fn decode(bytes: &[u8]) -> Result<String> {
        // A script starts with an ASCII character, so a zero byte there gives UTF-16 away.
        let charset = Charset::from_bom(bytes).unwrap_or(match bytes {
            [0, 1..=255, ..] => Charset::UTF16BE,
            [1..=255, 0, ..] => Charset::UTF16LE,
            _ => Charset::UTF8,
        });
        let bytes = bytes.strip_prefix(charset.bom()).unwrap_or(bytes);
        let text = Text::decode(bytes, charset)
            .map_err(|error| error.context("the script has to be saved as UTF-8 or UTF-16"))?
            .to_string()?;
        if text.starts_with('\0') {
            return Err(error(state::MALFORMED_TEXT, "the script is not UTF-8 or UTF-16 text"));
        }
        Ok(match text.matches('\n').count() {
            0 => text.replace('\r', "\n"),
            line_count if line_count == text.matches("\r\n").count() => text.replace("\r\n", "\n"),
            _ => text,
        })
    }

    /// Whether any statement that is left would write to the store.
    pub fn writes(&self) -> bool {
        let writing_words = ["INSERT", "UPDATE", "DELETE", "CREATE", "DROP"];
        self.sources().any(|source| {
            writing_words.iter().any(|word| word.eq_ignore_ascii_case(source.first_word))
        })
    }

    /// Whether every statement has its closing `;`. A prompt reads lines until that is so.
    pub fn is_complete(&self) -> bool {
        self.sources().all(|source| source.is_terminated)
    }

    fn sources(&self) -> impl Iterator<Item = Source<'a>> {
        let mut script = self.clone();
        std::iter::from_fn(move || script.next_source())
    }

    fn next_source(&mut self) -> Option<Source<'a>> {
        while !self.rest.is_empty() {
            let (mut end, mut token_count, mut first_word) = (0, 0, "");
            while let Some(rest) = self.rest.get(end..).filter(|rest| !ends_statement(rest)) {
                let (length_bytes, is_blank) = first_token(rest);
                if first_word.is_empty() && !is_blank {
                    first_word = &rest[..length_bytes];
                }
                end += length_bytes;
                token_count += 1;
            }
            let (text, place) = (&self.rest[..end], self.place);
            let is_terminated = end < self.rest.len();
            let (taken, rest) = self.rest.split_at(end + usize::from(is_terminated));
            (self.rest, self.place) = (rest, place.after(taken));
            if !first_word.is_empty() {
                return Some(Source { text, place, token_count, first_word, is_terminated });
            }
        }
        None
    }
}

impl Iterator for Script<'_> {
    type Item = Result<Statement>;

    fn next(&mut self) -> Option<Result<Statement>> {
        let source = self.next_source()?;
        let passed_limit = if source.text.len() > STATEMENT_BYTES {
            format!("{STATEMENT_BYTES} bytes; bind a long value as a parameter")
        } else if source.token_count > STATEMENT_TOKENS {
            format!("{STATEMENT_TOKENS} tokens; split it")
        } else {
            return Some(parse::parse(&spaced(source.text), source.place));
        };
        let message = format!("the statement passes the size limit of {passed_limit}");
        Some(Err(error(state::TOO_COMPLEX, message)))
    }
}

/// Puts a blank between `||` and a comment, as the tokeniser would read `||/` as one operator.
fn spaced(text: &str) -> Cow<'_, str> {
    if !text.contains("|/*") {
        return text.into();
    }
    let (mut spaced, mut rest) = (String::new(), text);
    while !rest.is_empty() {
        let (token, after) = rest.split_at(first_token(rest).0);
        spaced.extend([token, if token == "|" && after.starts_with("/*") { " " } else { "" }]);
        rest = after;
    }
    spaced.into()
}

fn ends_statement(rest: &str) -> bool {
    rest.is_empty() || rest.starts_with(';')
}

/// The length of the first token, and whether it is a blank or a whole comment.
fn first_token(text: &str) -> (usize, bool) {
    let through = |start: usize, closer: &str| {
        text[start..].find(closer).map(|offset| start + offset + closer.len())
    };
    let is_word_part = |character: char| character.is_alphanumeric() || character == '_';
    match text.as_bytes() {
        [b'\'' | b'"', ..] => {
            let mut end = 0;
            // A doubled quote goes on with the same literal.
            while text[end..].starts_with(&text[..1]) {
                end = through(end + 1, &text[..1]).unwrap_or(text.len());
            }
            (end, false)
        }
        [b'-', b'-', ..] => (through(2, "\n").unwrap_or(text.len()), true),
        [b'/', b'*', ..] => through(2, "*/").map_or((text.len(), false), |end| (end, true)),
        _ => match text.chars().next() {
            Some(first) if !is_word_part(first) => (first.len_utf8(), first.is_whitespace()),
            _ => (text.find(|next| !is_word_part(next)).unwrap_or(text.len()), false),
        },
    }
}
