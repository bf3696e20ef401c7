//! Bytes that stay in the caller's memory.

use std::sync::Arc;

use super::{CHUNK_BYTES, Chunk, Derived};
use crate::error::Result;

/// Unlike a literal it comes a chunk at a time, so that work on a long one can be cancelled.
pub(super) struct Lent(pub Chunk);

impl Lent {
    pub fn new(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Chunk::lent(Arc::new(owner)))
    }
}

impl Derived for Lent {
    fn chunk(&self, start: u64, _want_bytes: usize) -> Result<Chunk> {
        let start = start as usize;
        Ok(self.0.clone().narrowed(start..start.saturating_add(CHUNK_BYTES)))
    }
}
