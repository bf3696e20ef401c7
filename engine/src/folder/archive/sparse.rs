//! Sparse files as bsdtar and `tar --posix` write them: a list of the parts that are not holes,
//! and then those parts.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use super::stream::START_BYTES;

/// It bounds the memory that a list takes.
const MAX_PARTS: u64 = 1 << 22;
/// The digits of the largest number, and the line's end.
const MAX_LINE_BYTES: u64 = 21;

/// The whole file, with zeros for its holes.
pub(super) struct Sparse<R> {
    input: BufReader<R>,
    parts: VecDeque<Range<u64>>,
    offset: u64,
    length_bytes: u64,
}

impl<R: Read> Sparse<R> {
    pub fn new(input: R, length_bytes: u64) -> io::Result<Self> {
        let malformed = || io::Error::other("its list of holes is malformed or too long");
        let (mut input, mut list_bytes) = (BufReader::new(input), 0);
        let mut number = || {
            let mut line = String::new();
            list_bytes += input.by_ref().take(MAX_LINE_BYTES).read_line(&mut line)?;
            line.strip_suffix('\n').and_then(|line| line.parse::<u64>().ok()).ok_or_else(malformed)
        };
        let (mut parts, mut end) = (VecDeque::new(), 0);
        for _ in 0..Some(number()?).filter(|count| *count <= MAX_PARTS).ok_or_else(malformed)? {
            let (start, part_bytes) = (number()?, number()?);
            let part_end = start.checked_add(part_bytes).filter(|_| start >= end);
            end = part_end.filter(|end| *end <= length_bytes).ok_or_else(malformed)?;
            parts.push_back(start..end);
        }
        input.read_exact(&mut vec![0; list_bytes.next_multiple_of(START_BYTES) - list_bytes])?;
        Ok(Self { input, parts, offset: 0, length_bytes })
    }
}

impl<R: Read> Read for Sparse<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.parts.pop_front_if(|part| part.end <= self.offset).is_some() {}
        let part = self.parts.front().cloned().unwrap_or(self.length_bytes..self.length_bytes);
        let count = match self.offset < part.start {
            true => io::repeat(0).take(part.start - self.offset).read(buffer)?,
            false => self.input.by_ref().take(part.end - self.offset).read(buffer)?,
        };
        self.offset += count as u64;
        Ok(count)
    }
}
