//! POSITION of bits. A needle can lie in a byte in eight ways, and each is a search for bytes.

use std::io::{Read, Seek, SeekFrom};
use std::ops::{ControlFlow, Range};

use super::Bits;
use crate::blob::{Locator, Reader};
use crate::error::Result;
use crate::exec::search::{Literal, Masked, Report, Searcher, first_match};

/// The longest needle whose eight forms are held in memory.
const SHORT_NEEDLE_BITS: u64 = 8 * (32 << 10);

impl Bits {
    /// The bit offset of the first match of `needle`, which may be of any size.
    pub fn position(&self, needle: &Self) -> Result<Option<u64>> {
        self.position_from(needle, 0)
    }

    /// The bit offset of the first match that starts at `start` or later. An empty needle matches
    /// at every offset up to the string's length.
    pub fn position_from(&self, needle: &Self, start: u64) -> Result<Option<u64>> {
        let last = self.len().checked_sub(needle.len()).filter(|last| start <= *last);
        let Some(last) = last else { return Ok(None) };
        match needle.len() {
            0 => Ok(Some(start)),
            1..=SHORT_NEEDLE_BITS => self.find_short(needle, start..last + 1),
            _ => self.find_long(needle, start..last + 1),
        }
    }

    fn find_short(&self, needle: &Self, starts: Range<u64>) -> Result<Option<u64>> {
        let (bytes, searcher) = (self.to_locator()?, Alignments::new(needle)?);
        let mut from = starts.start / 8;
        // Only a match in the first byte or in the padding can fall outside `starts`.
        while let Some(found) = first_match(&bytes, &searcher, from)? {
            let place = bytes.slice(found.start..found.end).to_vec()?;
            let fitting =
                (0..).zip(&searcher.0).filter(|(_, form)| form.first_in(&place) == Some(0));
            let mut offsets = fitting.map(|(shift, _)| found.start * 8 + shift);
            if let Some(offset) = offsets.find(|offset| starts.contains(offset)) {
                return Ok(Some(offset));
            }
            from = found.start + 1;
        }
        Ok(None)
    }

    /// Searches stretches that double, so that an early match ends all eight searches early.
    fn find_long(&self, needle: &Self, mut starts: Range<u64>) -> Result<Option<u64>> {
        let (bytes, mut stretch_bits) = (self.to_locator()?, needle.len());
        while !starts.is_empty() {
            let end = starts.end.min(starts.start + stretch_bits);
            let mut best = None;
            for shift in 0..8 {
                let stretch = starts.start..best.unwrap_or(end);
                best = find_shifted(&bytes, needle, shift, stretch)?.or(best);
            }
            if best.is_some() {
                return Ok(best);
            }
            (starts.start, stretch_bits) = (end, stretch_bits * 2);
        }
        Ok(None)
    }
}

/// The needle as bytes when it starts `shift` bits into one, and the bits of the first and the
/// last byte that it covers.
fn shifted(needle: &Bits, shift: u64) -> Result<(Locator, [u8; 2])> {
    let bytes = Bits::zeros(shift)?.concat(needle)?.to_locator()?;
    let padding_bits = bytes.len() * 8 - shift - needle.len();
    Ok((bytes, [u8::MAX >> shift, u8::MAX << padding_bits]))
}

/// The first of `starts` that is `shift` bits into a byte and where a long needle matches.
fn find_shifted(
    value: &Locator,
    needle: &Bits,
    shift: u64,
    starts: Range<u64>,
) -> Result<Option<u64>> {
    fn byte_at(reader: &mut Reader, offset: u64) -> Result<u8> {
        let mut byte = [0];
        reader.seek(SeekFrom::Start(offset))?;
        reader.read_exact(&mut byte)?;
        Ok(byte[0])
    }
    let (form, [first_mask, last_mask]) = shifted(needle, shift)?;
    let last = form.len() - 1;
    let (first_byte, last_byte) =
        (byte_at(&mut form.reader(), 0)?, byte_at(&mut form.reader(), last)?);
    let [from, end] = [starts.start, starts.end].map(|bit| bit.saturating_sub(shift).div_ceil(8));
    let (mut firsts, mut lasts) = (value.reader(), value.reader());
    for found in value.slice(from + 1..end + last - 1).matches(form.slice(1..last)) {
        let start = from + found?;
        if byte_at(&mut firsts, start)? & first_mask == first_byte
            && byte_at(&mut lasts, start + last)? & last_mask == last_byte
        {
            return Ok(Some(start * 8 + shift));
        }
    }
    Ok(None)
}

/// A short needle at one shift.
struct Alignment {
    masked: Masked,
    /// The bytes between the first and the last, for data that defeats the sieve.
    middle: Option<Literal>,
}

impl Alignment {
    fn new(needle: &Bits, shift: u64) -> Result<Self> {
        let (bytes, [first_mask, last_mask]) = shifted(needle, shift)?;
        let bytes = bytes.to_vec()?;
        let last = bytes.len() - 1;
        let mut masked = Masked::default();
        for (index, byte) in bytes.iter().enumerate() {
            let mask_if = |edge, mask| if index == edge { mask } else { u8::MAX };
            masked.push(*byte, mask_if(0, first_mask) & mask_if(last, last_mask));
        }
        Ok(Self { masked, middle: (last > 1).then(|| Literal::new(&bytes[1..last])) })
    }

    fn first_in(&self, window: &[u8]) -> Option<usize> {
        let mut first = None;
        let mut take = |start| {
            first = Some(start);
            ControlFlow::Break(())
        };
        // Without a middle the sieve probes every byte, so it never gives up.
        if let ControlFlow::Continue(Some(from)) = self.masked.sieve(window, &mut take)
            && let Some(middle) = &self.middle
        {
            let last = self.masked.len() - 1;
            let _ = middle.search(&window[from + 1..window.len() - 1], &mut |found| {
                let start = from + found.start;
                let fits = |index| self.masked.allows(index, window[start + index]);
                if fits(0) && fits(last) { take(start) } else { ControlFlow::Continue(()) }
            });
        }
        first
    }
}

/// Finds the bytes in which a short needle starts, at any shift.
struct Alignments(Vec<Alignment>);

impl Alignments {
    fn new(needle: &Bits) -> Result<Self> {
        let needle = Bits::new(needle.to_locator()?.to_vec()?, needle.len())?;
        (0..8).map(|shift| Alignment::new(&needle, shift)).collect::<Result<_>>().map(Self)
    }
}

impl Searcher for Alignments {
    fn longest_bytes(&self) -> usize {
        self.0.last().map_or(1, |form| form.masked.len())
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        let mut from = 0;
        while let Some(skipped) =
            self.0.iter().filter_map(|form| form.first_in(&window[from..])).min()
        {
            let start = from + skipped;
            report(start..window.len().min(start + self.longest_bytes()))?;
            from = start + 1;
        }
        ControlFlow::Continue(())
    }
}
