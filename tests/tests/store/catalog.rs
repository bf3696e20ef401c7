//! The catalog against a `BTreeMap`, through splits and merges of every height.

use std::collections::BTreeMap;

use lobstore::{MAX_KEY_BYTES, Snapshot};
use lobstore_tests::{assert_clean, on_both_read_paths, random_bytes};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

fn assert_lists(snapshot: &Snapshot, model: &Model, prefix: &[u8]) {
    let listed = snapshot.list(prefix).map(Result::unwrap);
    let listed =
        listed.map(|(name, blob)| (name.key().unwrap().to_vec(), blob.data().to_vec().unwrap()));
    let expected = model.iter().filter(|(key, _)| key.starts_with(prefix));
    assert!(
        listed.eq(expected.map(|(key, value)| (key.clone(), value.clone()))),
        "prefix {prefix:?}"
    );
}

#[test]
fn random_keys_list_in_order() {
    on_both_read_paths(|store| {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(11), Model::new());
        let short_key = |rng: &mut fastrand::Rng, longest: usize| -> Vec<u8> {
            (0..rng.usize(..=longest)).map(|_| rng.choice([0, b'/', b'a', 0xFF]).unwrap()).collect()
        };
        for round in 0..120 {
            let mut transaction = store.begin().unwrap();
            let deletes_in_ten = if round < 60 { 2 } else { 9 };
            for _ in 0..rng.choice([1, 5, 150]).unwrap() {
                // Long common prefixes make long separators, and so a tall tree.
                let stem = vec![b'a'; rng.choice([0, 0, MAX_KEY_BYTES - 7]).unwrap()];
                let key = [stem, short_key(&mut rng, 7)].concat();
                if rng.u8(..10) < deletes_in_ten {
                    let key = model.range(key.clone()..).next().map_or(key, |(key, _)| key.clone());
                    assert_eq!(transaction.delete(&key).unwrap(), model.remove(&key).is_some());
                } else {
                    let value = random_bytes(round, rng.choice([0, 10, 300, 1952, 5000]).unwrap());
                    transaction.set(&key, &value[..]).unwrap();
                    model.insert(key, value);
                }
            }
            assert_lists(&transaction, &model, &short_key(&mut rng, 2));
            transaction.commit().unwrap();
            assert_lists(&store.snapshot().unwrap(), &model, &short_key(&mut rng, 2));
            assert_clean(store);
        }
        store.update(|all| model.keys().try_for_each(|key| all.delete(key).map(drop))).unwrap();
        assert_eq!(assert_clean(store).pages.catalog, 0);
    });
}

#[test]
fn a_load_larger_than_the_commit_buffer_fills_its_pages() {
    let store = lobstore_tests::Scratch::new();
    let keys = || (0..100_000u32).map(|index| index.wrapping_mul(2_654_435_761).to_be_bytes());
    store.update(|all| keys().try_for_each(|key| all.set(&key, key.repeat(25)))).unwrap();
    let snapshot = store.snapshot().unwrap();
    assert!(keys().all(|key| snapshot.get(&key).unwrap().to_vec().unwrap() == key.repeat(25)));
    assert!(store.file_bytes() < 100_000 * 140, "{}", store.file_bytes());
}
