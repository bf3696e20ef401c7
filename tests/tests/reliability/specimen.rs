//! A used store whose contents are known, and the ways in which a disk can spoil it.

use std::collections::BTreeSet;

use fastrand::Rng;
use lobstore_format::ROOT_BYTES;
use lobstore_tests::simulation::SimulatedDisk;
use lobstore_tests::{assert_clean, random_bytes};

use crate::layout::{Layout, PAGE_BYTES, bytes_of};
use crate::workload::{LEVEL_2_BYTES, Model, Workload, put_repeated, repeated};

pub struct Specimen {
    pub file: Vec<u8>,
    pub layout: Layout,
    pub model: Model,
    /// The file and the model after each earlier step.
    pub past: Vec<(Vec<u8>, Model)>,
}

pub struct Spoilt {
    pub file: Vec<u8>,
    /// The pages in use that no longer hold what they did.
    pub bad_pages: BTreeSet<u64>,
}

impl Specimen {
    /// It has blobs of levels 0 to 2, shared pages, a catalog of several pages, and stale pages.
    pub fn new(seed: u64) -> Self {
        let disk = SimulatedDisk::holding(Vec::new());
        let (store, mut past) = (disk.open().unwrap(), Vec::new());
        let mut work = Workload::new(seed, "", Model::new(), LEVEL_2_BYTES);
        let unit = random_bytes(seed, 32 << 10).into();
        store.update(|to| put_repeated(to, "tall", &unit, LEVEL_2_BYTES)).unwrap();
        work.model.insert("tall".into(), repeated(&unit, LEVEL_2_BYTES));
        for _ in 0..16 {
            past.push((disk.bytes(), work.model.clone()));
            let (step, model) = work.plan();
            work.take(&store, &step).unwrap();
            work.model = model;
        }
        work.release();
        assert_clean(&store);
        let file = disk.bytes();
        Self { layout: Layout::of(&file), file, model: work.model, past }
    }

    /// Harms the file in one to three places.
    pub fn spoil(&self, rng: &mut Rng) -> Spoilt {
        let mut file = self.file.clone();
        for _ in 0..*rng.choice(&[1, 1, 1, 2, 3]).unwrap() {
            self.harm(&mut file, rng);
        }
        if rng.u8(..8) == 0 {
            file.truncate(rng.usize(1..file.len()));
        }
        let is_changed = |page: &u64| {
            let start = bytes_of(*page).start;
            let used = start..start + if *page < 2 { ROOT_BYTES } else { PAGE_BYTES };
            file.get(used.clone()) != self.file.get(used)
        };
        let bad_pages = self.layout.live_pages.iter().copied().filter(is_changed).collect();
        Spoilt { file, bad_pages }
    }

    fn harm(&self, file: &mut [u8], rng: &mut Rng) {
        let page = match rng.u8(..8) {
            0 => rng.u64(..2),
            1 => *rng.choice(&self.layout.tree_pages).unwrap(),
            2 => rng.u64(..self.layout.page_count),
            _ => *rng.choice(&self.layout.live_pages).unwrap(),
        };
        let place = bytes_of(page);
        match rng.u8(..4) {
            // A lost write leaves what the page held before. An old root is what a crash leaves.
            0 if page >= 2 => {
                let versions = self.past.iter().rev().filter_map(|(old, _)| old.get(place.clone()));
                let older = versions.into_iter().find(|old| **old != self.file[place.clone()]);
                file[place].copy_from_slice(older.unwrap_or(&[0; PAGE_BYTES]));
            }
            1 => file[place].fill(0),
            2 => file.copy_within(bytes_of(rng.u64(2..self.layout.page_count)), place.start),
            _ => {
                let used_bytes = if page < 2 { ROOT_BYTES } else { PAGE_BYTES };
                file[place.start + rng.usize(..used_bytes)] ^= 1 << rng.u8(..8);
            }
        }
    }
}

impl Spoilt {
    pub fn bad_root_count(&self) -> usize {
        self.bad_pages.range(..2).count()
    }
}
