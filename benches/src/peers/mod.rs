//! The systems under test, behind one trait. Every write is durable when its call returns.

mod file;
#[cfg(feature = "peers")]
mod firebird;
#[cfg(feature = "peers")]
mod lmdb;
mod lobstore;
#[cfg(feature = "peers")]
mod postgres;
#[cfg(feature = "peers")]
mod redb;
#[cfg(feature = "peers")]
mod sqlite;
mod system;
mod values;

use std::io::{Read, Write};

use anyhow::{Result, bail};
use memchr::memmem;

pub use self::lobstore::{Lobstore, key_text};
pub use system::{Location, System};
pub use values::Values;

/// The key of the value in a store that holds one large value.
pub const LARGE: u32 = 0;
/// The length of a random read within a large value.
pub const PIECE_BYTES: usize = 4096;

/// Receives the bytes that were read.
pub type Visit<'a> = &'a mut dyn FnMut(&[u8]);

/// A table of values by integer key. The methods with no key work on [`LARGE`]. Their defaults
/// are what the user of a plain key-value store has to do: fetch the whole value.
pub trait Peer {
    fn version(&mut self) -> Result<String>;

    /// Stores the `length_bytes` that `input` yields.
    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()>;

    /// Reads whole values, all in one snapshot.
    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()>;

    /// Reads whole values, in any way that gives them in this order, `batch_count` at a time.
    fn read_batches(&mut self, keys: &[u32], batch_count: usize, visit: Visit) -> Result<()> {
        keys.chunks(batch_count)
            .try_for_each(|keys| self.read_values(&mut keys.iter().copied(), visit))
    }

    /// Stores many values in one commit.
    fn load(&mut self, _values: &mut Values) -> Result<()> {
        bail!("this peer takes no part in the loads")
    }

    /// A handle on the same store for another thread, to make small commits with.
    fn share(&self) -> Result<Box<dyn Peer + Send>> {
        bail!("this peer takes no part in the concurrent commits")
    }

    /// The size of a store that is not in the peer's folder.
    fn server_bytes(&mut self) -> Result<Option<u64>> {
        Ok(None)
    }

    fn get(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(with_large(self, |value| out.write_all(value))??)
    }

    /// SQL's POSITION: it counts from 1, and is 0 if there is no match.
    fn position(&mut self, needle: &str) -> Result<u64> {
        let found = with_large(self, |value| memmem::find(value, needle.as_bytes()))?;
        Ok(found.map_or(0, |offset| offset as u64 + 1))
    }

    /// How many values hold `first` and later `second`. The default looks at [`LARGE`] alone.
    fn count_like(&mut self, first: &str, second: &str) -> Result<u64> {
        with_large(self, |value| {
            let rest = memmem::find(value, first.as_bytes()).map(|at| &value[at + first.len()..]);
            rest.and_then(|rest| memmem::find(rest, second.as_bytes())).is_some().into()
        })
    }

    /// Reads [`PIECE_BYTES`] at each offset.
    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        with_large(self, |value| {
            offsets.iter().for_each(|&offset| visit(&value[offset as usize..][..PIECE_BYTES]));
        })
    }

    fn insert(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let edited = with_large(self, |value| {
            let (before, after) = value.split_at(offset as usize);
            [before, bytes, after].concat()
        })?;
        self.put(LARGE, &mut &edited[..], edited.len() as u64)
    }
}

fn with_large<T>(peer: &mut (impl Peer + ?Sized), mut look: impl FnMut(&[u8]) -> T) -> Result<T> {
    let mut seen = None;
    peer.read_values(&mut [LARGE].into_iter(), &mut |value| seen = Some(look(value)))?;
    seen.ok_or_else(|| anyhow::anyhow!("the large value is missing"))
}
