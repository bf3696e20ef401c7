//! Comparing bytes with a base. What is damaged there equals nothing, so a new version heals it.

use std::ops::Range;

use crate::blob::{CHUNK_BYTES, Chunk, Chunks, Locator};
use crate::charset::Charset;
use crate::error::{ErrorKind, Result};

fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        outcome => outcome.map(Some),
    }
}

pub(super) fn common_start(left: &[u8], right: &[u8]) -> usize {
    const BLOCK_BYTES: usize = 4096;
    let count = left.len().min(right.len());
    let blocks = left[..count].chunks(BLOCK_BYTES).zip(right[..count].chunks(BLOCK_BYTES));
    let same = (blocks.take_while(|(left, right)| left == right).count() * BLOCK_BYTES).min(count);
    same + left[same..].iter().zip(&right[same..]).take_while(|(left, right)| left == right).count()
}

/// How many of the first of `bytes` the base has from `offset` on.
pub(super) fn same_after(base: &Locator, offset: u64, bytes: &[u8]) -> Result<usize> {
    let mut count = 0;
    while count < bytes.len() {
        // Most comparisons fail at once, and should verify one page.
        let chunk = base.chunk_at(offset + count as u64, count.clamp(1, CHUNK_BYTES));
        let Some(chunk) = unless_damaged(chunk)? else { break };
        let same = common_start(&chunk, &bytes[count..]);
        count += same;
        if same < chunk.len() || same == 0 {
            break;
        }
    }
    Ok(count)
}

/// How many of the last of `bytes` the base has just before `offset`.
pub(super) fn same_before(base: &Locator, offset: u64, bytes: &[u8]) -> Result<usize> {
    let mut count = 0;
    loop {
        let end = offset - count as u64;
        let step = count.clamp(256, CHUNK_BYTES).min(bytes.len() - count);
        let earlier = base.slice(end.saturating_sub(step as u64)..end).to_vec();
        let Some(earlier) = unless_damaged(earlier)? else { return Ok(count) };
        let pairs = earlier.iter().rev().zip(bytes[..bytes.len() - count].iter().rev());
        let same = pairs.take_while(|(left, right)| left == right).count();
        count += same;
        if same < step || same == 0 {
            return Ok(count);
        }
    }
}

/// The next chunk of a scan, unless the scan has ended or met damage.
pub(super) fn next_chunk(chunks: &mut Chunks) -> Result<Option<Chunk>> {
    Ok(unless_damaged(chunks.next().transpose())?.flatten())
}

/// The nearest place at or before `offset` at which text can cut the base. A tree that counts
/// characters is cut between them, and only by reading the whole run that the cut is in.
pub(super) fn cut_before(base: &Locator, charset: Option<Charset>, offset: u64) -> Result<u64> {
    let rest = base.slice(offset..);
    let (Some(charset), Some(piece)) = (charset, rest.pieces().next()) else { return Ok(offset) };
    let Some(stored) = piece.counted(charset) else { return Ok(offset) };
    let at = piece.range.start;
    let Some(span) = unless_damaged(stored.span_at_byte(at))? else { return Ok(offset) };
    let Range { start, end } = span.bytes;
    let run = unless_damaged(stored.locator().slice(start..end).to_vec())?;
    let whole = run.map_or(0, |run| charset.measure(&run[..(at - start) as usize]).bytes);
    Ok(offset.saturating_sub(at - start - whole as u64))
}
