//! Runs statements, each in its own transaction or in the one that BEGIN opened.

use std::fmt;

use super::context::Context;
use super::state::{self, error};
use super::tree::{Change, Command};
use super::{Parameters, Rows, Statement, query, statement};
use crate::commit::{Savepoint, Snapshot, Transaction};
use crate::error::Result;
use crate::store::Store;

/// One user's line to a store. Any number can work on a store at once, each on its own thread.
///
/// A statement is atomic: if it fails, it has changed nothing, and an open transaction goes on.
/// Outside BEGIN it commits by itself, and starts over if another session changed the same rows
/// first. Inside BEGIN, that makes COMMIT fail with SQLSTATE 40001. Dropping a session rolls back.
///
/// ```
/// use lobstore::sql::Session;
///
/// let mut session = Session::new(&lobstore::Store::in_memory()?);
/// session.execute("BEGIN")?;
/// session.execute("INSERT INTO blobs VALUES ('draft', 'text')")?;
/// session.execute("ROLLBACK")?;
/// assert_eq!(session.execute("SELECT key FROM blobs")?.count(), 0);
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Session {
    store: Store,
    open: Option<OpenTransaction>,
    /// `None` stands for the start, until the transaction writes.
    savepoints: Vec<(String, Option<Savepoint>)>,
}

enum OpenTransaction {
    /// Until it writes, a transaction leaves the writer's lock to others.
    Reading(Snapshot),
    Writing(Transaction),
}

impl Session {
    /// A session with no open transaction.
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), open: None, savepoints: Vec::new() }
    }

    /// Prepares and runs one statement that has no parameters.
    ///
    /// # Errors
    ///
    /// Those of [`Statement::prepare`] and of [`run`](Self::run).
    pub fn execute(&mut self, text: &str) -> Result<Rows> {
        self.run(&Statement::prepare(text)?, &Parameters::new())
    }

    /// Runs a statement. A change is complete on return; the rows of a SELECT are yet to be read.
    ///
    /// # Errors
    ///
    /// Each has an [SQLSTATE](crate::Error::sqlstate): class 42 for a wrong name or type, 22 for a
    /// wrong value, 23 for a NULL or a duplicate key, and 07001 for a parameter without a value. A
    /// write can fail as [`Transaction::commit`] does. A COMMIT that fails, as with 40001, ends the
    /// transaction. An error in computing a row may come only when that row is read.
    pub fn run(&mut self, statement: &Statement, parameters: &Parameters) -> Result<Rows> {
        let command = match &*statement.command {
            Command::Change(change) => return self.change(change, parameters),
            command => command,
        };
        let snapshot = self.snapshot()?;
        let context = Context::new(&self.store, snapshot, parameters);
        match (command, self.open.is_some()) {
            (Command::Select(query), _) => {
                let result = query::run(&context, query, None)?;
                return Ok(Rows::of_query(&context, result));
            }
            (Command::Savepoint(_) | Command::RollbackTo(_) | Command::Release(_), false) => {
                return Err(error(
                    state::NO_TRANSACTION,
                    "a savepoint needs a transaction; BEGIN one",
                ));
            }
            (Command::Savepoint(name), true) => {
                let savepoint = match &self.open {
                    Some(OpenTransaction::Writing(transaction)) => Some(transaction.savepoint()),
                    _ => None,
                };
                self.savepoints.push((name.clone(), savepoint));
            }
            (Command::Release(name), true) => self.savepoints.truncate(self.savepoint_index(name)?),
            (Command::RollbackTo(name), true) => {
                self.savepoints.truncate(self.savepoint_index(name)? + 1);
                if let (Some(OpenTransaction::Writing(transaction)), Some((_, Some(savepoint)))) =
                    (&mut self.open, self.savepoints.last())
                {
                    transaction.rollback_to(savepoint)?;
                }
            }
            (Command::Begin, true) => {
                return Err(error(
                    state::IN_TRANSACTION,
                    "a transaction is open already; COMMIT or ROLLBACK it",
                ));
            }
            (Command::Begin, false) => {
                self.open = Some(OpenTransaction::Reading(context.snapshot.clone()))
            }
            (_, false) => context.warnings.raise(state::WARNING, "no transaction is open"),
            (_, true) => {
                self.savepoints.clear();
                if let (Some(OpenTransaction::Writing(transaction)), Command::Commit) =
                    (self.open.take(), command)
                {
                    transaction.commit()?;
                }
            }
        }
        Ok(Rows::of_change(&context, 0))
    }

    /// Whether BEGIN has run with no COMMIT or ROLLBACK since.
    pub fn is_in_transaction(&self) -> bool {
        self.open.is_some()
    }

    fn savepoint_index(&self, name: &str) -> Result<usize> {
        self.savepoints.iter().rposition(|(known, _)| known == name).ok_or_else(|| {
            error(state::UNKNOWN_SAVEPOINT, format!("there is no savepoint {name:?}"))
        })
    }

    fn snapshot(&self) -> Result<Snapshot> {
        match &self.open {
            None => self.store.snapshot(),
            Some(OpenTransaction::Reading(snapshot)) => Ok(snapshot.clone()),
            Some(OpenTransaction::Writing(transaction)) => Ok(transaction.snapshot()),
        }
    }

    fn change(&mut self, change: &Change, parameters: &Parameters) -> Result<Rows> {
        if let Some(OpenTransaction::Reading(snapshot)) = &self.open {
            let transaction = self.store.begin()?.backdated(snapshot.clone());
            self.savepoints
                .iter_mut()
                .for_each(|(_, savepoint)| *savepoint = Some(transaction.savepoint()));
            self.open = Some(OpenTransaction::Writing(transaction));
        }
        let apply = |transaction: &mut Transaction| {
            let context = Context::new(&self.store, transaction.snapshot(), parameters);
            let changed_count = statement::apply(change, &context, transaction)?;
            Ok(Rows::of_change(&context, changed_count))
        };
        let Some(OpenTransaction::Writing(transaction)) = &mut self.open else {
            return self.store.update(apply);
        };
        transaction.atomically(apply)
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Session({:?})", self.store)
    }
}
