//! Compressing and expanding one block.

use lobstore_format::Compression;

use crate::error::{Error, ErrorKind, Result};

/// `bytes` compressed, or `None` if that saves less than an eighth.
pub(super) fn compress(compression: Compression, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut stored = match compression {
        Compression::Lz4 => lz4_flex::block::compress(bytes),
        #[cfg(feature = "zstd")]
        Compression::Zstd => zstandard::compress(bytes)?,
        _ => return Err(unsupported(compression)),
    };
    stored.shrink_to_fit();
    Ok((stored.len() <= bytes.len() - bytes.len().div_ceil(8)).then_some(stored))
}

/// Whether `stored` expands to exactly the length of `out`. It never writes or allocates more.
pub(super) fn expand(compression: Compression, stored: &[u8], out: &mut [u8]) -> Result<bool> {
    let length_bytes = match compression {
        Compression::Lz4 => lz4_flex::block::decompress_into(stored, out).ok(),
        #[cfg(feature = "zstd")]
        Compression::Zstd => zstandard::expand(stored, out),
        _ => return Err(unsupported(compression)),
    };
    Ok(length_bytes == Some(out.len()))
}

fn unsupported(compression: Compression) -> Error {
    let message = format!(
        "this build lacks the compression {compression}; \
         build lobstore with the feature \"{compression}\""
    );
    Error::new(ErrorKind::Unsupported, message)
}

#[cfg(feature = "zstd")]
mod zstandard {
    use std::cell::RefCell;

    use zstd::bulk::{Compressor, Decompressor};

    use crate::error::Result;

    /// On blocks, level 3 saves a twentieth more and takes a quarter longer.
    const LEVEL: i32 = 1;

    // Making a context costs as much as a small block does.
    thread_local! {
        static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::default();
        static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
    }

    pub fn compress(bytes: &[u8]) -> Result<Vec<u8>> {
        let run = |compressor: &mut Compressor<'_>| {
            compressor.set_compression_level(LEVEL)?;
            compressor.compress(bytes)
        };
        // A thread that is ending may have lost its context, and still drop a file that flushes.
        let kept = COMPRESSOR.try_with(|compressor| run(&mut compressor.borrow_mut()));
        Ok(kept.unwrap_or_else(|_| run(&mut Compressor::default()))?)
    }

    pub fn expand(stored: &[u8], out: &mut [u8]) -> Option<usize> {
        let mut run = |decompressor: &mut Decompressor<'_>| {
            decompressor.decompress_to_buffer(stored, out).ok()
        };
        let kept = DECOMPRESSOR.try_with(|decompressor| run(&mut decompressor.borrow_mut()));
        kept.unwrap_or_else(|_| run(&mut Decompressor::default()))
    }
}
