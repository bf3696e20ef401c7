//! Tokenises a statement, and rewrites the forms that sqlparser has no grammar for.

use std::any::TypeId;

use sqlparser::dialect::{Dialect, GenericDialect};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan, Tokenizer, Word};

use super::cursor::{Place, bare_word, is_listed, is_word, syntax_error};
use super::literal::{foreign_number, is_literal};
use crate::error::Result;
use crate::sql::limits::{self, NESTING_LEVELS};
use crate::sql::state::{excerpt, unsupported};

/// How words are spelt.
#[derive(Debug)]
struct Spelling;

impl Dialect for Spelling {
    /// The tokeniser reads `B'..'` only for dialects that it knows.
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_identifier_start(&self, character: char) -> bool {
        character.is_alphabetic() || character == '_'
    }

    fn is_identifier_part(&self, character: char) -> bool {
        character.is_alphanumeric() || matches!(character, '_' | '$')
    }

    fn is_delimited_identifier_start(&self, character: char) -> bool {
        character == '"'
    }
}

/// The tokens of `text` without blanks and comments, ending in one that marks its end.
pub fn tokenize(text: &str, place: Place) -> Result<Vec<TokenWithSpan>> {
    let tokens = Tokenizer::new(&Spelling, text).tokenize_with_location().map_err(|error| {
        syntax_error(place.locate(error.location), excerpt(&error.message.to_lowercase()))
    })?;
    let mut rewriter = Rewriter::default();
    for TokenWithSpan { token, span } in tokens {
        rewriter.push(token, Span::new(place.locate(span.start), place.locate(span.end)))?;
    }
    let end =
        rewriter.tokens.last().map_or(place.locate(Location::new(1, 1)), |last| last.span.end);
    rewriter.tokens.push(TokenWithSpan::at(Token::EOF, end, end));
    Ok(rewriter.tokens)
}

#[derive(Default)]
struct Rewriter {
    tokens: Vec<TokenWithSpan>,
    /// For each open bracket or parenthesis, whether it holds subscripts.
    open_brackets: Vec<bool>,
    question_mark_count: usize,
    has_numbered_mark: bool,
}

impl Rewriter {
    fn push(&mut self, token: Token, span: Span) -> Result<()> {
        use Token::*;
        if self.join_to_previous(&token, span) {
            return Ok(());
        }
        self.note_numbered_mark(&token);
        let token = match token {
            Whitespace(_) => return Ok(()),
            _ if self.is_foreign_number(&token, span) => return Err(foreign_number()),
            Word(_) => self.word(token)?,
            Placeholder(mark) if mark == "?" => {
                self.question_mark_count += 1;
                Placeholder(format!("?{}", self.question_mark_count))
            }
            LParen | LBracket => {
                let holds_subscripts = token == LBracket && self.follows_operand();
                self.open_brackets.push(holds_subscripts);
                if self.open_brackets.len() > NESTING_LEVELS {
                    return Err(limits::too_deep());
                }
                token
            }
            RParen | RBracket => {
                self.open_brackets.pop();
                token
            }
            // sqlparser knows `a[i][j]` but not `a[i, j]`.
            Comma if self.open_brackets.last() == Some(&true) => {
                self.tokens.push(TokenWithSpan::new(RBracket, span));
                LBracket
            }
            Comma | Period | Colon | Eq | Neq | Lt | LtEq | Gt | GtEq | Plus | Minus | Mul
            | Div | Mod | StringConcat => token,
            Ampersand | Pipe | Sharp | ShiftLeft | ShiftRight => {
                CustomBinaryOperator(token.to_string())
            }
            Tilde => token,
            NationalStringLiteral(text) => SingleQuotedString(text),
            _ if is_literal(&token) => token,
            Char(_) | Backslash | LBrace | RBrace | SemiColon => {
                let found = excerpt(&token.to_string());
                return Err(syntax_error(span.start, format!("unexpected character {found}")));
            }
            _ => return Err(unsupported(format!("the notation {}", excerpt(&token.to_string())))),
        };
        // Systems disagree on the position of a `?` that stands beside a numbered mark.
        if self.has_numbered_mark && self.question_mark_count > 0 {
            let problem = "? stands beside a numbered parameter; number them all, or none";
            return Err(syntax_error(span.start, problem));
        }
        self.tokens.push(TokenWithSpan::new(token, span));
        Ok(())
    }

    /// Notes `?2` and `:2`, but not the bounds `[1:2]`.
    fn note_numbered_mark(&mut self, token: &Token) {
        self.has_numbered_mark |= match (self.tokens.as_slice(), token) {
            (_, Token::Placeholder(mark)) => mark.starts_with('?') && mark != "?",
            ([.., before, last], Token::Number(..)) => {
                last.token == Token::Colon && !matches!(before.token, Token::Number(..))
            }
            _ => false,
        };
    }

    /// Joins a literal to its continuation on a later line, `:` to a name, and STARTING to WITH.
    fn join_to_previous(&mut self, token: &Token, span: Span) -> bool {
        let Some(previous) = self.tokens.last_mut() else { return false };
        match (&mut previous.token, token) {
            (
                Token::SingleQuotedString(start)
                | Token::NationalStringLiteral(start)
                | Token::HexStringLiteral(start)
                | Token::SingleQuotedByteStringLiteral(start),
                Token::SingleQuotedString(rest),
            ) if span.start.line > previous.span.end.line => start.push_str(rest),
            // DB2's `G'..'` goes on as the token that `N'..'` leaves free.
            (prefix, Token::SingleQuotedString(text))
                if is_word(prefix, "G") && span.start == previous.span.end =>
            {
                previous.token = Token::NationalStringLiteral(text.clone());
            }
            (Token::Colon, Token::Word(name))
                if span.start == previous.span.end && name.quote_style.is_none() =>
            {
                previous.token = Token::Placeholder(format!(":{}", name.value));
            }
            (Token::CustomBinaryOperator(operator), _)
                if operator.ends_with("STARTING") && is_word(token, "WITH") =>
            {
                operator.push_str(" WITH");
            }
            _ => return false,
        }
        previous.span.end = span.end;
        true
    }

    /// Turns the operators that are spelt as words into operator tokens. The dialect's hook for
    /// operators would have to clone the left operand, at a cost that grows with the chain.
    fn word(&mut self, token: Token) -> Result<Token> {
        let word = bare_word(&token).unwrap_or_default();
        let follows_call = self.tokens.last().is_some_and(|last| last.token == Token::RParen);
        // sqlparser would drop a FILTER that has no condition.
        if is_listed("UNION INTERSECT EXCEPT MINUS", word)
            || (follows_call && is_word(&token, "FILTER"))
        {
            return Err(unsupported(word.to_uppercase()));
        }
        // As a keyword, sqlparser would drop it wherever a JOIN could follow.
        if let (Token::Word(word), true) = (&token, word.eq_ignore_ascii_case("GLOBAL")) {
            return Ok(Token::Word(Word { keyword: Keyword::NoKeyword, ..word.clone() }));
        }
        // GLOB stays a word, so that it can be a name, and borrows the grammar of REGEXP.
        if let (Token::Word(own), true) = (&token, is_listed("GLOB REGEXP", word)) {
            let keyword = if is_word(&token, "GLOB") { Keyword::REGEXP } else { Keyword::RLIKE };
            return Ok(Token::Word(Word { keyword, ..own.clone() }));
        }
        if !is_listed("CONCAT CONTAINING STARTING", word) {
            return Ok(token);
        }
        let word = word.to_uppercase();
        let not = self.tokens.pop_if(|last| word != "CONCAT" && is_word(&last.token, "NOT"));
        Ok(Token::CustomBinaryOperator(if not.is_some() { format!("NOT {word}") } else { word }))
    }

    /// The tokeniser would take `1_000` for 1 and an alias, and `0x1F` for a binary string.
    fn is_foreign_number(&self, token: &Token, span: Span) -> bool {
        match (self.tokens.last(), token) {
            (_, Token::HexStringLiteral(hexits)) => {
                let width = span.end.column.checked_sub(span.start.column);
                span.start.line == span.end.line
                    && width == Some(("0x".len() + hexits.len()) as u64)
            }
            // A unit follows a length, and a byte order the name UTF-16.
            (Some(TokenWithSpan { token: Token::Number(..), span: number }), _) => {
                number.end == span.start
                    && bare_word(token).is_some_and(|word| !is_listed("K M G LE BE", word))
            }
            _ => false,
        }
    }

    fn follows_operand(&self) -> bool {
        self.tokens.last().is_some_and(|last| {
            !matches!(last.token, Token::LBracket | Token::Comma) && !is_word(&last.token, "ARRAY")
        })
    }
}
