//! REPLACE.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::blob::Locator;
use crate::charset::Charset;
use crate::error::Result;
use crate::exec::count::whole_chars;
use crate::exec::lazy::{self, BLOCK_BYTES, Conversion, Copier};
use crate::exec::search::{Literal, Searcher, offsets};

/// Up to this many matches are spliced, so that the result shares the pages between them.
const SPLICED_MATCHES: usize = 256;

/// With a `charset`, only matches that start where one of its characters does are replaced.
pub(in crate::exec) fn replace(
    value: &Locator,
    needle: Locator,
    replacement: Locator,
    charset: Option<Charset>,
) -> Result<Locator> {
    if needle.is_empty() || needle.len() > value.len() {
        return Ok(value.clone());
    }
    let is_short = needle.len().max(replacement.len()) <= BLOCK_BYTES;
    let splicing = Splicing { value: value.clone(), needle, replacement, charset };
    if !is_short {
        return Ok(lazy::convert(&Arc::new(splicing), 0..value.len())?.0);
    }
    if value.len() > BLOCK_BYTES {
        let (spliced, end) = splicing.step(0)?;
        if end == value.len() {
            return Ok(spliced);
        }
    }
    let copying = Copying {
        needle: Literal::new(&splicing.needle.to_vec()?),
        replacement: splicing.replacement.to_vec()?,
        value: splicing.value,
        charset,
        copier: Copier::default(),
    };
    Ok(lazy::convert(&Arc::new(copying), 0..value.len())?.0)
}

/// Joins slices of the value: for few matches, and for long needles and replacements.
struct Splicing {
    value: Locator,
    needle: Locator,
    replacement: Locator,
    charset: Option<Charset>,
}

impl Conversion for Splicing {
    fn step(&self, start: u64) -> Result<(Locator, u64)> {
        let rest = self.value.slice(start..);
        let (mut out, mut match_count) = (Locator::default(), 0);
        let (mut done, mut boundary) = (0, 0);
        for found in offsets(&rest, &self.needle) {
            let found = found?;
            if found < done {
                continue;
            }
            if let Some(charset) = self.charset {
                boundary += whole_chars(&rest.slice(boundary..found), charset)?.bytes;
                if boundary < found {
                    continue;
                }
            }
            out = out.concat(rest.slice(done..found))?.concat(&self.replacement)?;
            done = found + self.needle.len();
            boundary = done;
            match_count += 1;
            if match_count == SPLICED_MATCHES {
                return Ok((out, start + done));
            }
        }
        Ok((out.concat(rest.slice(done..))?, self.value.len()))
    }

    fn depth(&self) -> u32 {
        [&self.value, &self.needle, &self.replacement]
            .map(lazy::depth)
            .into_iter()
            .fold(0, u32::max)
    }
}

/// Rewrites a block at a time in memory.
struct Copying {
    value: Locator,
    needle: Literal,
    replacement: Vec<u8>,
    charset: Option<Charset>,
    copier: Copier,
}

impl Copying {
    /// The last place up to `offset` where a character starts, given that one does at `boundary`.
    fn boundary_before(&self, block: &[u8], boundary: usize, offset: usize) -> usize {
        self.charset.map_or(offset, |set| boundary + set.measure(&block[boundary..offset]).bytes)
    }
}

impl Conversion for Copying {
    fn step(&self, start: u64) -> Result<(Locator, u64)> {
        let reach_bytes = BLOCK_BYTES + self.needle.longest_bytes() as u64 - 1;
        let block = self.copier.copy(&self.value, start..start + reach_bytes)?;
        let mut out = Vec::with_capacity(block.len());
        let (mut done, mut boundary) = (0, 0);
        let outcome = self.needle.search(&block, &mut |found| {
            if found.start < done {
                return ControlFlow::Continue(());
            }
            boundary = self.boundary_before(&block, boundary, found.start);
            if boundary == found.start {
                out.extend_from_slice(&block[done..found.start]);
                out.extend_from_slice(&self.replacement);
                (done, boundary) = (found.end, found.end);
            }
            if out.len() as u64 > 2 * BLOCK_BYTES {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        if outcome.is_continue() {
            let searched_bytes = block.len().min(BLOCK_BYTES as usize).max(done);
            let end = self.boundary_before(&block, boundary, searched_bytes);
            out.extend_from_slice(&block[done..end]);
            done = end;
        }
        Ok((out.into(), start + done as u64))
    }

    fn depth(&self) -> u32 {
        lazy::depth(&self.value)
    }
}
