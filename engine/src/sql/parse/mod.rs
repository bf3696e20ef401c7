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
#[cfg(test)]
mod keyword_tests;
mod lexemes;
mod literal;
mod query;
mod signatures;
mod split;
mod tokens;

pub use lexemes::{BYTE_ORDER_MARK, Lexeme, lexemes};
pub use split::{Split, StatementText};
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::limits::{self, NESTING_LEVELS, STATEMENT_BYTES, STATEMENT_TOKENS};
use super::state::{self, error};
use super::tree::{Command, Expr, Form, SelectItem, TypeSpec};
use crate::error::{Error, Result};
use dialect::Grammar;

/// A statement with no more words, operators and brackets than this is parsed on the caller's stack.
const SHALLOW_WEIGHT: usize = 24;
/// Enough for each level of sqlparser's recursion in a build that is not optimised.
const STACK_BYTES_PER_LEVEL: usize = 320 << 10;
const STACK_BYTES_PER_WEIGHT: usize = 512;

/// Parses one statement, and gives the line on which it starts.
pub fn parse(statement: StatementText) -> Result<(Command, u64)> {
    check_size(&statement)?;
    let StatementText { text, place, .. } = statement;
    let tokens = tokens::tokenize(&lexemes::for_tokeniser(text, place)?, place)?;
    let weight = tokens.iter().filter(|token| can_deepen_tree(&token.token)).count();
    if weight <= SHALLOW_WEIGHT {
        return parse_tokens(tokens);
    }
    // sqlparser's tree is as deep as a chain of operators is long, and is dropped by recursion.
    // It lives and dies on a stack sized for that, of which only the part used becomes memory.
    // The caller's thread switches to it, as a process may not be allowed another thread.
    let stack_bytes =
        weight.min(NESTING_LEVELS) * STACK_BYTES_PER_LEVEL + weight * STACK_BYTES_PER_WEIGHT;
    let stack = corosensei::stack::DefaultStack::new(stack_bytes).map_err(|error| {
        Error::from(error).context(format_args!("cannot reserve {stack_bytes} bytes to parse in"))
    })?;
    corosensei::on_stack(stack, || parse_tokens(tokens))
}

/// Reads the DEFAULT or CHECK that a definition keeps. It may depend on nothing but its row.
pub fn stored_expression(text: &str) -> Result<Expr> {
    let select = format!("SELECT ({text})");
    let Some((Command::Select(mut query), _)) =
        Split::new(&select).next().map(parse).transpose()?
    else {
        return Err(state::unbound());
    };
    let Some(SelectItem::One { value, .. }) = query.items.pop() else {
        return Err(state::unbound());
    };
    let is_named_type = |form: &Form| matches!(form, Form::Cast(spec) if !matches!(spec, TypeSpec::Known(_) | TypeSpec::NamedSubType(..)));
    refuse_clauses(&[(
        value.contains(&|form| {
            is_named_type(form) || matches!(form, Form::Subquery(..) | Form::Parameter(_))
        }),
        "a subquery, parameter, domain or unknown function in DEFAULT or CHECK",
    )])?;
    Ok(value)
}

fn check_size(statement: &StatementText) -> Result<()> {
    let passed_limit = if statement.text.len() > STATEMENT_BYTES {
        format!("{STATEMENT_BYTES} bytes; bind a long value as a parameter")
    } else if statement.token_count > STATEMENT_TOKENS {
        format!("{STATEMENT_TOKENS} tokens; split it")
    } else {
        return Ok(());
    };
    Err(error(state::TOO_COMPLEX, format!("the statement passes the size limit of {passed_limit}")))
}

fn can_deepen_tree(token: &Token) -> bool {
    !literal::is_literal(token) && !matches!(token, Token::Comma | Token::RParen | Token::EOF)
}

fn parse_tokens(tokens: Vec<TokenWithSpan>) -> Result<(Command, u64)> {
    let line = tokens.first().map_or(1, |first| first.span.start.line);
    let grammar = Grammar::new(&tokens);
    let mut parser = Parser::new(&grammar)
        .with_recursion_limit(2 * NESTING_LEVELS)
        .with_tokens_with_locations(tokens);
    let command = Converter { grammar: &grammar, depth: 0 }.command(&mut parser)?;
    Ok((command, line))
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
        Some((_, clause)) => Err(state::unsupported(clause)),
        None => Ok(()),
    }
}
