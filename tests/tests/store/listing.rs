//! Listing by prefix, range and folder, from both ends, with a transaction's changes on top.

use std::collections::BTreeMap;
use std::ops::Bound;

use fastrand::Rng;
use lobstore::{Blobs, Listed, ReadMode, Snapshot};
use lobstore_tests::{Scratch, work_of};

type Model = BTreeMap<Vec<u8>, u64>;

fn key(rng: &mut Rng, most_bytes: usize) -> Vec<u8> {
    (0..rng.usize(..=most_bytes)).map(|_| rng.choice([0, b'/', b'a', 255]).unwrap()).collect()
}

/// Takes from either end at random.
fn assert_lists<'a>(
    rng: &mut Rng,
    mut blobs: Blobs,
    mut expected: impl DoubleEndedIterator<Item = (&'a Vec<u8>, &'a u64)>,
) {
    let back_share = rng.choice([0.0, 0.5, 1.0]).unwrap();
    loop {
        let (got, wanted) = match rng.f64() < back_share {
            true => (blobs.next_back(), expected.next_back()),
            false => (blobs.next(), expected.next()),
        };
        let got =
            got.map(Result::unwrap).map(|(name, blob)| (name.key().unwrap().to_vec(), blob.len()));
        assert_eq!(got, wanted.map(|(key, length)| (key.clone(), *length)));
        if got.is_none() {
            return assert!(blobs.next().is_none() && blobs.next_back().is_none());
        }
    }
}

fn assert_agrees(rng: &mut Rng, snapshot: &Snapshot, model: &Model) {
    let (prefix, from, until) = (key(rng, 2), key(rng, 4), key(rng, 4));
    let under = || model.iter().filter(|(key, _)| key.starts_with(&prefix));
    assert_lists(rng, snapshot.list(&prefix), under());
    let narrowed = snapshot.list(&prefix).starting_at(&from).ending_before(&until);
    assert_lists(rng, narrowed, under().filter(|(key, _)| (&from..&until).contains(key)));
    let bound = |rng: &mut Rng, key: Vec<u8>| {
        rng.choice([Bound::Included(key.clone()), Bound::Excluded(key), Bound::Unbounded]).unwrap()
    };
    let range = (bound(rng, from.clone()), bound(rng, until));
    let inside = model.iter().filter(|(key, _)| std::ops::RangeBounds::contains(&range, *key));
    assert_lists(rng, snapshot.list_range(range.clone()), inside);

    let delimiter = rng.choice([&b"/"[..], b"\xFF", b"a/"]).unwrap();
    let mut expected: Vec<_> = under()
        .map(|(key, _)| {
            let at =
                key[prefix.len()..].windows(delimiter.len()).position(|part| part == delimiter);
            at.map_or((key.clone(), false), |at| {
                (key[..prefix.len() + at + delimiter.len()].to_vec(), true)
            })
        })
        .collect();
    expected.dedup();
    let listed = snapshot.list_folder(&prefix, delimiter).map(|item| match item.unwrap() {
        Listed::Blob(name, _) => (name.key().unwrap().to_vec(), false),
        Listed::Folder(folder) => (folder, true),
        other => panic!("{other:?}"),
    });
    assert_eq!(listed.collect::<Vec<_>>(), expected);
    assert_eq!(snapshot.contains(&from).unwrap(), model.contains_key(&from));
}

#[test]
fn every_listing_agrees_with_an_ordered_map() {
    let (store, mut rng, mut model) =
        (Scratch::small(ReadMode::Mapped), Rng::with_seed(1), Model::new());
    for _ in 0..12 {
        let mut transaction = store.begin().unwrap();
        transaction.insert("no key lists this").unwrap();
        for _ in 0..25 {
            for _ in 0..rng.usize(..60) {
                let (key, length) = (key(&mut rng, 6), rng.u64(..1500));
                transaction.set(&key, vec![0; length as usize]).unwrap();
                model.insert(key, length);
            }
            let mut doomed: Vec<_> = model
                .range(key(&mut rng, 6)..)
                .take(rng.usize(..30))
                .map(|(key, _)| key.clone())
                .collect();
            rng.shuffle(&mut doomed);
            for key in doomed.into_iter().chain([key(&mut rng, 3)]) {
                assert_eq!(transaction.delete(&key).unwrap(), model.remove(&key).is_some());
            }
            assert_agrees(&mut rng, &transaction, &model);
        }
        transaction.commit().unwrap();
        assert_agrees(&mut rng, &store.snapshot().unwrap(), &model);
    }
}

fn numbered(count: u64) -> Scratch {
    let store = Scratch::small(ReadMode::Mapped);
    let mut transaction = store.begin().unwrap();
    (0..count).for_each(|n| transaction.set(format!("{}/{n:05}", n % 3), vec![0; 200]).unwrap());
    transaction.commit().unwrap();
    store
}

#[test]
fn emptying_a_store_from_one_end_reads_a_few_pages_for_each_key() {
    for next in [Blobs::next, Blobs::next_back] {
        let store = numbered(5000);
        let mut transaction = store.begin().unwrap();
        let work = work_of(&store, || {
            while let Some(entry) = next(&mut transaction.list("")) {
                assert!(transaction.delete(entry.unwrap().0).unwrap());
            }
        });
        assert!(work.pages_read < 5 * 5000, "{work:?}");
        transaction.commit().unwrap();
        assert_eq!(store.list("").unwrap().count(), 0);
    }
}

#[test]
fn a_folder_and_either_end_of_a_range_cost_a_look_up() {
    let store = numbered(5000);
    let work = work_of(&store, || {
        assert_eq!(store.list_folder("", "/").unwrap().count(), 3);
        assert_eq!(store.list("1/").unwrap().rev().take(2).count(), 2);
        assert_eq!(store.list_range("1/02000".."1/02009").unwrap().rev().count(), 3);
    });
    assert!(work.pages_read <= 14, "{work:?}");
}
