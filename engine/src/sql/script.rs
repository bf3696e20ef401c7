//! Decodes a script and cuts it into statements.

use super::parse::{BYTE_ORDER_MARK, Lexeme, Split, lexemes};
use super::state::{self, error};
use super::statement::Statement;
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
pub struct Script<'a>(Split<'a>);

impl<'a> Script<'a> {
    /// Starts at the first statement of `text`. Outside quotes, LF, CRLF and CR each end a line,
    /// and a byte-order mark is a blank. What is quoted is taken as it is.
    pub fn new(text: &'a str) -> Self {
        Self(Split::new(text))
    }

    /// Reads a saved script: UTF-8, or UTF-16 in either byte order, with or without byte-order
    /// marks. Line ends become `\n`. Inside quotes that goes for those of the kind that the lines
    /// around them were saved with, and any other is data.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22021 if the bytes are not such text.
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
        Ok(with_plain_line_ends(&text))
    }

    /// Whether any statement that is left would write to the store.
    pub fn writes(&self) -> bool {
        let writing_words =
            ["INSERT", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP", "DECLARE", "REPLACE"];
        self.0
            .clone()
            .any(|text| writing_words.iter().any(|word| word.eq_ignore_ascii_case(text.first_word)))
    }

    /// Whether every statement has its closing `;`. A prompt reads lines until that is so.
    pub fn is_complete(&self) -> bool {
        self.0.clone().all(|text| text.is_terminated)
    }
}

impl Iterator for Script<'_> {
    type Item = Result<Statement>;

    fn next(&mut self) -> Option<Result<Statement>> {
        self.0.next().map(Statement::parse)
    }
}

/// Goes by each line's own end, as files that were saved in different ways may have been joined.
/// A line here runs to the next line end outside quotes.
fn with_plain_line_ends(text: &str) -> String {
    let plain_line = |line: &str, line_end| {
        let line = line.trim_start_matches(BYTE_ORDER_MARK);
        match line_end {
            "\r\n" => line.replace("\r\n", "\n"),
            "\r" => line.replace("\r\n", "\n").replace('\r', "\n"),
            _ => line.to_owned(),
        }
    };
    let (mut plain, mut line, mut line_end) = (String::with_capacity(text.len()), 0..0, "\n");
    for (written, lexeme) in lexemes(text) {
        if lexeme == Lexeme::LineEnd {
            line_end = written;
            plain.extend([&plain_line(&text[line.clone()], line_end), "\n"]);
            line.start = line.end + written.len();
        }
        line.end += written.len();
    }
    plain + &plain_line(&text[line], line_end)
}
