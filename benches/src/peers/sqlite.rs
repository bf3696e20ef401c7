//! SQLite: rowid keys, a memory map, and incremental blob I/O for large values.

use std::io::{Read, Write};
use std::time::Duration;

use anyhow::Result;
use rusqlite::blob::{Blob, ZeroBlob};
use rusqlite::{Connection, MAIN_DB, TransactionBehavior, params};

use super::{LARGE, Location, PIECE_BYTES, Peer, Values, Visit};
use crate::harness::copy;

/// A longer value is written through a blob handle.
const BOUND_BYTES: u64 = 1 << 20;
const INSERT: &str = "INSERT INTO blobs VALUES (?, ?)";

pub struct Sqlite {
    connection: Connection,
    location: Location,
}

impl Sqlite {
    /// A rollback journal writes new pages once, where the write-ahead log would write them twice.
    pub fn open(location: &Location) -> Result<Self> {
        Self::connect(location, "TRUNCATE")
    }

    fn connect(location: &Location, journal_mode: &str) -> Result<Self> {
        let connection = Connection::open(location.file())?;
        connection.busy_timeout(Duration::from_secs(60))?;
        connection.pragma_update(None, "page_size", location.page_bytes.unwrap_or(8192))?;
        connection.pragma_update(None, "journal_mode", journal_mode)?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        connection.pragma_update(None, "mmap_size", i32::MAX)?;
        connection.pragma_update(None, "cache_size", -(64 << 10))?;
        let create = "CREATE TABLE IF NOT EXISTS blobs (key INTEGER PRIMARY KEY, data BLOB)";
        connection.execute(create, [])?;
        Ok(Self { connection, location: location.clone() })
    }

    fn large(&self) -> Result<Blob<'_>> {
        Ok(self.connection.blob_open(MAIN_DB, c"blobs", c"data", LARGE.into(), true)?)
    }

    fn number(&self, select: &str, parameter: impl rusqlite::ToSql) -> Result<u64> {
        Ok(self.connection.query_row(select, [parameter], |row| row.get::<_, i64>(0))? as u64)
    }
}

impl Peer for Sqlite {
    fn version(&mut self) -> Result<String> {
        Ok(rusqlite::version().to_owned())
    }

    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        let writing = self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if length_bytes <= BOUND_BYTES {
            let mut value = vec![0; length_bytes as usize];
            input.read_exact(&mut value)?;
            writing.execute(INSERT, params![key, value])?;
        } else {
            writing.execute(INSERT, params![key, ZeroBlob(length_bytes)])?;
            copy(input, &mut writing.blob_open(MAIN_DB, c"blobs", c"data", key.into(), false)?)?;
        }
        Ok(writing.commit()?)
    }

    /// Moving one blob handle from row to row skips the SQL layer.
    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let (mut blob, mut buffer) = (self.large()?, Vec::new());
        for key in keys {
            blob.reopen(key.into())?;
            buffer.resize(blob.len(), 0);
            blob.read_at_exact(&mut buffer, 0)?;
            visit(&buffer);
        }
        Ok(())
    }

    fn load(&mut self, values: &mut Values) -> Result<()> {
        let writing = self.connection.transaction()?;
        let mut insert = writing.prepare(INSERT)?;
        values.each(|key, value| Ok(insert.execute(params![key, value]).map(drop)?))?;
        drop(insert);
        Ok(writing.commit()?)
    }

    /// The write-ahead log needs one sync for a small commit.
    fn share(&self) -> Result<Box<dyn Peer + Send>> {
        Ok(Box::new(Self::connect(&self.location, "WAL")?))
    }

    fn get(&mut self, out: &mut dyn Write) -> Result<()> {
        copy(self.large()?, out)
    }

    fn position(&mut self, needle: &str) -> Result<u64> {
        self.number("SELECT instr(data, ?) FROM blobs", needle.as_bytes())
    }

    /// SQLite's LIKE ignores case. GLOB is the one that compares as SQL's LIKE does.
    fn count_like(&mut self, first: &str, second: &str) -> Result<u64> {
        let select = "SELECT count(*) FROM blobs WHERE CAST(data AS TEXT) GLOB ?";
        self.number(select, format!("*{first}*{second}*"))
    }

    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        let (blob, mut piece) = (self.large()?, [0; PIECE_BYTES]);
        for &offset in offsets {
            blob.read_at_exact(&mut piece, offset as usize)?;
            visit(&piece);
        }
        Ok(())
    }

    fn insert(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let update = "UPDATE blobs
            SET data = CAST(substr(data, 1, ?1) || ?2 || substr(data, ?1 + 1) AS BLOB)";
        self.connection.execute(update, params![offset as i64, bytes])?;
        Ok(())
    }
}
