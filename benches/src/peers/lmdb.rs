//! LMDB through heed: synced commits, reserved space for a put, and appends for a load.

use std::io::{self, Read};

use anyhow::{Context, Result};
use heed::byteorder::BigEndian;
use heed::types::{Bytes, U32};
use heed::{Database, Env, EnvOpenOptions, PutFlags};

use super::{Location, Peer, Values, Visit};
use crate::harness::copy;

#[derive(Clone)]
pub struct Lmdb {
    environment: Env,
    blobs: Database<U32<BigEndian>, Bytes>,
}

impl Lmdb {
    pub fn open(location: &Location) -> Result<Self> {
        #[expect(unsafe_code, reason = "heed has no safe way to open an environment")]
        // SAFETY: the map is sound while only LMDB changes the file and its lock is intact. The
        // folder is this store's alone, each worker opens it once, and no flag is set.
        let environment =
            unsafe { EnvOpenOptions::new().map_size(16 << 30).open(&location.folder) }?;
        let mut writing = environment.write_txn()?;
        let blobs = environment.create_database(&mut writing, None)?;
        writing.commit()?;
        Ok(Self { environment, blobs })
    }
}

impl Peer for Lmdb {
    fn version(&mut self) -> Result<String> {
        let version = heed::lmdb_version();
        Ok(format!("{}.{}.{}", version.major, version.minor, version.patch))
    }

    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        let mut writing = self.environment.write_txn()?;
        self.blobs.put_reserved(&mut writing, &key, length_bytes as usize, |space| {
            copy(&mut *input, space).map_err(io::Error::other)
        })?;
        Ok(writing.commit()?)
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let reading = self.environment.read_txn()?;
        for key in keys {
            visit(self.blobs.get(&reading, &key)?.context("a key is missing")?);
        }
        Ok(())
    }

    fn load(&mut self, values: &mut Values) -> Result<()> {
        let mut writing = self.environment.write_txn()?;
        values.each(|key, value| {
            Ok(self.blobs.put_with_flags(&mut writing, PutFlags::APPEND, &key, value)?)
        })?;
        Ok(writing.commit()?)
    }

    fn share(&self) -> Result<Box<dyn Peer + Send>> {
        Ok(Box::new(self.clone()))
    }
}
