//! The values of a load.

use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::Path;

use anyhow::Result;

/// Consecutive pieces of a file, keyed from 0. They are streamed so that the heap of a load is
/// the store's own.
pub struct Values {
    input: BufReader<File>,
    keys: Range<u32>,
    value: Vec<u8>,
}

impl Values {
    pub fn new(input: &Path, count: u32, value_bytes: u64) -> Result<Self> {
        // glibc would place a larger buffer where reads are slow: see `harness::aligned`.
        let input = BufReader::with_capacity(64 << 10, File::open(input)?);
        Ok(Self { input, keys: 0..count, value: vec![0; value_bytes as usize] })
    }

    pub fn each(&mut self, mut store: impl FnMut(u32, &[u8]) -> Result<()>) -> Result<()> {
        self.keys.try_for_each(|key| {
            self.input.read_exact(&mut self.value)?;
            store(key, &self.value)
        })
    }
}
