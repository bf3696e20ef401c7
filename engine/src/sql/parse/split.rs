//! Cuts a text into statements.

use super::cursor::Place;
use super::lexemes::{BYTE_ORDER_MARK, lexemes};

/// The text of one statement, without the `;`.
pub struct StatementText<'a> {
    pub(super) text: &'a str,
    pub(super) place: Place,
    pub(super) token_count: usize,
    /// The first token that is no blank or comment.
    pub first_word: &'a str,
    pub is_terminated: bool,
}

/// The statements of a text that are not empty.
#[derive(Clone, Debug)]
pub struct Split<'a> {
    rest: &'a str,
    place: Place,
}

impl<'a> Split<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.trim_start_matches(BYTE_ORDER_MARK), place: Place::START }
    }
}

impl<'a> Iterator for Split<'a> {
    type Item = StatementText<'a>;

    fn next(&mut self) -> Option<StatementText<'a>> {
        while !self.rest.is_empty() {
            let (mut end, mut token_count, mut first_word) = (0, 0, "");
            for (written, lexeme) in lexemes(self.rest).take_while(|(written, _)| *written != ";") {
                if first_word.is_empty() && !lexeme.is_ignored() {
                    first_word = written;
                }
                end += written.len();
                token_count += 1;
            }
            let (text, place) = (&self.rest[..end], self.place);
            let is_terminated = end < self.rest.len();
            let (taken, rest) = self.rest.split_at(end + usize::from(is_terminated));
            (self.rest, self.place) = (rest, place.after(taken));
            if !first_word.is_empty() {
                return Some(StatementText { text, place, token_count, first_word, is_terminated });
            }
        }
        None
    }
}
