//! Opening an SQLite database without leaving a file beside it.
//!
//! A reader of a database in WAL mode makes `-wal` and `-shm` files, and cannot remove them. So
//! SQLite's locks are used only where those files exist. Otherwise no program shares the database,
//! and it is read without locks and watched for changes.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use lobstore::folder::SteadyFile;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::failure::Context;
use crate::{Failure, Result, printable};

/// The byte of the header that says how to read the file, and its value in WAL mode.
const READ_VERSION_OFFSET: u64 = 19;
const WAL_VERSION: u8 = 2;

pub struct Database {
    pub connection: Connection,
    /// The files that are read without locks.
    unlocked: Vec<SteadyFile>,
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        Self::new(format_args!("cannot read the SQLite database: {error}"))
    }
}

impl Database {
    /// All that is read from it comes from one moment.
    pub fn open(path: &Path) -> Result<Self> {
        let failed = format!("cannot read {}", printable::path(path));
        let path = path.canonicalize().context(&failed)?;
        if !path.is_file() {
            return Err(Failure::new(format_args!("{failed}: it is not a regular file")));
        }
        let unlocked = files_to_watch(&path).context(&failed)?;
        let mode = match unlocked.len() {
            0 => "mode=ro",
            1 => "immutable=1",
            _ => "vfs=unix-none",
        };
        let escaped = path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02X}"));
        let connection = Connection::open_with_flags(
            format!("file:{}?{mode}", String::from_iter(escaped)),
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
        )?;
        if !unlocked.is_empty() {
            // The index of the log then lives in memory, and the log stays as it is.
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
        }
        connection.execute_batch("BEGIN")?;
        Ok(Self { connection, unlocked })
    }

    /// Fails if what has been read may be a mix of two moments.
    pub fn check_steady(&self) -> io::Result<()> {
        self.unlocked.iter().try_for_each(SteadyFile::check)
    }
}

/// An empty stream to follow a value, which fails as [`Database::check_steady`] does.
impl Read for &Database {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.check_steady().map(|()| 0)
    }
}

/// The database and any log of it, or nothing if SQLite's locks can be used.
fn files_to_watch(path: &Path) -> io::Result<Vec<SteadyFile>> {
    let beside = |suffix: &str| {
        PathBuf::from([path.as_os_str(), suffix.as_ref()].join(std::ffi::OsStr::new("")))
    };
    let (file, mut version) = (File::open(path)?, [0]);
    file.read_at(&mut version, READ_VERSION_OFFSET)?;
    // Noted before the look for a log, so that a checkpoint in between is seen.
    let file = SteadyFile::new(file)?;
    match File::open(beside("-wal")) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        Err(_) if version == [WAL_VERSION] => Ok(vec![file]),
        Ok(log) if !beside("-shm").exists() => Ok(vec![file, SteadyFile::new(log)?]),
        _ => Ok(Vec::new()),
    }
}
