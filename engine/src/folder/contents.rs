//! A blob as the bytes that were put, which for a compressed one are not the bytes stored.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::RangeBounds;

use crate::blob::clip;
use crate::catalog::{Blob, BlobType};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Store;

/// Known without the `zstd` feature too, so that frames are never passed off as the contents.
pub(super) const ZSTD_SUB_TYPE: i16 = -32000;
const BLOCK_BYTES: usize = 128 << 10;

pub(crate) fn is_compressed(blob: &Blob) -> bool {
    blob.blob_type().sub_type() == ZSTD_SUB_TYPE
}

/// Writes `range` of the bytes that were put, clipped to them, and returns their count. A blob of
/// subtype `ZSTD` is decompressed from its start; any other is written as it is stored.
///
/// # Errors
///
/// [`ErrorKind::InvalidInput`] if a compressed blob is not valid Zstandard, or the build lacks the
/// `zstd` feature. All that came before the fault has been written.
pub fn write_contents(
    store: &Store,
    blob: &Blob,
    range: impl RangeBounds<u64>,
    mut output: impl Write,
) -> Result<u64> {
    let range = clip(range, u64::MAX);
    if !is_compressed(blob) {
        let part = blob.data().slice(range);
        part.chunks().try_for_each(|chunk| Ok::<_, Error>(output.write_all(&chunk?)?))?;
        return Ok(part.len());
    }
    let plain = store.read_filtered(blob, BlobType::BINARY)?.take(range.end);
    let mut plain = BufReader::with_capacity(BLOCK_BYTES, plain);
    let (mut unwanted_bytes, mut written_bytes) = (range.start, 0);
    loop {
        let block = plain.fill_buf().map_err(undecodable)?;
        let (count, skipped) = (block.len(), unwanted_bytes.min(block.len() as u64));
        if count == 0 {
            return Ok(written_bytes);
        }
        output.write_all(&block[skipped as usize..])?;
        unwanted_bytes -= skipped;
        written_bytes += count as u64 - skipped;
        plain.consume(count);
    }
}

/// The store's own errors pass through the decoder, and stay as they are.
fn undecodable(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|cause| {
        let message = format!(
            "its subtype is ZSTD, but it is not valid Zstandard ({cause}); \
             \"get --raw\" gives the stored bytes"
        );
        Error::new(ErrorKind::InvalidInput, message)
    })
}
