//! SQLite archives, whose `data` is a zlib stream wherever that is shorter than the file.

use std::io::{self, Read};

use flate2::read::ZlibDecoder;

/// A table with all of these is an archive, whatever its name.
pub const COLUMNS: [&str; 5] = ["name", "mode", "mtime", "sz", "data"];

/// A file of an archive, which fails unless it has the length that its row states.
pub struct Inflated<R> {
    decoder: ZlibDecoder<R>,
    left_bytes: u64,
}

impl<R: Read> Inflated<R> {
    pub fn new(data: R, length_bytes: u64) -> Self {
        Self { decoder: ZlibDecoder::new(data), left_bytes: length_bytes }
    }
}

impl<R: Read> Read for Inflated<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        let ends_early = count == 0 && self.left_bytes > 0 && !buffer.is_empty();
        let left_bytes = self.left_bytes.checked_sub(count as u64).filter(|_| !ends_early);
        self.left_bytes = left_bytes
            .ok_or_else(|| io::Error::other("its data does not inflate to the length in sz"))?;
        Ok(count)
    }
}
