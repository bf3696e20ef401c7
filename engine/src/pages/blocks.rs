//! The length of the file, and which of its free pages have disk blocks behind them.
//!
//! A free page that was never written is a hole in the file, and a full disk cannot take a write
//! to it. So only pages that this handle has reserved count towards the reserve.

use std::ops::Range;

use rangemap::RangeSet;

use super::free_runs::FreeRuns;
use super::pager::Pager;
use crate::error::{ErrorKind, Result};

/// The free pages that the file keeps, so that a delete can commit on a full disk. The fraction
/// covers rewriting the whole space map.
pub(super) fn reserve_pages(page_count: u64) -> u64 {
    10 + page_count / 512
}

pub(super) struct Blocks {
    /// The file keeps this many pages when drafts go.
    pub floor_pages: u64,
    /// The file has no more pages than this.
    pub ceiling_pages: u64,
    /// How much of the reserve follows the last page in use.
    tail_pages: u64,
    reserved: RangeSet<u64>,
    /// Holes that the disk has refused to fill, remembered for one commit.
    pub refused: RangeSet<u64>,
}

impl Blocks {
    pub fn new(file_pages: u64) -> Self {
        let (reserved, refused) = Default::default();
        Self {
            floor_pages: file_pages,
            ceiling_pages: file_pages,
            tail_pages: 0,
            reserved,
            refused,
        }
    }

    /// Gives blocks to `pages`, which nobody is writing.
    pub fn reserve(&mut self, pager: &Pager, pages: Range<u64>) -> Result<()> {
        if pages.is_empty() {
            return Ok(());
        }
        for gap in self.reserved.gaps(&pages).collect::<Vec<_>>() {
            self.ceiling_pages = self.ceiling_pages.max(gap.end);
            let bytes = pager.page_size.offset_of(gap.start)..pager.page_size.offset_of(gap.end);
            pager.storage.reserve(bytes).map_err(pager.failed_to("grow"))?;
            self.reserved.insert(gap);
        }
        Ok(())
    }

    /// The first run of `pages` that has or can get blocks. It is empty, and at their end, if none
    /// does. Past the end of the file the search is pointless, and a full disk is an error.
    pub fn first_writable(&mut self, pager: &Pager, pages: Range<u64>) -> Result<Range<u64>> {
        if self.refused.gaps(&pages).next().is_none() {
            return Ok(pages.end..pages.end);
        }
        let full = match self.reserve(pager, pages.clone()) {
            Err(error) if error.kind() == ErrorKind::Full => error,
            outcome => return outcome.map(|()| pages),
        };
        let file_pages = pager.page_size.pages_in(pager.file_bytes()?);
        let mut writable = pages.start..pages.start;
        for page in pages.start..pages.end.min(file_pages) {
            match self.reserve(pager, page..page + 1) {
                Ok(()) => writable.end += 1,
                Err(error) if error.kind() != ErrorKind::Full => return Err(error),
                Err(_) if writable.is_empty() => writable = page + 1..page + 1,
                Err(_) => break,
            }
        }
        if writable.start > pages.start {
            self.refused.insert(pages.start..writable.start);
        }
        if writable.is_empty() && pages.end > file_pages { Err(full) } else { Ok(writable) }
    }

    /// Chooses the reserve of a store of `page_count` pages. Returns those of its pages that have
    /// yet to get blocks.
    pub fn plan_reserve(&mut self, free: &FreeRuns, page_count: u64) -> Vec<Range<u64>> {
        let (mut missing_pages, mut runs) = (reserve_pages(page_count), Vec::new());
        // The ends of the longest holes are used last, so the same pages serve commit after commit.
        for hole in free.holes() {
            if missing_pages == 0 {
                break;
            }
            let count = missing_pages.min(hole.end - hole.start);
            runs.extend(self.reserved.gaps(&(hole.end - count..hole.end)));
            missing_pages -= count;
        }
        self.tail_pages = missing_pages;
        if missing_pages > 0 {
            runs.extend(
                self.reserved.gaps(&(free.tail_start()..free.tail_start() + missing_pages)),
            );
        }
        runs
    }

    /// Keeps the planned reserve in the file. Drafts may lie between the last of `page_count` pages
    /// and the tail, and they will go.
    pub fn keep_reserve(&mut self, tail_start: u64, page_count: u64) {
        self.floor_pages = self.floor_pages.max(tail_start.min(page_count) + self.tail_pages);
    }

    /// Forgets the blocks from `page` on, which another handle may have cut off.
    pub fn forget_from(&mut self, page: u64) {
        self.reserved.remove(page..u64::MAX);
    }

    /// Lets the file shrink to a store of `page_count` pages and its reserve.
    pub fn lower_floor(&mut self, page_count: u64) {
        self.tail_pages = self.tail_pages.min(reserve_pages(page_count));
        self.floor_pages = self.floor_pages.min(page_count + reserve_pages(page_count));
    }

    /// Cuts off what nobody needs, given that no page from `tail_start` on is in use.
    pub fn cut(&mut self, pager: &Pager, tail_start: u64) -> Result<()> {
        let keep_pages = self.floor_pages.max(tail_start + self.tail_pages);
        if keep_pages >= self.ceiling_pages {
            return Ok(());
        }
        let size_bytes = pager.page_size.offset_of(keep_pages);
        let cuts_reserve = self.reserved.overlaps(&(keep_pages..u64::MAX));
        self.reserved.remove(keep_pages..u64::MAX);
        if size_bytes < pager.file_bytes()? {
            pager.storage.set_size(size_bytes).map_err(pager.failed_to("shrink"))?;
        }
        self.ceiling_pages = keep_pages;
        if cuts_reserve {
            // The cut has just given back the blocks for this.
            let end = keep_pages.min(tail_start + reserve_pages(keep_pages));
            let _ = self.reserve(pager, tail_start..end);
        }
        Ok(())
    }
}
