//! Where a search crosses from one chunk to the next.

use std::ops::ControlFlow;

use crate::blob::CHUNK_BYTES;
use crate::error::Result;
use crate::pages::Chunk;

/// A contiguous part of a value.
pub(super) struct Window<'a> {
    pub start: u64,
    pub bytes: &'a [u8],
    /// Matches that start this far in or further belong to the next window.
    pub own_bytes: usize,
}

/// Shows `visit` windows that overlap by `overlap_bytes`, until it breaks. Chunks are shown where
/// they lie; only the seams between them, and chunks too short to hold a match, are copied.
pub(super) fn for_each_window(
    chunks: impl Iterator<Item = Result<Chunk>>,
    length_bytes: u64,
    overlap_bytes: usize,
    visit: impl FnMut(Window<'_>) -> ControlFlow<()>,
) -> Result<()> {
    let mut cutter = Cutter { seam: Vec::new(), start: 0, length_bytes, overlap_bytes, visit };
    for chunk in chunks {
        let chunk = match chunk {
            Ok(chunk) => chunk,
            // A match that ends before the damage still counts.
            Err(_) if cutter.show_seam(cutter.seam.len()).is_break() => break,
            Err(error) => return Err(error),
        };
        let mut parts = chunk.chunks(CHUNK_BYTES.max(overlap_bytes * 4));
        if parts.try_for_each(|part| cutter.take(part)).is_break() {
            break;
        }
    }
    Ok(())
}

struct Cutter<Visit> {
    /// The bytes from `start` on that have been taken. No window owns them yet.
    seam: Vec<u8>,
    start: u64,
    length_bytes: u64,
    overlap_bytes: usize,
    visit: Visit,
}

impl<Visit: FnMut(Window<'_>) -> ControlFlow<()>> Cutter<Visit> {
    fn take(&mut self, part: &[u8]) -> ControlFlow<()> {
        let is_last = self.start + (self.seam.len() + part.len()) as u64 == self.length_bytes;
        let kept_bytes = if is_last { 0 } else { self.overlap_bytes };
        if part.len() <= self.overlap_bytes * 2 && !(is_last && self.seam.is_empty()) {
            self.seam.extend_from_slice(part);
            // Waiting for twice the overlap keeps the work linear, however short the chunks are.
            if is_last || self.seam.len() > self.overlap_bytes * 2 {
                self.show_seam(self.seam.len() - kept_bytes)?;
            }
            return ControlFlow::Continue(());
        }
        if !self.seam.is_empty() {
            let own_bytes = self.seam.len();
            self.seam.extend_from_slice(&part[..self.overlap_bytes]);
            self.show_seam(own_bytes)?;
            self.seam.clear();
        }
        let own_bytes = part.len() - kept_bytes;
        (self.visit)(Window { start: self.start, bytes: part, own_bytes })?;
        self.start += own_bytes as u64;
        self.seam.extend_from_slice(&part[own_bytes..]);
        ControlFlow::Continue(())
    }

    fn show_seam(&mut self, own_bytes: usize) -> ControlFlow<()> {
        (self.visit)(Window { start: self.start, bytes: &self.seam, own_bytes })?;
        self.start += own_bytes as u64;
        self.seam.drain(..own_bytes);
        ControlFlow::Continue(())
    }
}
