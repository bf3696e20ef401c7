//! Runs of zero bytes, which take neither memory nor pages.

use std::sync::{Arc, LazyLock};

use super::{CHUNK_BYTES, Chunk};
use crate::charset::{Charset, MAX_CHAR_BYTES};

static ZEROS: LazyLock<Arc<Vec<u8>>> = LazyLock::new(|| Arc::new(vec![0; CHUNK_BYTES]));

/// So many zeros, or a whole chunk of them if that is less.
pub(super) fn zero_chunk(length_bytes: u64) -> Chunk {
    Chunk::shared(ZEROS.clone()).narrowed(0..length_bytes.min(CHUNK_BYTES as u64) as usize)
}

pub(super) fn are_zeros(bytes: &[u8]) -> bool {
    bytes.chunks(CHUNK_BYTES).all(|part| *part == ZEROS[..part.len()])
}

/// The bytes of the character that zeros make.
pub(super) fn zero_width(charset: Charset) -> u64 {
    let measured = charset.measure(&[0; MAX_CHAR_BYTES]);
    (measured.bytes as u64).checked_div(measured.chars).unwrap_or(1)
}

/// Whether a run of zeros is `char_count` whole characters.
pub(crate) fn are_counted_zeros(charset: Charset, length_bytes: u64, char_count: u64) -> bool {
    char_count.checked_mul(zero_width(charset)) == Some(length_bytes)
}
