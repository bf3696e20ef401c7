//! Reading all payload on several threads, to find the pages that fail their checksums.

use std::collections::BTreeMap;
use std::sync::mpsc;

use lobstore_format::{Extent, PageRef, checksum};
use parking_lot::Mutex;

use crate::charset::Charset;
use crate::commit::owners::{MISCOUNTED_TEXT, is_counted_text};
use crate::error::{Damage, Error};
use crate::file::Buffer;
use crate::pages::PageReader;
use crate::threads::thread_count;

/// Pages handed to a thread at a time.
const BATCH_PAGES: usize = 512;

/// Why each page failed. The key includes the checksum that was expected of it.
pub(super) type BadPages = BTreeMap<PageRef, &'static str>;
type Batch = Vec<(Extent, Option<Charset>)>;

/// Verifies every extent that `find` passes to its argument.
pub(super) fn verify_all<T>(
    pages: &PageReader,
    find: impl FnOnce(&mut dyn FnMut(&Extent, Option<Charset>)) -> T,
) -> (T, BadPages) {
    let bad_pages = Mutex::new(BadPages::new());
    let verify_batch = |batch: Batch, buffer: &mut Buffer| {
        batch
            .iter()
            .for_each(|(extent, charset)| verify(pages, extent, *charset, buffer, &bad_pages));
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
        let found = find(&mut |extent, charset| {
            batch.push((extent.clone(), charset));
            page_count += extent.checksums.len();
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
    (found, bad_pages.into_inner())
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

fn verify(
    pages: &PageReader,
    extent: &Extent,
    charset: Option<Charset>,
    buffer: &mut Buffer,
    bad_pages: &Mutex<BadPages>,
) {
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
        bad_pages.lock().insert(reference, reason);
    }
    pages.count_payload(extent.checksums.len());
    let payload = &buffer[extent.skip_bytes.into()..][..extent.length_bytes as usize];
    if is_sound
        && charset
            .is_some_and(|charset| !is_counted_text(charset, payload, extent.char_count.into()))
    {
        bad_pages.lock().extend(references().map(|reference| (reference, MISCOUNTED_TEXT)));
    }
}
