//! Laying new blocks end to end in pages.

use lobstore_format::EXTENT_OVERHEAD_BYTES;
use lobstore_format::v2::{Block, Entry};

use super::levels::Levels;
use crate::blob::read_whole_extent;
use crate::error::Result;
use crate::file::Buffer;

const MANY_ENTRIES: usize = 64;

/// Entries that follow those of the tree. The inline bytes of their blocks, taken together, are
/// what the next payload pages hold.
#[derive(Default)]
pub(super) struct Queue(Vec<Entry>);

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, levels: &mut Levels, entry: Entry) -> Result<()> {
        if self.is_empty() {
            self.take_back(levels, matches!(entry, Entry::Block(_)))?;
        }
        match (self.0.last_mut(), entry) {
            (
                Some(Entry::Zeros { length_bytes, char_count }),
                Entry::Zeros { length_bytes: more_bytes, char_count: more_chars },
            ) => {
                (*length_bytes, *char_count) =
                    (*length_bytes + more_bytes, *char_count + more_chars)
            }
            (_, entry) => self.0.push(entry),
        }
        Ok(())
    }

    /// Takes from the end of the tree what a new entry should join: zeros, and before a block the
    /// bytes of the blocks in a last page that they do not fill. Written again in front of the new
    /// ones, those leave no gap, so many appends end up as compact as one put.
    fn take_back(&mut self, levels: &mut Levels, is_for_block: bool) -> Result<()> {
        let (pages, page_size) = (levels.pages.clone(), levels.sink.page_size());
        let (mut open_page, mut may_go_on) = (None, true);
        // Only the open node is looked at, which bounds the work.
        for _ in 0..levels.last_runs()?.len() {
            let entry = match levels.last_runs()?.last() {
                Some(zeros @ Entry::Zeros { .. }) if may_go_on => zeros.clone(),
                Some(Entry::Block(block)) if may_go_on && is_for_block => {
                    let mut block = block.clone();
                    if let Some(last) = block.extents.pop() {
                        let (length_bytes, page) = (last.length_bytes as usize, last.pages().end);
                        let end = usize::from(last.skip_bytes) + length_bytes;
                        let open_bytes = (end % page_size.bytes()).min(length_bytes);
                        if *open_page.get_or_insert(page) != page {
                            break;
                        }
                        let kept_bytes = length_bytes - open_bytes;
                        may_go_on = kept_bytes == 0 && block.extents.is_empty();
                        if open_bytes > 0 {
                            let open = last.slice(kept_bytes..length_bytes, page_size);
                            block.inline.splice(..0, read_whole_extent(&pages, &open)?.to_vec());
                        }
                        if kept_bytes > 0 {
                            block.extents.push(last.slice(0..kept_bytes, page_size));
                        }
                    }
                    Entry::Block(block)
                }
                _ => break,
            };
            levels.pop_run();
            self.0.push(entry);
        }
        self.0.reverse();
        Ok(())
    }

    fn blocks(&mut self) -> impl Iterator<Item = &mut Block> {
        self.0.iter_mut().filter_map(|entry| match entry {
            Entry::Block(block) => Some(block),
            _ => None,
        })
    }

    fn unwritten_bytes(&mut self) -> usize {
        self.blocks().map(|block| block.inline.len()).sum()
    }

    /// Writes the pages that are full, and places the entries before the first that is not done.
    pub fn write_full_pages(&mut self, levels: &mut Levels) -> Result<()> {
        let (unwritten_bytes, page_size) = (self.unwritten_bytes(), levels.sink.page_size());
        self.write(levels, unwritten_bytes - unwritten_bytes % page_size.bytes())?;
        let is_open = |entry: &Entry| matches!(entry, Entry::Block(it) if !it.inline.is_empty());
        let done_count = self.0.iter().position(is_open).unwrap_or(self.0.len());
        self.0.drain(..done_count).try_for_each(|entry| levels.push(0, entry))
    }

    /// Bounds the queue of a value that is mostly holes.
    pub fn write_full_pages_if_many(&mut self, levels: &mut Levels) -> Result<()> {
        if self.0.len() >= MANY_ENTRIES { self.write_full_pages(levels) } else { Ok(()) }
    }

    /// Places every entry. A last part page stays inline if it is short, or if the entries then
    /// fit in `room_bytes`.
    pub fn flush(&mut self, levels: &mut Levels, room_bytes: usize) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let (unwritten_bytes, page_size) = (self.unwritten_bytes(), levels.sink.page_size());
        let part_bytes = unwritten_bytes % page_size.bytes();
        let paged_bytes = unwritten_bytes - part_bytes;
        let mut entry_bytes = self.0.iter().map(Entry::encoded_bytes).sum::<usize>() - paged_bytes;
        if paged_bytes > 0 {
            let checksum_count = paged_bytes / page_size.bytes() + self.0.len();
            entry_bytes += self.0.len() * EXTENT_OVERHEAD_BYTES + 4 * checksum_count;
        }
        let stays = part_bytes <= page_size.inline_bytes() || entry_bytes <= room_bytes;
        self.write(levels, if stays { paged_bytes } else { unwritten_bytes })?;
        self.0.drain(..).try_for_each(|entry| levels.push(0, entry))
    }

    /// Moves the first `count` inline bytes to pages.
    fn write(&mut self, levels: &mut Levels, count: usize) -> Result<()> {
        let (mut bytes, page_size) = (Buffer::default(), levels.sink.page_size());
        bytes.reserve_exact(count);
        for block in self.blocks() {
            bytes.push_back(&block.inline[..block.inline.len().min(count - bytes.len())]);
        }
        let mut blocks = self.blocks().peekable();
        let mut written_bytes = 0;
        while written_bytes < count {
            let run = levels.sink.write_run(&bytes[written_bytes..])?;
            let (mut start, end) = (0, run.length_bytes as usize);
            while start < end
                && let Some(block) = blocks.peek_mut()
            {
                let taken_bytes = block.inline.len().min(end - start);
                if taken_bytes > 0 {
                    block.extents.push(run.slice(start..start + taken_bytes, page_size));
                    block.inline = block.inline.split_off(taken_bytes);
                    start += taken_bytes;
                }
                blocks.next_if(|block| block.inline.is_empty());
            }
            written_bytes += end;
        }
        Ok(())
    }
}
