//! Lets `sqllogictest` drive a session. A row is one line of literals.

use std::path::{Path, PathBuf};

use sqllogictest::{DBOutput, DefaultColumnType, Runner};

use crate::support::{Database, lines};

/// Rewrites a statement before it runs, and may store things for it to read.
pub type Rewrite = fn(&mut Database, &str) -> lobstore::Result<String>;

struct Connection(Database, Rewrite);

impl Connection {
    fn answer(&mut self, sql: &str) -> lobstore::Result<DBOutput<DefaultColumnType>> {
        let rewritten = self.1(&mut self.0, sql)?;
        let mut rows = self.0.session.execute(&rewritten)?;
        let mut lines = lines(&mut rows)?;
        if sql.ends_with("-- with warnings") {
            lines.extend(
                rows.warnings().iter().map(|warning| format!("warning {}", warning.sqlstate())),
            );
        }
        if rows.columns().is_empty() {
            return Ok(DBOutput::StatementComplete(rows.changed_count()));
        }
        let rows = lines.into_iter().map(|line| vec![line]).collect();
        Ok(DBOutput::Rows { types: vec![DefaultColumnType::Text], rows })
    }
}

impl sqllogictest::DB for Connection {
    type Error = std::io::Error;
    type ColumnType = DefaultColumnType;

    fn run(&mut self, sql: &str) -> std::io::Result<DBOutput<DefaultColumnType>> {
        self.answer(sql)
            .map_err(|error| std::io::Error::other(format!("{} {error}", error.sqlstate())))
    }
}

pub fn path_of(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/sql").join(file)
}

pub fn run_file(file: &str, rewrite: Rewrite) {
    let mut runner = Runner::new(|| async { Ok(Connection(Database::new(), rewrite)) });
    // The default would collapse the blanks inside text.
    runner.with_normalizer(String::clone);
    runner.run_file(path_of(file)).unwrap_or_else(|failure| panic!("{failure}"));
}

pub fn unchanged(_: &mut Database, sql: &str) -> lobstore::Result<String> {
    Ok(sql.into())
}

macro_rules! scripts {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            run_file(concat!("scripts/", stringify!($name), ".slt"), unchanged);
        }
    )*};
}

scripts!(
    arrays,
    blobs_table,
    blob_types,
    definitions,
    expressions,
    functions,
    queries,
    standard_examples,
    tables
);
