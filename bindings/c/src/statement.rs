//! Preparing and running SQL.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex};

use engine::sql::{self, Parameters, Rows, Script, Value};

use crate::arguments::{answer, create, required, text};
use crate::handle::Handle;
use crate::status::{Failure, Result, Status, c_string, call, call_for_status, free};

/// A line to a store for SQL. A statement commits by itself, unless it follows BEGIN in the same
/// session.
#[derive(Clone)]
pub struct Session(Arc<Mutex<sql::Session>>);

impl Session {
    fn run(&self, statement: &sql::Statement, parameters: &Parameters) -> Result<Rows> {
        let session = self.0.lock();
        let mut session =
            session.map_err(|_| Failure::internal("an earlier call broke the session"))?;
        Ok(session.run(statement, parameters)?)
    }
}

/// A parsed statement with its parameters, and its current row.
pub struct Statement {
    session: Session,
    parsed: sql::Statement,
    pub(crate) parameters: Parameters,
    /// Those that were asked for. The first has the index -1.
    pub(crate) parameter_names: Vec<String>,
    run: Option<Run>,
}

/// What a statement has from its first step until it is reset.
pub struct Run {
    rows: Rows,
    pub names: Vec<CString>,
    /// Each value of the current row, with its bytes and a NUL once they have been asked for.
    pub row: Option<Vec<(Value, Option<Vec<u8>>)>>,
    warnings: CString,
}

impl Statement {
    pub(crate) fn run(&mut self) -> Result<&mut Run> {
        let unstarted = || Failure::misuse("the statement has not run; call lobstore_step");
        self.run.as_mut().ok_or_else(unstarted)
    }

    fn step(&mut self) -> Result<Status> {
        if self.run.is_none() {
            let rows = self.session.run(&self.parsed, &self.parameters)?;
            let names = rows.columns().iter().map(|name| c_string(name)).collect();
            self.run = Some(Run { rows, names, row: None, warnings: CString::default() });
        }
        let run = self.run()?;
        run.row = None;
        let Some(values) = run.rows.next().transpose()? else { return Ok(Status::LobstoreDone) };
        run.row = Some(values.into_iter().map(|value| (value, None)).collect());
        Ok(Status::LobstoreRow)
    }
}

/// Makes a session with no open transaction.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_session_open(
    store: Option<&Handle>,
    out: Option<&mut MaybeUninit<*mut Session>>,
) -> Status {
    call(|| {
        create(out, || {
            let session = sql::Session::new(required(store, "store")?.whole_store()?);
            Ok(Session(Arc::new(Mutex::new(session))))
        })
    })
}

/// Frees a session. An open transaction is rolled back once its statements are freed too.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_session_free(session: Option<Box<Session>>) {
    free(session);
}

/// Runs statements that are separated by ";", up to the first that fails, and drops their rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_exec(
    session: Option<&Session>,
    sql: *const c_char,
    sql_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let (sql, session) =
            (unsafe { text(sql, sql_length, "sql") }?, required(session, "session")?);
        for statement in Script::new(sql) {
            session.run(&statement?, &Parameters::new())?.try_for_each(|row| row.map(drop))?;
        }
        Ok(())
    })
}

/// Parses one statement, in UTF-8, which can then run any number of times.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_prepare(
    session: Option<&Session>,
    sql: *const c_char,
    sql_length: usize,
    out: Option<&mut MaybeUninit<*mut Statement>>,
) -> Status {
    call(|| {
        create(out, || {
            // SAFETY: the header demands that many bytes.
            let sql = unsafe { text(sql, sql_length, "sql") }?;
            Ok(Statement {
                session: required(session, "session")?.clone(),
                parsed: sql::Statement::prepare(sql)?,
                parameters: Parameters::new(),
                parameter_names: Vec::new(),
                run: None,
            })
        })
    })
}

/// Runs the statement, or moves to its next row: LOBSTORE_ROW, or LOBSTORE_DONE. It runs again only
/// after lobstore_reset, or if it failed to start.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_step(statement: Option<&mut Statement>) -> Status {
    call_for_status(|| required(statement, "statement")?.step())
}

/// Drops any rows that are left, so that the statement can run again. Its parameters stay.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_reset(statement: Option<&mut Statement>) -> Status {
    call(|| required(statement, "statement").map(|statement| statement.run = None))
}

/// Gives the count of rows that the statement has inserted, updated or deleted.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_changes(
    statement: Option<&mut Statement>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| answer(out, || Ok(required(statement, "statement")?.run()?.rows.changed_count())))
}

/// Gives the warnings of this run so far as a C string, one on a line. It is valid until the next
/// call on the statement.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_warnings(
    statement: Option<&mut Statement>,
    out: Option<&mut MaybeUninit<*const c_char>>,
) -> Status {
    call(|| {
        let run = required(statement, "statement")?.run()?;
        let lines = Vec::from_iter(run.rows.warnings().iter().map(ToString::to_string));
        run.warnings = c_string(&lines.join("\n"));
        answer(out, || Ok(run.warnings.as_ptr()))
    })
}

/// Frees a statement.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_statement_free(statement: Option<Box<Statement>>) {
    free(statement);
}
