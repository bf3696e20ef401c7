//! lobstore as a library, with its default settings.

use std::io::{Read, Seek, SeekFrom, Write};

use anyhow::Result;
use lobstore::sql::{Parameters, Session, Statement};
use lobstore::{Compression, Locator, OpenOptions, Store, ValueSettings};

use super::{LARGE, Location, PIECE_BYTES, Peer, Values, Visit};

/// A key as text that sorts as the numbers do.
pub fn key_text(key: u32) -> String {
    format!("{key:08}")
}

pub struct Lobstore(pub Store);

impl Lobstore {
    pub fn open(location: &Location) -> Result<Self> {
        let mut options = OpenOptions::new();
        if let Some(page_bytes) = location.page_bytes {
            options.page_size(page_bytes);
        }
        let store = options.shared(location.is_shared).open(location.file())?;
        if location.is_compressed {
            store.set_default_settings(ValueSettings::new().with_compression(Compression::Zstd))?;
        }
        Ok(Self(store))
    }

    pub fn large(&self) -> Result<Locator> {
        Ok(self.0.get(key_text(LARGE))?)
    }
}

impl Peer for Lobstore {
    fn version(&mut self) -> Result<String> {
        Ok(format!("{} with {} KiB pages", env!("CARGO_PKG_VERSION"), self.0.page_size() >> 10))
    }

    fn put(&mut self, key: u32, input: &mut dyn Read, _: u64) -> Result<()> {
        self.0.put(key_text(key), input)?;
        Ok(())
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let (snapshot, mut buffer) = (self.0.snapshot()?, Vec::new());
        for key in keys {
            let value = snapshot.get(key_text(key))?;
            buffer.resize(value.len() as usize, 0);
            value.reader().read_exact(&mut buffer)?;
            visit(&buffer);
        }
        Ok(())
    }

    fn read_batches(&mut self, keys: &[u32], batch_count: usize, visit: Visit) -> Result<()> {
        let mut values = Vec::new();
        for keys in keys.chunks(batch_count) {
            self.0.snapshot()?.read_many_into(keys.iter().map(|key| key_text(*key)), &mut values);
            for value in &values {
                visit(value.as_ref().map_err(Clone::clone)?);
            }
        }
        Ok(())
    }

    fn load(&mut self, values: &mut Values) -> Result<()> {
        let mut transaction = self.0.begin()?;
        values.each(|key, value| Ok(transaction.set(key_text(key), value)?))?;
        Ok(transaction.commit()?)
    }

    fn share(&self) -> Result<Box<dyn Peer + Send>> {
        Ok(Box::new(Self(self.0.clone())))
    }

    fn get(&mut self, out: &mut dyn Write) -> Result<()> {
        self.large()?.chunks().try_for_each(|chunk| Ok(out.write_all(&chunk?)?))
    }

    fn position(&mut self, needle: &str) -> Result<u64> {
        Ok(self.large()?.position(needle)?.map_or(0, |offset| offset + 1))
    }

    fn count_like(&mut self, first: &str, second: &str) -> Result<u64> {
        let select = Statement::prepare("SELECT key FROM blobs WHERE data LIKE ?")?;
        let pattern = Parameters::new().push(format!("%{first}%{second}%"));
        let mut rows = Session::new(&self.0).run(&select, &pattern)?;
        Ok(rows.try_fold(0, |count, row| row.map(|_| count + 1))?)
    }

    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        let (mut reader, mut piece) = (self.large()?.reader(), [0; PIECE_BYTES]);
        for &offset in offsets {
            reader.seek(SeekFrom::Start(offset))?;
            reader.read_exact(&mut piece)?;
            visit(&piece);
        }
        Ok(())
    }

    fn insert(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        Ok(self.0.insert_at(key_text(LARGE), offset, bytes)?)
    }
}
