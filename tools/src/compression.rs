//! Compressed blobs, which the commands show as the bytes that were put.

use std::io::{self, BufReader, Read, Write};

use lobstore::{Blob, BlobType, Locator, Result, Store};

pub const BLOCK_BYTES: usize = 128 << 10;

pub fn is_compressed(blob: &Blob) -> bool {
    blob.blob_type().sub_type() == BlobType::ZSTD_SUB_TYPE
}

pub fn compress(store: &Store, input: impl Read) -> Result<Blob> {
    store.write_filtered(input, BlobType::BINARY, BlobType::user(BlobType::ZSTD_SUB_TYPE)?)
}

/// Writes at most `length` of the bytes that were put, from `offset` on.
pub fn write_plain(
    store: &Store,
    blob: &Blob,
    (offset, length): (u64, u64),
    output: &mut impl Write,
) -> Result<()> {
    if !is_compressed(blob) {
        return write_stored(&blob.data().slice(offset..offset.saturating_add(length)), output);
    }
    let mut plain = store.read_filtered(blob, BlobType::BINARY)?;
    io::copy(&mut plain.by_ref().take(offset), &mut io::sink())?;
    io::copy(&mut BufReader::with_capacity(BLOCK_BYTES, plain.take(length)), output)?;
    Ok(())
}

fn write_stored(value: &Locator, output: &mut impl Write) -> Result<()> {
    value.chunks().try_for_each(|chunk| Ok(output.write_all(&chunk?)?))
}
