//! Needles too long to hold in memory.

use std::io::{BufRead, Seek, SeekFrom};

use super::literal::Literal;
use super::prefix::common_prefix_bytes;
use super::rolling::RollingMatches;
use super::scan::offsets_of_short;
use super::searcher::Offsets;
use crate::blob::{Locator, Reader};
use crate::error::Result;

/// The part of the needle that the fast scan looks for.
const HEAD_BYTES: u64 = 4 << 10;

/// Scans for the needle's head and compares the rest at each place. When those comparisons
/// outgrow the scan, a rolling hash picks the places instead.
pub(super) struct LongMatches {
    value: Locator,
    needle: Locator,
    value_reader: Reader,
    needle_reader: Reader,
    places: Places,
    compared_bytes: u64,
    last_match: Option<u64>,
    /// The distance between the last two matches.
    period_bytes: u64,
}

enum Places {
    Heads(Offsets),
    Hashes(Box<RollingMatches>),
    Failed,
}

impl LongMatches {
    /// The needle is no longer than the value.
    pub fn new(value: &Locator, needle: &Locator) -> Self {
        let starts = value.slice(..value.len() - needle.len() + HEAD_BYTES);
        Self {
            value: value.clone(),
            needle: needle.clone(),
            value_reader: value.reader(),
            needle_reader: needle.reader(),
            places: Places::Heads(offsets_of_short(
                &starts,
                &needle.slice(..HEAD_BYTES),
                Literal::new,
            )),
            compared_bytes: 0,
            last_match: None,
            period_bytes: 0,
        }
    }

    fn next_place(&mut self) -> Result<Option<u64>> {
        match &mut self.places {
            Places::Heads(heads) => match heads.next().transpose()? {
                Some(start) if self.compared_bytes / 4 > start + self.needle.len() => {
                    let hashes = RollingMatches::new(&self.value, &self.needle, start)?;
                    self.places = Places::Hashes(Box::new(hashes));
                    self.next_place()
                }
                place => Ok(place),
            },
            Places::Hashes(hashes) => hashes.next(),
            Places::Failed => Ok(None),
        }
    }

    fn next_match(&mut self) -> Result<Option<u64>> {
        while let Some(start) = self.next_place()? {
            let distance = self.last_match.map(|last| start - last);
            // One period after a match, all but the last period is known to be equal.
            let known_bytes = match distance {
                Some(period) if period == self.period_bytes => {
                    self.needle.len().saturating_sub(period)
                }
                _ => 0,
            };
            if self.is_equal_from(start, known_bytes)? {
                self.period_bytes = distance.unwrap_or(0);
                self.last_match = Some(start);
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    fn is_equal_from(&mut self, start: u64, known_bytes: u64) -> Result<bool> {
        self.value_reader.seek(SeekFrom::Start(start + known_bytes))?;
        self.needle_reader.seek(SeekFrom::Start(known_bytes))?;
        loop {
            let wanted = self.needle_reader.fill_buf()?;
            if wanted.is_empty() {
                return Ok(true);
            }
            let count = common_prefix_bytes(wanted, self.value_reader.fill_buf()?);
            if count == 0 {
                return Ok(false);
            }
            self.compared_bytes = self.compared_bytes.saturating_add(count as u64);
            self.needle_reader.consume(count);
            self.value_reader.consume(count);
        }
    }
}

impl Iterator for LongMatches {
    type Item = Result<u64>;

    fn next(&mut self) -> Option<Result<u64>> {
        self.next_match().inspect_err(|_| self.places = Places::Failed).transpose()
    }
}
