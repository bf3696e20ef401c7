//! PostgreSQL: `bytea`, whose slices are read without the rest unless it is compressed, over a Unix socket.

use std::fs::File;
use std::io::Read;

use anyhow::{Context, Result};
use postgres::binary_copy::BinaryCopyInWriter;
use postgres::types::Type;
use postgres::{Client, Config, NoTls};

use super::system::POSTGRES_SOCKET;
use super::{Location, PIECE_BYTES, Peer, Visit};

/// The server has one table, which belongs to the store that was opened new most recently.
pub struct Postgres {
    client: Client,
    is_compressed: bool,
}

impl Postgres {
    pub fn open(location: &Location) -> Result<Self> {
        let socket = std::env::var_os(POSTGRES_SOCKET).context("run.sh has started no server")?;
        let mut client =
            Config::new().host_path(socket).user("bench").dbname("postgres").connect(NoTls)?;
        if !location.file().exists() {
            client.batch_execute("DROP TABLE IF EXISTS blobs")?;
            File::create(location.file())?;
        }
        Ok(Self { client, is_compressed: location.is_compressed })
    }
}

impl Drop for Postgres {
    /// Deferred writes would otherwise land in another peer's time.
    fn drop(&mut self) {
        if let Err(error) = self.client.batch_execute("CHECKPOINT") {
            eprintln!("PostgreSQL made no checkpoint: {error}");
        }
    }
}

impl Peer for Postgres {
    fn version(&mut self) -> Result<String> {
        let version: String = self.client.query_one("SHOW server_version", &[])?.try_get(0)?;
        Ok(version.split(' ').take(1).collect())
    }

    /// A table that is filled by the transaction that made it bypasses the write-ahead log.
    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        let mut value = vec![0; length_bytes as usize];
        input.read_exact(&mut value)?;
        let mut writing = self.client.transaction()?;
        let storage = if self.is_compressed { "COMPRESSION lz4" } else { "STORAGE EXTERNAL" };
        writing.batch_execute(&format!(
            "CREATE TABLE blobs (key bigint PRIMARY KEY, data bytea);
             ALTER TABLE blobs ALTER data SET {storage}"
        ))?;
        let copy = writing.copy_in("COPY blobs FROM STDIN (FORMAT binary)")?;
        let mut rows = BinaryCopyInWriter::new(copy, &[Type::INT8, Type::BYTEA]);
        rows.write(&[&i64::from(key), &value])?;
        rows.finish()?;
        Ok(writing.commit()?)
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let select = self.client.prepare("SELECT data FROM blobs WHERE key = $1")?;
        for key in keys {
            visit(self.client.query_one(&select, &[&i64::from(key)])?.try_get(0)?);
        }
        Ok(())
    }

    fn server_bytes(&mut self) -> Result<Option<u64>> {
        let row = self.client.query_one("SELECT pg_total_relation_size('blobs')", &[])?;
        Ok(Some(row.try_get::<_, i64>(0)? as u64))
    }

    fn position(&mut self, needle: &str) -> Result<u64> {
        let select = "SELECT position($1::bytea IN data) FROM blobs";
        Ok(self.client.query_one(select, &[&needle.as_bytes()])?.try_get::<_, i32>(0)? as u64)
    }

    fn count_like(&mut self, first: &str, second: &str) -> Result<u64> {
        let select = "SELECT count(*) FROM blobs WHERE data LIKE $1";
        let pattern = format!("%{first}%{second}%");
        Ok(self.client.query_one(select, &[&pattern.as_bytes()])?.try_get::<_, i64>(0)? as u64)
    }

    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        let select = format!("SELECT substr(data, $1 + 1, {PIECE_BYTES}) FROM blobs");
        let select = self.client.prepare(&select)?;
        for &offset in offsets {
            visit(self.client.query_one(&select, &[&i32::try_from(offset)?])?.try_get(0)?);
        }
        Ok(())
    }

    fn insert(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let update = "UPDATE blobs SET data = overlay(data PLACING $1 FROM $2 + 1 FOR 0)";
        self.client.execute(update, &[&bytes, &i32::try_from(offset)?])?;
        Ok(())
    }
}
