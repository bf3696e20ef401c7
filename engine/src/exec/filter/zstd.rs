//! The Zstandard pair of filters.

use std::io::{self, BufRead, Read};
use std::sync::Arc;

use zstd::stream::read::{Decoder, Encoder};

use super::Filter;

pub(crate) const ZSTD_SUB_TYPE: i16 = -32000;

struct Compress;

impl Filter for Compress {
    fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        let mut encoder = Encoder::with_buffer(input, zstd::DEFAULT_COMPRESSION_LEVEL)?;
        encoder.include_checksum(true)?;
        Ok(Box::new(encoder))
    }
}

pub(super) struct Decompress;

impl Filter for Decompress {
    fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        Ok(Box::new(Decoder::with_buffer(input)?))
    }
}

pub(super) fn name() -> (i16, String) {
    (ZSTD_SUB_TYPE, "ZSTD".to_owned())
}

pub(super) fn filters() -> impl Iterator<Item = ((i16, i16), Arc<dyn Filter>)> {
    [0, 1].into_iter().flat_map(|plain| -> [(_, Arc<dyn Filter>); 2] {
        [
            ((plain, ZSTD_SUB_TYPE), Arc::new(Compress)),
            ((ZSTD_SUB_TYPE, plain), Arc::new(Decompress)),
        ]
    })
}
