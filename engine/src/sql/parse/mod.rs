//! From SQL text to the tree that lobstore runs.
//!
//! `sqlparser` reads queries and expressions, and its tree is converted at once. Its structs are
//! taken apart without `..`, so a clause that a later version adds cannot be ignored unseen.
//! Types and the heads of other statements are read here, as they have forms that it lacks.

mod command;
mod cursor;
mod data_type;
mod definition;
mod dialect;
mod expression;
mod function;
mod literal;
mod query;
mod signatures;
mod tokens;

pub use cursor::Place;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::Statement;
use super::limits::{self, NESTING_LEVELS};
use crate::error::Result;
use dialect::Grammar;

/// A statement with no more words, operators and brackets than this is parsed on the caller's stack.
const SHALLOW_WEIGHT: usize = 24;
const BASE_STACK_BYTES: usize = 64 << 20;
const STACK_BYTES_PER_WEIGHT: usize = 512;

/// Parses one statement, whose text starts at `place` in its script.
pub fn parse(text: &str, place: Place) -> Result<Statement> {
    let tokens = tokens::tokenize(text, place)?;
    let weight = tokens.iter().filter(|token| can_deepen_tree(&token.token)).count();
    if weight <= SHALLOW_WEIGHT {
        return parse_tokens(tokens);
    }
    // sqlparser's tree is as deep as a chain of operators is long, and is dropped by recursion.
    // It lives and dies on a stack sized for that, of which only the part used becomes memory.
    std::thread::Builder::new()
        .stack_size(BASE_STACK_BYTES + weight * STACK_BYTES_PER_WEIGHT)
        .spawn(|| parse_tokens(tokens))?
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn can_deepen_tree(token: &Token) -> bool {
    !literal::is_literal(token) && !matches!(token, Token::Comma | Token::RParen | Token::EOF)
}

fn parse_tokens(tokens: Vec<TokenWithSpan>) -> Result<Statement> {
    let line = tokens.first().map_or(1, |first| first.span.start.line);
    let grammar = Grammar::new(&tokens);
    let mut parser = Parser::new(&grammar)
        .with_recursion_limit(2 * NESTING_LEVELS)
        .with_tokens_with_locations(tokens);
    let command = Converter { grammar: &grammar, depth: 0 }.command(&mut parser)?;
    Ok(Statement::new(command, line))
}

/// Turns parts of sqlparser's tree into ours, and bounds the depth of the result.
#[derive(Clone, Copy)]
struct Converter<'a> {
    grammar: &'a Grammar,
    depth: usize,
}

impl Converter<'_> {
    fn deeper(self, levels: usize) -> Result<Self> {
        let depth = self.depth + levels;
        if depth > NESTING_LEVELS { Err(limits::too_deep()) } else { Ok(Self { depth, ..self }) }
    }
}

/// Refuses the first of the named clauses that is present.
fn refuse_clauses(clauses: &[(bool, &str)]) -> Result<()> {
    match clauses.iter().find(|(is_present, _)| *is_present) {
        Some((_, clause)) => Err(super::state::unsupported(clause)),
        None => Ok(()),
    }
}
