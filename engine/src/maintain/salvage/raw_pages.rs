//! Finding the pages of a store in a file, with no root to lead to them.

use lobstore_format::{Header, PageSize};

use crate::error::Result;
use crate::file::{Buffer, Storage};
use crate::progress::Progress;

const BLOCK_BYTES: usize = 1 << 20;

/// Visits each page that has a sound header and lies where it was written. What the disk cannot
/// read is passed over.
pub(super) fn for_each_page(
    storage: &dyn Storage,
    file_bytes: u64,
    progress: &Progress,
    visit: &mut dyn FnMut(Header, PageSize, &[u8]),
) -> Result<()> {
    let step_bytes = PageSize::ALL[0].bytes();
    let mut buffer = Buffer::zeroed(file_bytes.min(BLOCK_BYTES as u64) as usize);
    for start in (0..file_bytes).step_by(BLOCK_BYTES) {
        let block = &mut buffer[..(file_bytes - start).min(BLOCK_BYTES as u64) as usize];
        progress.advance(block.len() as u64)?;
        if storage.read_at(start, block).is_err() {
            for (part, offset) in block.chunks_mut(step_bytes).zip((start..).step_by(step_bytes)) {
                if storage.read_at(offset, part).is_err() {
                    part.fill(0);
                }
            }
        }
        for at in (0..block.len()).step_by(step_bytes) {
            if let Some((header, size)) = Header::recognise(&block[at..], start + at as u64) {
                visit(header, size, &block[at..at + size.bytes()]);
            }
        }
    }
    Ok(())
}
