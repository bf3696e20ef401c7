//! Memory that the kernel copies into at full speed.

use std::io::{self, Read};
use std::ops::{Deref, DerefMut};

const CACHE_LINE_BYTES: usize = 64;

/// Bytes that start on a cache line.
///
/// glibc starts a large allocation 16 bytes into a page. On AMD's Zen 3, reading a file into such
/// memory takes five times as long.
#[derive(Default)]
pub(crate) struct Buffer {
    padded: Vec<u8>,
    start: usize,
}

impl Buffer {
    pub fn zeroed(length: usize) -> Self {
        let mut padded = vec![0; length + CACHE_LINE_BYTES];
        let start = padding_of(&padded);
        padded.truncate(start + length);
        Self { padded, start }
    }

    pub fn capacity(&self) -> usize {
        self.padded.capacity().saturating_sub(CACHE_LINE_BYTES)
    }

    /// Makes room for `more_bytes`, and no more.
    pub fn reserve_exact(&mut self, more_bytes: usize) {
        let length = self.len();
        if length + more_bytes > self.capacity() {
            self.padded.reserve_exact(more_bytes + CACHE_LINE_BYTES - self.start);
            let start = padding_of(&self.padded);
            if start != self.start {
                self.padded.resize(start.max(self.start) + length, 0);
                self.padded.copy_within(self.start..self.start + length, start);
                self.padded.truncate(start + length);
                self.start = start;
            }
        }
    }

    pub fn push_back(&mut self, bytes: &[u8]) {
        self.reserve_exact(bytes.len());
        self.padded.extend_from_slice(bytes);
    }

    pub fn push_front(&mut self, bytes: Vec<u8>) {
        self.reserve_exact(bytes.len());
        self.padded.splice(self.start..self.start, bytes);
    }

    /// Appends `want_bytes` of `input`, or all that is left of it. Returns the count.
    pub fn read_from(&mut self, input: &mut dyn Read, want_bytes: usize) -> io::Result<usize> {
        self.reserve_exact(want_bytes);
        input.take(want_bytes as u64).read_to_end(&mut self.padded)
    }

    pub fn remove_front(&mut self, count: usize) {
        self.padded.drain(self.start..self.start + count);
    }

    pub fn into_vec(mut self) -> Vec<u8> {
        self.padded.drain(..self.start);
        self.padded
    }

    /// The memory, and the offset in it of the first byte.
    pub fn into_padded(self) -> (Vec<u8>, usize) {
        (self.padded, self.start)
    }
}

/// `bytes` in pieces that the C library copies with vector moves. For longer ones it uses `rep movsb`,
/// which on AMD's Zen 3 takes six times as long if the target lies a few bytes further into its page
/// than the source. That is just where `malloc` puts a large buffer, beside a mapped page.
pub(crate) fn in_quick_pieces(bytes: &[u8]) -> std::slice::Chunks<'_, u8> {
    bytes.chunks(2048)
}

fn padding_of(bytes: &[u8]) -> usize {
    bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE_BYTES
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.padded[self.start..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.padded[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_keeps_its_bytes_on_a_cache_line_as_it_grows() {
        let mut random = fastrand::Rng::with_seed(1);
        for zeros in 0..100 {
            let (mut buffer, mut model) = (Buffer::zeroed(zeros), vec![0; zeros]);
            for _ in 0..20 {
                let length = random.usize(..3000);
                let bytes: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
                match random.u8(..4) {
                    0 => {
                        buffer.push_back(&bytes);
                        model.extend(bytes);
                    }
                    1 => {
                        buffer.push_front(bytes.clone());
                        model.splice(..0, bytes);
                    }
                    2 => {
                        let count = buffer.read_from(&mut &bytes[..], 1500).unwrap();
                        assert_eq!(count, length.min(1500));
                        model.extend(&bytes[..count]);
                    }
                    _ => {
                        buffer.remove_front(length.min(model.len()));
                        model.drain(..length.min(model.len()));
                    }
                }
                assert_eq!(*buffer, model);
                assert_eq!(buffer.as_ptr().addr() % CACHE_LINE_BYTES, 0);
            }
            assert_eq!(buffer.into_vec(), model);
        }
    }
}
