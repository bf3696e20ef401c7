//! What keeps pages from reuse: pins for committed ones, leases for drafts.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Space;
use super::pins::Pin;

/// A run of pages set aside for writing. The file records nothing of it, so a crash frees it; and
/// so does dropping it, unless a commit has adopted the pages.
pub(crate) struct Lease {
    pub(super) space: Arc<Space>,
    pub pages: Range<u64>,
    /// No commit before this one can reach the pages.
    pub born: u64,
    /// The drafts that a pointer page in this lease refers to.
    pub(super) children: OnceLock<Vec<Arc<Lease>>>,
}

impl Lease {
    /// Keeps `children` for as long as this lease, whose page is written once.
    pub fn hold(&self, children: Vec<Arc<Lease>>) {
        self.children.get_or_init(|| children);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.space.end_lease(&self.pages);
    }
}

/// All that some tree needs in order to stay readable.
#[derive(Clone, Default)]
pub(crate) struct Holds {
    pins: Vec<Arc<Pin>>,
    pub leases: Vec<Arc<Lease>>,
}

impl Holds {
    pub(super) fn of_pin(pin: Arc<Pin>) -> Self {
        Self { pins: vec![pin], leases: Vec::new() }
    }

    pub fn add(&mut self, mut other: Self) {
        self.add_pins_of(&other);
        self.leases.append(&mut other.leases);
    }

    pub fn add_pins_of(&mut self, other: &Self) {
        for pin in &other.pins {
            if let Err(index) = self.pins.binary_search_by_key(&pin.commit, |held| held.commit) {
                self.pins.insert(index, pin.clone());
            }
        }
    }
}
