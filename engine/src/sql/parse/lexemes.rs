//! The coarse pieces of SQL text: enough to tell what is quoted, and what is a comment.

use super::cursor::{Place, syntax_error};
use crate::error::Result;

pub const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// What starts a joined file, and what only some editors show as the end of a line.
const DOUBTFUL_LINE_ENDS: [char; 7] =
    ['\u{FEFF}', '\u{FFFE}', '\u{B}', '\u{C}', '\u{85}', '\u{2028}', '\u{2029}'];

#[derive(Clone, Copy, PartialEq)]
pub enum Lexeme {
    /// LF, CRLF or CR.
    LineEnd,
    Blank,
    Comment,
    /// A `--` comment with text after this character, which its writer may have meant to run.
    DoubtfulComment(char),
    Quoted,
    Other,
}

impl Lexeme {
    pub fn is_ignored(self) -> bool {
        matches!(self, Self::LineEnd | Self::Blank | Self::Comment)
    }
}

pub fn lexemes(mut text: &str) -> impl Iterator<Item = (&str, Lexeme)> {
    std::iter::from_fn(move || {
        let (length_bytes, lexeme) = first_lexeme(text)?;
        let first;
        (first, text) = text.split_at(length_bytes);
        Some((first, lexeme))
    })
}

fn first_lexeme(text: &str) -> Option<(usize, Lexeme)> {
    let through = |start: usize, closer: &str| {
        text[start..].find(closer).map(|offset| start + offset + closer.len())
    };
    let is_word_part = |character: char| character.is_alphanumeric() || character == '_';
    Some(match text.as_bytes() {
        [b'\'' | b'"', ..] => {
            let mut end = 0;
            // A doubled quote goes on with the same literal.
            while text[end..].starts_with(&text[..1]) {
                end = through(end + 1, &text[..1]).unwrap_or(text.len());
            }
            (end, Lexeme::Quoted)
        }
        [b'\r', b'\n', ..] => (2, Lexeme::LineEnd),
        [b'\r' | b'\n', ..] => (1, Lexeme::LineEnd),
        [b'-', b'-', ..] => {
            let end = memchr::memchr2(b'\r', b'\n', text.as_bytes()).unwrap_or(text.len());
            let doubt = text[..end].trim_end().chars().find(|c| DOUBTFUL_LINE_ENDS.contains(c));
            (end, doubt.map_or(Lexeme::Comment, Lexeme::DoubtfulComment))
        }
        [b'/', b'*', ..] => {
            through(2, "*/").map_or((text.len(), Lexeme::Other), |end| (end, Lexeme::Comment))
        }
        _ => match text.chars().next()? {
            first if first.is_whitespace() || text.starts_with(BYTE_ORDER_MARK) => {
                (first.len_utf8(), Lexeme::Blank)
            }
            first if !is_word_part(first) => (first.len_utf8(), Lexeme::Other),
            _ => (text.find(|next| !is_word_part(next)).unwrap_or(text.len()), Lexeme::Other),
        },
    })
}

/// The text, which starts at `place`, with nothing left that sqlparser's tokeniser would read
/// otherwise than [`lexemes`] does.
pub fn for_tokeniser(text: &str, place: Place) -> Result<String> {
    let (mut plain, mut offset) = (String::with_capacity(text.len()), 0);
    for (written, lexeme) in lexemes(text) {
        let refusal =
            |start, problem: &str| Err(syntax_error(place.after(&text[..start]).into(), problem));
        match lexeme {
            Lexeme::LineEnd => plain.push('\n'),
            Lexeme::Blank => plain.push(' '),
            Lexeme::Comment => {
                // It would read `||/` as one operator.
                plain.extend(plain.ends_with('|').then_some(' '));
                plain += &written.replace("\r\n", "\n").replace('\r', "\n");
            }
            Lexeme::DoubtfulComment(character) => {
                let code = u32::from(character);
                let problem = format!(
                    "the comment goes on past U+{code:04X}, which ends no line; \
                     end the line there, or take that character out"
                );
                return refusal(offset, &problem);
            }
            // It would take a backslash among hexits for an escape.
            Lexeme::Quoted if plain.ends_with(['x', 'X']) && written.contains('\\') => {
                return refusal(offset - 1, r"'\' in the literal is not a hexadecimal digit");
            }
            Lexeme::Quoted | Lexeme::Other => plain += written,
        }
        offset += written.len();
    }
    Ok(plain)
}
