//! Prepared statements, and how those that write are carried out.

mod define;
mod insert;
mod modify;
mod rules;

use std::fmt;
use std::sync::Arc;

use super::context::Context;
use super::parse::{self, Split, StatementText};
use super::state::{self, error};
use super::tree::{Change, Command};
use crate::commit::Transaction;
use crate::error::Result;

/// A parsed statement, which any [`Session`](super::Session) can run any number of times.
///
/// Names are looked up at each run, so it stays valid as tables come and go.
///
/// ```
/// use lobstore::sql::Statement;
///
/// assert!(Statement::prepare("SELECT data FROM blobs WHERE key = ?").is_ok());
/// let error = Statement::prepare("SELECT 1 2").unwrap_err();
/// assert_eq!((error.sqlstate(), error.line_and_column()), ("42601", Some((1, 10))));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Statement {
    pub(super) command: Arc<Command>,
    line: u64,
}

impl Statement {
    pub(super) fn parse(text: StatementText) -> Result<Self> {
        parse::parse(text).map(|(command, line)| Self { command: command.into(), line })
    }

    /// Parses one statement, which may end in `;`. [`Script`](super::Script) takes several.
    ///
    /// # Errors
    ///
    /// SQLSTATE 42601 for malformed text, with its [place](crate::Error::line_and_column), or for
    /// no statement or several. 0A000 names SQL that is not supported, and class 54 a limit.
    pub fn prepare(text: &str) -> Result<Self> {
        let mut texts = Split::new(text);
        match (texts.next().map(Self::parse).transpose()?, texts.next()) {
            (Some(statement), None) => Ok(statement),
            _ => Err(error(state::SYNTAX, "the text has to hold exactly one statement")),
        }
    }

    /// The line of its script on which the statement starts, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }
}

impl fmt::Debug for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Statement(at line {})", self.line)
    }
}

/// Makes a change, and returns the count of rows changed. Expressions read the context's snapshot,
/// so a statement never sees its own work.
pub fn apply(
    change: &Change,
    context: &Arc<Context>,
    transaction: &mut Transaction,
) -> Result<u64> {
    match change {
        Change::Insert { table, columns, rows, on_conflict } => {
            return insert::insert(context, transaction, table, columns, rows, on_conflict);
        }
        Change::UpdateOrInsert { table, columns, values, matching } => {
            return insert::update_or_insert(
                context,
                transaction,
                table,
                columns,
                values,
                matching,
            );
        }
        Change::CreateDomain(spec) => define::create_domain(context, transaction, spec)?,
        Change::DropDomain { name, is_distinct, if_exists } => {
            define::drop_domain(transaction, name, *is_distinct, *if_exists)?
        }
        Change::DeclareFilter { name, sub_types, entry_point } => {
            define::declare_filter(context, transaction, name, sub_types, entry_point)?
        }
        Change::DropFilter { name } => define::drop_filter(transaction, name)?,
        Change::Update { table, assignments, filter } => {
            return modify::update(context, transaction, table, assignments, filter.as_ref());
        }
        Change::Delete { table, filter } => {
            return modify::delete(context, transaction, table, filter.as_ref());
        }
        Change::CreateTable { name, columns, if_not_exists } => {
            define::create_table(context, transaction, name, columns, *if_not_exists)?;
        }
        Change::DropTable { name, if_exists } => define::drop_table(transaction, name, *if_exists)?,
        Change::CreateSubType { name, sub_type } => {
            define::create_sub_type(transaction, name, *sub_type)?
        }
        Change::SetDefaults(settings) => transaction.set_default_settings(*settings)?,
        Change::DropSubType { name } => define::drop_sub_type(transaction, name)?,
    }
    Ok(0)
}
