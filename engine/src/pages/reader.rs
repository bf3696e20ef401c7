//! The one way to a page's bytes, which is through its checksum (invariant 5).

use std::io;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use lobstore_format::{Header, PageKind, PageRef, checksum};

use super::cache::PageCache;
use super::chunk::PinnedMap;
use super::pins::Pin;
use super::{Chunk, Holds, Pager};
use crate::error::{Error, Result};
use crate::file::Buffer;
use crate::progress::Progress;

const PAST_THE_END: &str = "the page lies past the end of the file";

/// How a reader that has a map gets at bytes. Any other copies them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fetch {
    InPlace,
    /// In place, with the kernel reading far ahead.
    Sweep,
    Copy,
}

struct Maps {
    plain: Arc<PinnedMap>,
    sweeping: Arc<PinnedMap>,
}

/// Reads pages that its holds keep from reuse.
pub(crate) struct PageReader {
    pub pager: Arc<Pager>,
    pub holds: Holds,
    /// Pages from here on are not part of the commit, or not in the file.
    page_limit: u64,
    mapped: Option<Maps>,
    pub cache: PageCache,
    /// A reader for one pass over the store gives up at the first outage, where it would otherwise
    /// wait out the retries of every page. Other readers have `None`, and try again.
    outage: Option<OnceLock<Error>>,
    /// Counts what such a reader reads, and can make it give up too.
    progress: Option<Progress>,
}

impl PageReader {
    fn new(pager: &Arc<Pager>, holds: Holds, page_limit: u64, mapped: Option<Maps>) -> Self {
        let cache = PageCache::new(pager.page_size);
        Self {
            pager: pager.clone(),
            holds,
            page_limit,
            mapped,
            cache,
            outage: None,
            progress: None,
        }
    }

    pub(super) fn of_commit(
        pager: &Arc<Pager>,
        page_count: u64,
        pin: Arc<Pin>,
    ) -> Result<Arc<Self>> {
        // Touching a map past the end of a cut-off file would raise a signal.
        let page_limit = page_count.min(pager.page_size.pages_in(pager.file_bytes()?));
        let map = || pager.storage.map(pager.page_size.offset_of(page_limit));
        let pinned = |mapping| Arc::new(PinnedMap { mapping, _pin: pin.clone() });
        let mapped = pager
            .is_mapped
            .then(map)
            .flatten()
            .map(|mapping| Maps { sweeping: pinned(mapping.for_sweeps()), plain: pinned(mapping) });
        Ok(Arc::new(Self::new(pager, Holds::of_pin(pin), page_limit, mapped)))
    }

    /// A reader of pages that may be uncommitted, and so are never exposed through the map.
    pub fn of_drafts(pager: &Arc<Pager>, holds: Holds) -> Arc<Self> {
        Arc::new(Self::new(pager, holds, pager.page_size.max_page_count(), None))
    }

    /// A reader of the same pages for one pass over the store, with positional reads.
    pub fn unmapped(&self, progress: Option<&Progress>) -> Arc<Self> {
        let reader = Self::new(&self.pager, self.holds.clone(), self.page_limit, None);
        Arc::new(Self { outage: Some(OnceLock::new()), progress: progress.cloned(), ..reader })
    }

    /// Fails if this reader has given up, so that its failed reads are not taken for damage.
    pub fn check_reachable(&self) -> Result<()> {
        self.pager.check_process()?;
        self.progress.iter().try_for_each(Progress::check)?;
        self.outage.as_ref().and_then(OnceLock::get).cloned().map_or(Ok(()), Err)
    }

    /// No sound tree has more pages than this.
    pub fn page_limit(&self) -> u64 {
        self.page_limit
    }

    /// The bytes of `pages`, or of those before the end of the file. Nobody has checked them.
    fn unverified(&self, pages: Range<u64>, fetch: Fetch) -> Result<Chunk> {
        let pager = &self.pager;
        pager.check_process()?;
        if pages.start >= self.page_limit {
            return Err(pager.damaged(pages.start, PAST_THE_END));
        }
        let start = pager.page_size.offset_of(pages.start);
        let end = pager.page_size.offset_of(pages.end.min(self.page_limit));
        if let Some(maps) = self.mapped.as_ref().filter(|_| fetch != Fetch::Copy) {
            let map = if fetch == Fetch::Sweep { &maps.sweeping } else { &maps.plain };
            return Ok(Chunk::mapped(map.clone(), start as usize..end as usize));
        }
        let mut bytes = Buffer::zeroed((end - start) as usize);
        self.read_unverified(pages.start, &mut bytes)?;
        Ok(Chunk::buffered(bytes))
    }

    /// Fills `buffer` with whole pages, for a checker that verifies them itself.
    pub fn read_unverified(&self, first_page: u64, buffer: &mut [u8]) -> Result<()> {
        let pager = &self.pager;
        if first_page + pager.page_size.pages_in(buffer.len() as u64) > self.page_limit {
            return Err(pager.damaged(first_page, PAST_THE_END));
        }
        self.check_reachable()?;
        self.progress.iter().try_for_each(|progress| progress.advance(buffer.len() as u64))?;
        let outcome = pager.storage.read_at(pager.page_size.offset_of(first_page), buffer);
        let outcome = outcome.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => pager.damaged(first_page, PAST_THE_END),
            _ => Error::unreadable(error, first_page, &pager.name),
        });
        outcome.inspect_err(|error| {
            if let Some(outage) = self.outage.as_ref().filter(|_| error.is_outage()) {
                outage.get_or_init(|| error.clone());
            }
        })
    }

    pub fn count_payload(&self, page_count: usize) {
        self.pager.tally.payload_pages_read.fetch_add(page_count as u64, Relaxed);
    }

    /// Whole payload pages, as far as they verify. It fails if the first does not.
    pub fn payload(&self, first_page: u64, checksums: &[u32], fetch: Fetch) -> Result<Chunk> {
        let page_bytes = self.pager.page_size.bytes();
        let bytes = match self.unverified(first_page..first_page + checksums.len() as u64, fetch) {
            // The disk does not say which page it failed on.
            Err(_) if checksums.len() > 1 => self.unverified(first_page..first_page + 1, fetch)?,
            bytes => bytes?,
        };
        let pages = bytes.chunks_exact(page_bytes).zip(checksums);
        let sound_count = pages.take_while(|(page, expected)| checksum(page) == **expected).count();
        if sound_count == 0 {
            return Err(self.pager.damaged(first_page, "checksum mismatch"));
        }
        self.count_payload(sound_count);
        Ok(bytes.narrowed(0..sound_count * page_bytes))
    }

    /// A page with a header, for a caller that verifies the part which it uses.
    pub(super) fn unverified_structure(&self, page: u64) -> Result<Chunk> {
        self.pager.tally.structure_pages_read.fetch_add(1, Relaxed);
        self.unverified(page..page + 1, Fetch::InPlace)
    }

    /// Has the storage fetch `runs` of pages, without waiting for them.
    pub fn prefetch(&self, mut runs: Vec<Range<u64>>) {
        runs.sort_unstable_by_key(|pages| pages.start);
        runs.dedup_by(|next, run| {
            let is_joined = next.start <= run.end;
            run.end = if is_joined { run.end.max(next.end) } else { run.end };
            is_joined
        });
        let offset_of = |page: u64| self.pager.page_size.offset_of(page.min(self.page_limit));
        let ranges = runs.into_iter().map(|pages| offset_of(pages.start)..offset_of(pages.end));
        ranges
            .filter(|range| !range.is_empty())
            .for_each(|range| self.pager.storage.prefetch(range));
    }

    /// A whole page that has a header.
    pub fn structure(&self, reference: PageRef, kind: PageKind) -> Result<(Header, Chunk)> {
        // A pointer page is decoded at once, and in the map it would stay resident behind a scan.
        let fetch = if kind == PageKind::Pointer { Fetch::Copy } else { Fetch::InPlace };
        let bytes = self.unverified(reference.page..reference.page + 1, fetch)?;
        self.pager.tally.structure_pages_read.fetch_add(1, Relaxed);
        let header =
            Header::verify(&bytes, reference).map_err(self.pager.malformed(reference.page))?;
        if header.kind != kind {
            return Err(self.pager.damaged(reference.page, "the page is of the wrong kind"));
        }
        Ok((header, bytes))
    }
}
