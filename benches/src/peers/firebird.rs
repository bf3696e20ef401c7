//! Firebird, embedded, with its largest pages and its default forced writes.

use std::io::Read;

use anyhow::{Context, Result};
use rsfbclient::prelude::{Execute, Queryable};
use rsfbclient::{FromRow, IntoParams, SimpleConnection};

use super::system::FIREBIRD_LIBRARY;
use super::{Location, PIECE_BYTES, Peer, Visit};

pub struct Firebird(SimpleConnection);

impl Firebird {
    pub fn open(location: &Location) -> Result<Self> {
        let library = std::env::var(FIREBIRD_LIBRARY).context("run.sh has not set up Firebird")?;
        let mut builder = rsfbclient::builder_native().with_dyn_load(library).with_embedded();
        let file = location.file();
        builder.db_name(file.to_str().context("the path is not UTF-8")?).user("SYSDBA");
        if file.exists() {
            return Ok(Self(builder.connect()?.into()));
        }
        let mut connection = builder.page_size(16 << 10).create_database()?;
        connection.execute("CREATE TABLE blobs (id BIGINT PRIMARY KEY, data BLOB)", ())?;
        Ok(Self(connection.into()))
    }

    fn one<T>(&mut self, select: &str, parameters: impl IntoParams) -> Result<T>
    where
        (T,): FromRow + 'static,
    {
        let (value,) = self.0.query_first(select, parameters)?.context("the row is missing")?;
        Ok(value)
    }
}

impl Peer for Firebird {
    fn version(&mut self) -> Result<String> {
        self.one("SELECT rdb$get_context('SYSTEM', 'ENGINE_VERSION') FROM rdb$database", ())
    }

    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        let mut value = vec![0; length_bytes as usize];
        input.read_exact(&mut value)?;
        self.0.execute("INSERT INTO blobs VALUES (?, ?)", (i64::from(key), value))?;
        Ok(())
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        for key in keys {
            visit(&self.one::<Vec<u8>>("SELECT data FROM blobs WHERE id = ?", (i64::from(key),))?);
        }
        Ok(())
    }

    fn position(&mut self, needle: &str) -> Result<u64> {
        let select = "SELECT POSITION(CAST(? AS VARCHAR(100)) IN data) FROM blobs";
        Ok(self.one::<i64>(select, (needle,))? as u64)
    }

    fn count_like(&mut self, first: &str, second: &str) -> Result<u64> {
        let select = "SELECT COUNT(*) FROM blobs WHERE data LIKE CAST(? AS VARCHAR(100))";
        Ok(self.one::<i64>(select, (format!("%{first}%{second}%"),))? as u64)
    }

    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        let select =
            format!("SELECT SUBSTRING(data FROM CAST(? AS INTEGER) FOR {PIECE_BYTES}) FROM blobs");
        for &offset in offsets {
            visit(&self.one::<Vec<u8>>(&select, (offset as i64 + 1,))?);
        }
        Ok(())
    }

    /// Firebird 3's OVERLAY takes a binary blob for lines of text, and drops their ends.
    fn insert(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        let update = format!(
            "UPDATE blobs SET data =
             SUBSTRING(data FROM 1 FOR {offset}) || X'{hex}' || SUBSTRING(data FROM {offset} + 1)"
        );
        self.0.execute(&update, ())?;
        Ok(())
    }
}
