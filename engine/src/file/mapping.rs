//! A read-only memory map of the store's file.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use memmap2::{Advice, MmapOptions, MmapRaw};

/// The kernel can cache and map this much of a file as one unit, if it is aligned.
pub(crate) const HUGE_PAGE_BYTES: usize = 2 << 20;
/// What the kernel reads when a sweep misses its cache.
pub(crate) const SWEEP_AHEAD_BYTES: usize = 2 * HUGE_PAGE_BYTES;

/// A read-only map of a store's file, as [`Storage::map`](crate::Storage::map) returns it.
///
/// Only the crate's own file storage can make one; a wrapper passes it on.
#[derive(Clone, Debug)]
pub struct Mapping {
    map: Arc<MmapRaw>,
    /// Advice holds for all who read through a map, so sweeps have one of their own.
    sweep_map: Arc<MmapRaw>,
}

impl Mapping {
    /// Maps `length_bytes`, which may reach past the end of the file to allow for growth.
    pub(super) fn new(file: &File, length_bytes: usize) -> io::Result<Self> {
        let new_map = || MmapOptions::new().len(length_bytes).map_raw_read_only(file).map(Arc::new);
        let (map, sweep_map) = (new_map()?, new_map()?);
        // A kernel that refuses the advice only reads more slowly.
        let _ = sweep_map.advise(Advice::Sequential);
        #[cfg(target_os = "linux")]
        let _ = sweep_map.advise(Advice::HugePage);
        Ok(Self { map, sweep_map })
    }

    /// The same bytes, which the kernel fetches in huge pages. With its usual read-ahead, two
    /// threads look like random readers: they wait twice as long for a cold file, and leave it
    /// cached in small pages, which slow every later scan.
    pub(crate) fn for_sweeps(&self) -> Self {
        Self { map: self.sweep_map.clone(), sweep_map: self.sweep_map.clone() }
    }

    pub(crate) fn len(&self) -> usize {
        self.map.len()
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.map, &other.map)
    }

    /// The bytes of `range`. Callers pass only committed pages of a pinned commit (invariant 3).
    pub(crate) fn bytes(&self, range: Range<usize>) -> &[u8] {
        assert!(range.start <= range.end && range.end <= self.len(), "range outside the map");
        // SAFETY: the range lies inside the map, which lives as long as `self`. No lobstore
        // process writes or cuts off a page of a pinned commit, so the bytes stay as they are
        // while borrowed. Other programs that change the file are outside what we promise.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().add(range.start), range.len()) }
    }

    /// Takes `range` out of the process's resident set. The kernel's cache keeps the data.
    pub(crate) fn release(&self, range: Range<usize>) {
        let length = range.end.min(self.len()).saturating_sub(range.start);
        #[cfg(unix)]
        if length > 0 {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: the range lies inside the map. The map is shared and read-only, so the
            // kernel brings back the same bytes on the next access and no borrower sees a change.
            // A failure only leaves the pages resident.
            let _ = unsafe { self.map.unchecked_advise_range(advice, range.start, length) };
        }
    }
}
