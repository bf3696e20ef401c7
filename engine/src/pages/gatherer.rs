//! Joining the writes of small values into few large ones.

use std::ops::Range;
use std::sync::{Arc, Weak};

use super::{Lease, Pager};
use crate::error::Result;
use crate::sync::Mutex;

/// A longer write is cheap enough by itself, and is not worth a copy.
pub(crate) const LONGEST_GATHERED_BYTES: usize = 128 << 10;
const BUFFER_BYTES: usize = 1 << 20;

/// Payload pages of one transaction that are not in the file yet. It must be flushed before
/// anything reads or commits them.
pub(crate) struct Gatherer {
    pager: Arc<Pager>,
    waiting: Mutex<Waiting>,
}

#[derive(Default)]
struct Waiting {
    /// The consecutive pages that `bytes` are for.
    pages: Range<u64>,
    bytes: Vec<u8>,
    /// Weak, so that a value that is replaced or rolled back frees its pages at once.
    leases: Vec<Weak<Lease>>,
}

impl Gatherer {
    pub fn new(pager: &Arc<Pager>) -> Self {
        Self { pager: pager.clone(), waiting: Mutex::default() }
    }

    /// Takes `bytes` for the pages of `lease`, and pads the last with zeros.
    pub fn write(&self, lease: &Arc<Lease>, bytes: &[u8]) -> Result<()> {
        self.pager.check_process()?;
        let waiting = &mut *self.waiting.lock();
        if waiting.pages.end != lease.pages.start || waiting.bytes.len() >= BUFFER_BYTES {
            self.write_out(waiting)?;
        }
        if waiting.leases.is_empty() {
            waiting.pages.start = lease.pages.start;
        }
        waiting.pages.end = lease.pages.end;
        waiting.leases.push(Arc::downgrade(lease));
        waiting.bytes.extend_from_slice(bytes);
        waiting.bytes.resize(self.offset_in(waiting, lease.pages.end), 0);
        Ok(())
    }

    /// After an error the pages still wait, so it can be tried again.
    pub fn flush(&self) -> Result<()> {
        self.pager.check_process()?;
        self.write_out(&mut self.waiting.lock())
    }

    fn write_out(&self, waiting: &mut Waiting) -> Result<()> {
        // The pages of a lease that has ended may be somebody else's by now.
        let live: Vec<_> = waiting.leases.iter().filter_map(Weak::upgrade).collect();
        for run in live.chunk_by(|lease, next| lease.pages.end == next.pages.start) {
            let pages = run[0].pages.start..run[run.len() - 1].pages.end;
            let bytes = self.offset_in(waiting, pages.start)..self.offset_in(waiting, pages.end);
            self.pager.write(pages.start, &waiting.bytes[bytes])?;
        }
        waiting.leases.clear();
        waiting.bytes.clear();
        Ok(())
    }

    fn offset_in(&self, waiting: &Waiting, page: u64) -> usize {
        (page - waiting.pages.start) as usize * self.pager.page_size.bytes()
    }
}
