//! Reading all payload on several threads, to find the pages that fail their checksums and the
//! blocks that do not expand.

use std::collections::{BTreeMap, HashMap};
use std::sync::mpsc;

use lobstore_format::v2::{Block, Entry};
use lobstore_format::{Extent, PageRef, checksum};
use parking_lot::Mutex;

use crate::blob::expand_block;
use crate::charset::Charset;
use crate::commit::owners::{MISCOUNTED_TEXT, is_counted_text};
use crate::error::{Damage, Error, ErrorKind};
use crate::file::Buffer;
use crate::pages::PageReader;
use crate::threads::thread_count;

/// Pages handed to a thread at a time.
const BATCH_PAGES: u64 = 512;

/// What is wrong with the payload.
#[derive(Default)]
pub(super) struct Faults {
    /// Why each page failed. The key includes the checksum that was expected of it.
    pub pages: BTreeMap<PageRef, &'static str>,
    /// Those that are wrong in sound pages, which they may share with sound blocks.
    pub blocks: HashMap<Block, Damage>,
    /// Set if this build cannot expand a block, which says nothing about the block.
    pub unsupported: Option<Error>,
}

impl Faults {
    pub fn first(&self) -> Option<Damage> {
        let page = self.pages.first_key_value().map(|(at, why)| Damage::new(at.page, why));
        page.or_else(|| self.blocks.values().min_by_key(|damage| damage.page).cloned())
    }
}

type Batch = Vec<(Entry, Option<Charset>)>;

/// Verifies every extent and block that `find` passes to its argument.
pub(super) fn verify_all<T>(
    pages: &PageReader,
    find: impl FnOnce(&mut dyn FnMut(Entry, Option<Charset>)) -> T,
) -> (T, Faults) {
    let faults = Mutex::new(Faults::default());
    let verify_batch = |batch: Batch, buffer: &mut Buffer| {
        for (entry, charset) in batch {
            match entry {
                Entry::Block(block) => verify_block(pages, block, charset, buffer, &faults),
                Entry::Extent(extent) => _ = verify(pages, &extent, charset, buffer, &faults),
                _ => {}
            }
        }
    };
    let (sender, receiver) = mpsc::sync_channel::<Batch>(16);
    let receiver = Mutex::new(receiver);
    let work = || {
        let mut buffer = Buffer::default();
        while let Ok(batch) = { receiver.lock().recv() } {
            verify_batch(batch, &mut buffer);
        }
    };
    let found = std::thread::scope(|scope| {
        let sender = sender;
        // A small store is done before threads would have started.
        let mut worker_count = None;
        let start_workers = || {
            (0..thread_count())
                .filter(|_| std::thread::Builder::new().spawn_scoped(scope, work).is_ok())
                .count()
        };
        let (mut batch, mut page_count, mut buffer) = (Batch::new(), 0, Buffer::default());
        let found = find(&mut |entry, charset| {
            page_count += pages.pager.page_size.pages_in(entry.length_bytes()) + 1;
            batch.push((entry, charset));
            if page_count >= BATCH_PAGES {
                page_count = 0;
                match *worker_count.get_or_insert_with(start_workers) {
                    0 => verify_batch(std::mem::take(&mut batch), &mut buffer),
                    _ => drop(sender.send(std::mem::take(&mut batch))),
                }
            }
        });
        verify_batch(batch, &mut buffer);
        found
    });
    (found, faults.into_inner())
}

/// What an error says is wrong with a page.
pub(super) fn reason_of(error: &Error) -> &'static str {
    error.damage().map_or("the disk cannot read the page", |damage| damage.reason)
}

/// An error in reading a page, as a finding.
pub(crate) fn damage_of(error: &Error) -> Damage {
    error
        .damage()
        .cloned()
        .unwrap_or_else(|| Damage::new(error.page().unwrap_or(0), reason_of(error)))
}

fn verify_block(
    pages: &PageReader,
    block: Block,
    charset: Option<Charset>,
    buffer: &mut Buffer,
    faults: &Mutex<Faults>,
) {
    let (mut stored, mut is_sound) = (Vec::with_capacity(block.stored_bytes()), true);
    for extent in &block.extents {
        match verify(pages, extent, None, buffer, faults) {
            Some(payload) => stored.extend_from_slice(payload),
            None => is_sound = false,
        }
    }
    if !is_sound {
        return;
    }
    stored.extend_from_slice(&block.inline);
    let mut bytes = Vec::new();
    let damage = match expand_block(pages, &block, &stored, &mut bytes) {
        Ok(())
            if charset.is_none_or(|set| is_counted_text(set, &bytes, block.char_count.into())) =>
        {
            return;
        }
        Ok(()) => Damage::new(block.extents.first().map_or(0, |it| it.first_page), MISCOUNTED_TEXT),
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            faults.lock().unsupported = Some(error);
            return;
        }
        Err(error) => damage_of(&error),
    };
    faults.lock().blocks.insert(block, damage);
}

/// Returns the extent's bytes if its pages are sound.
fn verify<'a>(
    pages: &PageReader,
    extent: &Extent,
    charset: Option<Charset>,
    buffer: &'a mut Buffer,
    faults: &Mutex<Faults>,
) -> Option<&'a [u8]> {
    let page_bytes = pages.pager.page_size.bytes();
    let length = extent.checksums.len() * page_bytes;
    if buffer.len() < length {
        *buffer = Buffer::zeroed(length);
    }
    let buffer = &mut buffer[..length];
    let is_read = pages.read_unverified(extent.first_page, buffer).is_ok();
    let references = || {
        extent.pages().zip(&extent.checksums).map(|(page, sum)| PageRef { page, checksum: *sum })
    };
    let mut is_sound = true;
    for (reference, bytes) in references().zip(buffer.chunks_exact_mut(page_bytes)) {
        let read = if is_read { Ok(()) } else { pages.read_unverified(reference.page, bytes) };
        let reason = match read {
            Ok(()) if checksum(bytes) == reference.checksum => continue,
            Ok(()) => "checksum mismatch",
            Err(error) => reason_of(&error),
        };
        is_sound = false;
        faults.lock().pages.insert(reference, reason);
    }
    pages.count_payload(extent.checksums.len());
    let payload = &buffer[extent.skip_bytes.into()..][..extent.length_bytes as usize];
    if is_sound
        && charset
            .is_some_and(|charset| !is_counted_text(charset, payload, extent.char_count.into()))
    {
        faults.lock().pages.extend(references().map(|reference| (reference, MISCOUNTED_TEXT)));
    }
    is_sound.then_some(payload)
}
