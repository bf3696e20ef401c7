//! Keeps a long scan from growing the process's resident set.

use super::Chunk;
use crate::file::{HUGE_PAGE_BYTES, Mapping};

/// A fault can map a whole huge page, so residency is tracked in units of one.
const REGION_BYTES: usize = HUGE_PAGE_BYTES;
/// Regions touched before all are released. A scan shorter than this releases nothing, so that
/// small reads keep their pages mapped.
const RESIDENT_REGIONS: usize = 8;
/// Each release interrupts the other threads, so one also covers the regions between two that are
/// this close. Those are mostly the shares of the same scan's other threads.
const BRIDGED_REGIONS: usize = 8;

/// The regions of a map that a scan has touched.
#[derive(Default)]
pub(crate) struct Residency {
    mapping: Option<Mapping>,
    regions: Vec<usize>,
    is_long: bool,
}

impl Residency {
    /// Starts as part of a long scan, which releases whatever it touches.
    pub fn of_long_scan() -> Self {
        Self { mapping: None, regions: Vec::new(), is_long: true }
    }

    /// Notes that `chunk` is about to be read, and releases what earlier ones made resident.
    pub fn advance(&mut self, chunk: &Chunk) {
        let Some((mapping, range)) = chunk.place_in_map() else { return };
        if self.mapping.as_ref().is_none_or(|known| !known.is_same(mapping)) {
            self.release();
            self.mapping = Some(mapping.clone());
        }
        let touched = range.start / REGION_BYTES..range.end.div_ceil(REGION_BYTES);
        // The release comes first, since the read brings back every region that the chunk touches.
        if self.regions.len() >= RESIDENT_REGIONS
            && touched.clone().any(|region| !self.regions.contains(&region))
        {
            self.is_long = true;
            self.release();
        }
        for region in touched {
            if !self.regions.contains(&region) {
                self.regions.push(region);
            }
        }
    }

    fn release(&mut self) {
        if let Some(mapping) = self.mapping.as_ref().filter(|_| self.is_long) {
            self.regions.sort_unstable();
            for run in self.regions.chunk_by(|before, after| after - before <= BRIDGED_REGIONS) {
                mapping.release(run[0] * REGION_BYTES..(run[run.len() - 1] + 1) * REGION_BYTES);
            }
        }
        self.regions.clear();
    }
}

impl Drop for Residency {
    fn drop(&mut self) {
        self.release();
    }
}
