//! A store that is checked when the test ends, and short ways to ask it things.

use lobstore::sql::{Parameters, Rows, Script, Session};
use lobstore::{OpenOptions, Result, Store, SyncOptions};
use lobstore_tests::tampering::quick_folder;
use lobstore_tests::{SMALL_PAGE, assert_clean};
use tempfile::TempDir;

pub const PAGE_BYTES: usize = SMALL_PAGE as usize;

pub struct Database {
    pub store: Store,
    pub session: Session,
    folder: Option<TempDir>,
}

impl Database {
    pub fn new() -> Self {
        Self::on(OpenOptions::new().page_size(SMALL_PAGE).open_in_memory().unwrap())
    }

    pub fn on(store: Store) -> Self {
        Self { session: Session::new(&store), store, folder: None }
    }

    pub fn in_file() -> Self {
        let folder = quick_folder();
        let store = Store::open(folder.path().join("original")).unwrap();
        Self { session: Session::new(&store), store, folder: Some(folder) }
    }

    /// Of a store [in a file](Self::in_file): a backup, what a salvage makes, and what a sync does.
    pub fn copies(&self) -> [Self; 3] {
        let path = |name| self.folder.as_ref().unwrap().path().join(name);
        self.store.backup(path("backup")).unwrap();
        assert_eq!(Store::salvage(path("original"), path("salvaged")).unwrap().damaged.len(), 0);
        let copies = ["backup", "salvaged", "synced"].map(|name| Store::open(path(name)).unwrap());
        self.store.sync_to(&copies[2], &SyncOptions::new(), |_, _| {}).unwrap();
        copies.map(Self::on)
    }

    /// Runs a script, and returns the rows of its last statement as lines of literals.
    pub fn try_run(&mut self, script: &str, parameters: &Parameters) -> Result<String> {
        let mut last = Vec::new();
        for statement in Script::new(script) {
            last = lines(&mut self.session.run(&statement?, parameters)?)?;
        }
        Ok(last.join("\n"))
    }

    #[track_caller]
    pub fn run_with(&mut self, script: &str, parameters: &Parameters) -> String {
        match self.try_run(script, parameters) {
            Ok(answer) => answer,
            Err(error) => panic!("{script:.300}: {} {error}", error.sqlstate()),
        }
    }

    #[track_caller]
    pub fn run(&mut self, script: &str) -> String {
        self.run_with(script, &Parameters::new())
    }

    /// Asserts that a script fails with `sqlstate`, and returns the message.
    #[track_caller]
    pub fn fails(&mut self, script: &str, sqlstate: &str) -> String {
        match self.try_run(script, &Parameters::new()) {
            Ok(answer) => panic!("{script:.300}: gave {answer:.300}, not {sqlstate}"),
            Err(error) => {
                assert_eq!(error.sqlstate(), sqlstate, "{script:.300}: {error}");
                error.to_string()
            }
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_clean(&self.store);
        }
    }
}

pub fn lines(rows: &mut Rows) -> Result<Vec<String>> {
    rows.map(|row| {
        let literals = row?.iter().map(|value| value.to_literal()).collect::<Result<Vec<_>>>()?;
        Ok(literals.join(","))
    })
    .collect()
}
