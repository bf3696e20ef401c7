//! Reads a statement from its first word on. Whatever is left over is refused.

use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::cursor::{Cursor, is_word};
use super::{Converter, definition, query, refuse_clauses};
use crate::error::Result;
use crate::sql::state::unsupported;
use crate::sql::tree::{
    Assignment, Change, Command, Expr, Form, NewRows, OnConflict, Query, TableName,
};

impl Converter<'_> {
    pub(super) fn command(self, parser: &mut Parser) -> Result<Command> {
        let command = if starts_query(parser) {
            Command::Select(self.read_query(parser)?.into())
        } else if parser.accept("INSERT") {
            changing(self.insert(parser)?)
        } else if parser.accept("REPLACE") {
            changing(self.insert_into(parser, OnConflict::Replace)?)
        } else if parser.accept("UPDATE OR INSERT") {
            changing(self.update_or_insert(parser)?)
        } else if parser.accept("DECLARE FILTER") {
            changing(definition::declare_filter(parser)?)
        } else if parser.accept("UPDATE") {
            changing(self.update(parser)?)
        } else if parser.accept("DELETE") {
            parser.require("FROM")?;
            let table = self.read_table(parser)?;
            changing(Change::Delete { table, filter: self.filter(parser)? })
        } else if parser.accept("CREATE") {
            changing(definition::create(self, parser)?)
        } else if parser.accept("ALTER DATABASE") {
            changing(definition::alter_database(parser)?)
        } else if parser.accept("DROP") {
            changing(definition::drop(parser)?)
        } else {
            transaction_control(parser)?
        };
        match parser.peek_token_ref().token {
            Token::EOF => Ok(command),
            _ => Err(parser.unexpected("the end of the statement")),
        }
    }

    fn read_expr(self, parser: &mut Parser) -> Result<Expr> {
        self.expr(self.grammar.checked(parser.parse_expr())?)
    }

    fn read_query(self, parser: &mut Parser) -> Result<Query> {
        self.query(*self.grammar.checked(parser.parse_query())?)
    }

    fn read_table(self, parser: &mut Parser) -> Result<TableName> {
        let table = query::table_name(self.grammar.checked(parser.parse_table_and_joins())?)?;
        refuse_clauses(&[(parser.consume_token(&Token::Comma), "a JOIN of several tables")])?;
        Ok(table)
    }

    fn filter(self, parser: &mut Parser) -> Result<Option<Expr>> {
        let filter = parser.accept("WHERE").then(|| self.read_expr(parser)).transpose()?;
        refuse_clauses(&[
            (parser.accept("FROM"), "FROM in UPDATE or DELETE"),
            (parser.accept("ORDER BY"), "ORDER BY in UPDATE or DELETE"),
            (parser.accept("LIMIT"), "LIMIT in UPDATE or DELETE"),
        ])?;
        Ok(filter)
    }

    fn insert(self, parser: &mut Parser) -> Result<Change> {
        let on_conflict = if parser.accept("OR REPLACE") {
            OnConflict::Replace
        } else if parser.accept("OR IGNORE") {
            OnConflict::Skip { key: None }
        } else {
            OnConflict::Fail
        };
        refuse_clauses(&[(parser.accept("OR"), "INSERT OR")])?;
        self.insert_into(parser, on_conflict)
    }

    fn update_or_insert(self, parser: &mut Parser) -> Result<Change> {
        match self.insert_into(parser, OnConflict::Replace)? {
            Change::Insert { table, columns, rows: NewRows::Values(mut rows), .. }
                if rows.len() == 1 =>
            {
                let matching = if parser.accept("MATCHING") { names(parser)? } else { Vec::new() };
                Ok(Change::UpdateOrInsert { table, columns, values: rows.remove(0), matching })
            }
            _ => Err(unsupported("UPDATE OR INSERT of other than one row of VALUES")),
        }
    }

    fn read_value(self, parser: &mut Parser) -> Result<Expr> {
        if parser.accept("DEFAULT") { Ok(Form::Default.leaf()) } else { self.read_expr(parser) }
    }

    fn on_conflict(self, parser: &mut Parser) -> Result<OnConflict> {
        let mut keys = if parser.peek_token_ref().token == Token::LParen {
            names(parser)?
        } else {
            Vec::new()
        };
        refuse_clauses(&[(keys.len() > 1, "ON CONFLICT of several columns")])?;
        if parser.accept("DO NOTHING") {
            return Ok(OnConflict::Skip { key: keys.pop() });
        }
        parser.require("DO UPDATE")?;
        Ok(OnConflict::Update {
            key: keys.pop(),
            assignments: self.assignments(parser)?,
            filter: self.filter(parser)?,
        })
    }

    fn insert_into(self, parser: &mut Parser, mut on_conflict: OnConflict) -> Result<Change> {
        parser.require("INTO")?;
        let table = definition::table_name(parser)?;
        let mut columns = Vec::new();
        if !starts_query(parser) && parser.consume_token(&Token::LParen) {
            columns = parser.list(Cursor::name)?;
            parser.require_token(Token::RParen)?;
        }
        let rows = if starts_query(parser) {
            NewRows::Query(Box::new(self.read_query(parser)?))
        } else if columns.is_empty() && parser.accept("DEFAULT VALUES") {
            NewRows::Values(vec![Vec::new()])
        } else {
            parser.require("VALUES")?;
            NewRows::Values(parser.list(|parser| {
                parser.require_token(Token::LParen)?;
                let row = parser.list(|parser| self.read_value(parser))?;
                parser.require_token(Token::RParen).map(|()| row)
            })?)
        };
        if matches!(on_conflict, OnConflict::Fail) && parser.accept("ON CONFLICT") {
            on_conflict = self.on_conflict(parser)?;
        }
        Ok(Change::Insert { table, columns, rows, on_conflict })
    }

    fn update(self, parser: &mut Parser) -> Result<Change> {
        refuse_clauses(&[(parser.accept("OR"), "UPDATE OR")])?;
        let table = self.read_table(parser)?;
        Ok(Change::Update {
            table,
            assignments: self.assignments(parser)?,
            filter: self.filter(parser)?,
        })
    }

    fn assignments(self, parser: &mut Parser) -> Result<Vec<Assignment>> {
        parser.require("SET")?;
        parser.list(|parser| {
            refuse_clauses(&[(parser.consume_token(&Token::LParen), "SET of a row value")])?;
            let column = parser.name()?;
            let mut subscripts = Vec::new();
            while parser.consume_token(&Token::LBracket) {
                subscripts.push(self.read_expr(parser)?);
                parser.require_token(Token::RBracket)?;
            }
            parser.require_token(Token::Eq)?;
            Ok(Assignment { column, subscripts, value: self.read_value(parser)? })
        })
    }
}

fn starts_query(parser: &Parser) -> bool {
    let mut ahead = (0..).map(|count| &parser.peek_nth_token_ref(count).token);
    ahead.find(|token| **token != Token::LParen).is_some_and(|token| is_word(token, "SELECT"))
}

fn names(parser: &mut Parser) -> Result<Vec<String>> {
    parser.require_token(Token::LParen)?;
    let names = parser.list(Cursor::name)?;
    parser.require_token(Token::RParen).map(|()| names)
}

fn savepoint_name(parser: &mut Parser) -> Result<String> {
    parser.accept("SAVEPOINT");
    parser.name()
}

fn transaction_control(parser: &mut Parser) -> Result<Command> {
    if parser.accept("SAVEPOINT") {
        return parser.name().map(Command::Savepoint);
    }
    if parser.accept("RELEASE") {
        return savepoint_name(parser).map(Command::Release);
    }
    let command = if parser.accept("BEGIN") || parser.accept("START TRANSACTION") {
        Command::Begin
    } else if parser.accept("COMMIT") {
        Command::Commit
    } else if parser.accept("ROLLBACK") {
        Command::Rollback
    } else {
        return Err(parser.unexpected("a statement"));
    };
    let _ = parser.accept("TRANSACTION") || parser.accept("WORK");
    if matches!(command, Command::Rollback) && parser.accept("TO") {
        return savepoint_name(parser).map(Command::RollbackTo);
    }
    match parser.peek_word().as_deref() {
        Some("AND") => Err(unsupported("AND CHAIN")),
        Some(mode @ ("DEFERRED" | "IMMEDIATE" | "EXCLUSIVE" | "RETAIN")) => Err(unsupported(mode)),
        _ => Ok(command),
    }
}

fn changing(change: Change) -> Command {
    Command::Change(change.into())
}
