//! Reading the input of a conversion.

use std::ops::Range;

use parking_lot::Mutex;

use crate::blob::{Locator, Residency};
use crate::error::Result;

/// Copies ranges out of values. To the map its many short reads are one long scan, whose pages
/// are released behind it.
#[derive(Default)]
pub(in crate::exec) struct Copier(Mutex<Residency>);

impl Copier {
    /// Appends the bytes at `range`, clipped to the value.
    pub fn append(&self, value: &Locator, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let (mut offset, end) = (range.start, range.end.min(value.len()));
        while offset < end {
            let left_bytes = (end - offset) as usize;
            let chunk = value.chunk_at(offset, left_bytes)?.narrowed(0..left_bytes);
            self.0.lock().advance(&chunk);
            out.extend_from_slice(&chunk);
            offset += chunk.len() as u64;
        }
        Ok(())
    }

    pub fn copy(&self, value: &Locator, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append(value, range, &mut bytes)?;
        Ok(bytes)
    }
}
