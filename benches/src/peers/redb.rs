//! redb, with its default cache and its default, immediate durability.

use std::io::Read;
use std::sync::Arc;

use anyhow::{Context, Result};
use redb::{Database, ReadableDatabase, ReadableTable, Table, TableDefinition};

use super::{Location, Peer, Values, Visit};

const BLOBS: TableDefinition<u32, &[u8]> = TableDefinition::new("blobs");

pub struct Redb(Arc<Database>);

impl Redb {
    pub fn open(location: &Location) -> Result<Self> {
        Ok(Self(Arc::new(Database::create(location.file())?)))
    }

    fn commit(&self, change: impl FnOnce(&mut Table<u32, &[u8]>) -> Result<()>) -> Result<()> {
        let writing = self.0.begin_write()?;
        change(&mut writing.open_table(BLOBS)?)?;
        Ok(writing.commit()?)
    }
}

impl Peer for Redb {
    /// The crate does not state its version, so it comes from the lock file.
    fn version(&mut self) -> Result<String> {
        let entry = include_str!("../../../Cargo.lock").split_once("name = \"redb\"\n");
        let version = entry.and_then(|(_, entry)| entry.split('"').nth(1));
        Ok(version.context("Cargo.lock does not list redb")?.to_owned())
    }

    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        self.commit(|table| {
            Ok(input.read_exact(table.insert_reserve(key, length_bytes as usize)?.as_mut())?)
        })
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let table = self.0.begin_read()?.open_table(BLOBS)?;
        for key in keys {
            visit(table.get(key)?.context("a key is missing")?.value());
        }
        Ok(())
    }

    fn load(&mut self, values: &mut Values) -> Result<()> {
        self.commit(|table| values.each(|key, value| Ok(table.insert(key, value).map(drop)?)))
    }

    fn share(&self) -> Result<Box<dyn Peer + Send>> {
        Ok(Box::new(Self(self.0.clone())))
    }
}
