//! Which systems there are, and how each is opened.

use std::env;
use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Peer;

/// `run.sh` sets this to the socket folder of the server that it started.
pub const POSTGRES_SOCKET: &str = "LOBSTORE_BENCH_POSTGRES";
/// `run.sh` sets this to the client library, once it has confined that to the embedded engine.
pub const FIREBIRD_LIBRARY: &str = "LOBSTORE_BENCH_FIREBIRD";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum System {
    Lobstore,
    File,
    Sqlite,
    Redb,
    Lmdb,
    Postgres,
    Firebird,
}

impl System {
    pub const DATABASES: [Self; 5] =
        [Self::Sqlite, Self::Redb, Self::Lmdb, Self::Postgres, Self::Firebird];
    /// The databases that run in the caller's process and suit many small values.
    pub const LIBRARIES: [Self; 3] = [Self::Sqlite, Self::Redb, Self::Lmdb];

    pub fn name(self) -> &'static str {
        match self {
            Self::Lobstore => "lobstore",
            Self::File => "plain file",
            Self::Sqlite => "SQLite",
            Self::Redb => "redb",
            Self::Lmdb => "LMDB",
            Self::Postgres => "PostgreSQL",
            Self::Firebird => "Firebird",
        }
    }

    pub fn database(name: &str) -> Result<Self, String> {
        let found = Self::DATABASES.into_iter().find(|own| own.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| format!("choose from {}", Self::DATABASES.map(Self::name).join(", ")))
    }

    pub fn is_present(self) -> bool {
        let is_built = cfg!(feature = "peers");
        match self {
            Self::Lobstore | Self::File => true,
            Self::Sqlite | Self::Redb | Self::Lmdb => is_built,
            Self::Postgres => is_built && env::var_os(POSTGRES_SOCKET).is_some(),
            Self::Firebird => is_built && env::var_os(FIREBIRD_LIBRARY).is_some(),
        }
    }
}

/// One system's store, which has a folder to itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct Location {
    pub system: System,
    pub folder: PathBuf,
    /// For a new store of lobstore or SQLite.
    pub page_bytes: Option<u32>,
    /// Whether lobstore's library shares the store.
    pub is_shared: bool,
    /// Whether lobstore's library and PostgreSQL compress what they store.
    pub is_compressed: bool,
}

impl Location {
    /// The store's file. For the plain file, it is that of the large value.
    pub fn file(&self) -> PathBuf {
        self.folder.join(super::key_text(super::LARGE))
    }

    /// Opens the store, or creates it if the folder is empty.
    pub fn open(&self) -> Result<Box<dyn Peer>> {
        Ok(match self.system {
            System::Lobstore => Box::new(super::Lobstore::open(self)?),
            System::File => Box::new(super::file::Files::open(self)),
            #[cfg(feature = "peers")]
            System::Sqlite => Box::new(super::sqlite::Sqlite::open(self)?),
            #[cfg(feature = "peers")]
            System::Redb => Box::new(super::redb::Redb::open(self)?),
            #[cfg(feature = "peers")]
            System::Lmdb => Box::new(super::lmdb::Lmdb::open(self)?),
            #[cfg(feature = "peers")]
            System::Postgres => Box::new(super::postgres::Postgres::open(self)?),
            #[cfg(feature = "peers")]
            System::Firebird => Box::new(super::firebird::Firebird::open(self)?),
            #[cfg(not(feature = "peers"))]
            other => anyhow::bail!("{} needs the feature `peers`", other.name()),
        })
    }
}
