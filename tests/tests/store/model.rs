//! Random work on several keys, against `Vec<u8>`, with fsck after each commit.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use lobstore::{Locator, ReadMode, Snapshot, Store, Transaction, ValueSettings};
use lobstore_tests::{Scratch, any_settings, assert_clean, codecs, patchy_bytes, random_bytes};

type Model = BTreeMap<String, Vec<u8>>;

const KEYS: [&str; 5] = ["a", "a/b", "b", "c", "d"];
/// At the smallest page size, level 2 starts near 1.3 MiB.
const LONGEST_BYTES: usize = 7 << 20;

struct Run {
    rng: Rng,
    /// Makes new bytes from a seed.
    bytes_of: fn(u64, usize) -> Vec<u8>,
    model: Model,
    held: Vec<(Locator, Vec<u8>)>,
    /// Each change of level seen on one key, as from and to.
    crossings: BTreeSet<(u8, u8)>,
}

impl Run {
    fn length(&mut self) -> usize {
        let limit = self.rng.choice([3, 100, 2000, 2000, 9000, 70_000, 600_000, 4 << 20]).unwrap();
        self.rng.usize(..limit)
    }

    fn range_in(&mut self, length: usize) -> (usize, usize) {
        let start = match self.rng.u8(..4) {
            0 => self.length().min(length),
            _ => self.rng.usize(..=length),
        };
        (start, if self.rng.bool() { (start + self.length()).min(length) } else { length })
    }

    /// New bytes, or a range of a stored blob or of a locator held from earlier.
    fn value(&mut self, snapshot: &Snapshot, model: &Model) -> (Locator, Vec<u8>) {
        let source = match self.rng.u8(..3) {
            0 => self
                .rng
                .choice(model)
                .map(|(key, bytes)| (snapshot.get(key).unwrap(), bytes.clone())),
            1 => self.rng.choice(&self.held).cloned(),
            _ => None,
        };
        let Some((locator, bytes)) = source else {
            let bytes = (self.bytes_of)(self.rng.u64(..), self.length());
            return (bytes.clone().into(), bytes);
        };
        let (start, end) = self.range_in(bytes.len());
        (locator.slice(start as u64..end as u64), bytes[start..end].to_vec())
    }

    fn change(&mut self, transaction: &mut Transaction, model: &mut Model) {
        let (key, other) = (self.rng.choice(KEYS).unwrap(), self.rng.choice(KEYS).unwrap());
        let (value, new) = self.value(transaction, model);
        let Some(mut bytes) = model.remove(key).filter(|bytes| bytes.len() < LONGEST_BYTES) else {
            transaction.put(key, value.reader()).unwrap();
            model.insert(key.into(), new);
            return;
        };
        let (start, end) = self.range_in(bytes.len());
        let (outcome, replaced, new) = match self.rng.u8(..12) {
            0 => (transaction.set(key, value), 0..bytes.len(), new),
            1 | 2 => (transaction.append(key, value), bytes.len()..bytes.len(), new),
            3 => (transaction.prepend(key, value), 0..0, new),
            4 | 5 => (transaction.insert_at(key, start as u64, value), start..start, new),
            6 => (transaction.cut(key, start as u64..end as u64), start..end, vec![]),
            7 => {
                let end = bytes.len().min(start + new.len());
                (transaction.overwrite(key, start as u64, value), start..end, new)
            }
            8 => (transaction.truncate(key, start as u64), start..bytes.len(), vec![]),
            9 => {
                model.insert(other.into(), bytes.clone());
                (transaction.copy(key, other), 0..0, vec![])
            }
            10 => {
                model.insert(other.into(), bytes);
                return transaction.rename(key, other).unwrap();
            }
            _ => return assert!(transaction.delete(key).unwrap()),
        };
        outcome.unwrap();
        bytes.splice(replaced, new);
        assert!(transaction.get(key).unwrap().to_vec().unwrap() == bytes, "uncommitted {key}");
        if self.rng.u8(..5) == 0 {
            self.held.push((transaction.get(key).unwrap(), bytes.clone()));
        }
        model.insert(key.into(), bytes);
    }

    fn transact(&mut self, store: &Store) {
        let level_of = |key| store.blob(key).unwrap().map(|blob| blob.level());
        let levels_before = KEYS.map(level_of);
        let (mut transaction, mut model) = (store.begin().unwrap(), self.model.clone());
        for _ in 0..self.rng.usize(1..4) {
            self.change(&mut transaction, &mut model);
        }
        assert_holds(&transaction, &model);
        if self.rng.u8(..6) > 0 {
            transaction.commit().unwrap();
            self.model = model;
        }
        self.crossings.extend(
            levels_before.into_iter().zip(KEYS.map(level_of)).filter_map(|(a, b)| a.zip(b)),
        );
    }

    fn step(&mut self, scratch: &mut Scratch) {
        match self.rng.u8(..16) {
            0 => {
                let compaction = scratch.compact().unwrap();
                assert!(compaction.file_bytes_after <= compaction.file_bytes_before);
            }
            1 => {
                // A locator of an uncommitted value would keep the old handle the writer.
                self.held.clear();
                let (key, bytes) = self.model.first_key_value().unzip();
                self.held.extend(key.map(|key| scratch.get(key).unwrap()).zip(bytes.cloned()));
                scratch.reopen();
            }
            2 | 3 => {
                let value = self.value(&scratch.snapshot().unwrap(), &self.model.clone());
                self.held.push(value);
            }
            _ => self.transact(scratch),
        }
        while self.held.len() > 3 {
            let (locator, bytes) = self.held.swap_remove(self.rng.usize(..self.held.len()));
            assert!(locator.to_vec().unwrap() == bytes, "a held locator changed");
        }
        assert_holds(&scratch.snapshot().unwrap(), &self.model);
        assert_clean(scratch);
    }
}

fn assert_holds(snapshot: &Snapshot, model: &Model) {
    let stored = snapshot.list("").map(|item| {
        let (name, blob) = item.unwrap();
        (String::from_utf8(name.key().unwrap().to_vec()).unwrap(), blob.data().to_vec().unwrap())
    });
    assert!(stored.collect::<Model>() == *model, "the store differs from the model");
}

fn run_seeds(read_mode: ReadMode, seeds: std::ops::Range<u64>) {
    let mut crossings = BTreeSet::new();
    for seed in seeds {
        println!("seed {seed}");
        let mut scratch = Scratch::small(read_mode);
        let empty = assert_clean(&scratch).pages;
        let mut run = Run {
            rng: Rng::with_seed(seed),
            bytes_of: random_bytes,
            model: Model::new(),
            held: vec![],
            crossings,
        };
        for _ in 0..250 {
            run.step(&mut scratch);
        }
        run.held.clear();
        for key in KEYS {
            assert_eq!(scratch.delete(key).unwrap(), run.model.contains_key(key));
        }
        let pages = assert_clean(&scratch).pages;
        assert_eq!(pages.total() - pages.free, empty.total() - empty.free, "{pages:?}");
        crossings = run.crossings;
    }
    for crossing in [(0, 1), (1, 2), (0, 2), (2, 1), (1, 0), (2, 0)] {
        assert!(crossings.contains(&crossing), "no blob went {crossing:?}");
    }
}

#[test]
fn mapped_store_matches_the_model() {
    run_seeds(ReadMode::Mapped, 0..3);
}

#[test]
fn positional_store_matches_the_model() {
    run_seeds(ReadMode::Positional, 3..6);
}

/// Each new value gets the settings that `choose` gives, so edits join values of all of them.
fn run_compressed(read_mode: ReadMode, seed: u64, choose: fn(&mut Rng) -> ValueSettings) {
    let (mut scratch, rng) = (Scratch::small(read_mode), Rng::with_seed(seed));
    let (model, held, crossings) = Default::default();
    let mut run = Run { rng, bytes_of: patchy_bytes, model, held, crossings };
    for step in 0..200 {
        if step % 4 == 0 {
            scratch.set_default_settings(choose(&mut run.rng)).unwrap();
        }
        run.step(&mut scratch);
    }
    run.held.clear();
    KEYS.into_iter().for_each(|key| _ = scratch.delete(key).unwrap());
    let pages = assert_clean(&scratch).pages;
    assert_eq!((pages.payload, pages.pointer, pages.lost), (0, 0, 0));
}

#[test]
fn compressed_with_lz4_it_matches_the_model() {
    run_compressed(ReadMode::Mapped, 6, |_| codecs()[0]);
}

#[test]
fn compressed_with_zstd_it_matches_the_model() {
    run_compressed(ReadMode::Positional, 7, |_| codecs()[1]);
}

#[test]
fn compressed_in_all_ways_at_once_it_matches_the_model() {
    run_compressed(ReadMode::Mapped, 8, any_settings);
    run_compressed(ReadMode::Positional, 9, any_settings);
}
