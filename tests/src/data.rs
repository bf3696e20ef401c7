//! Values to store.

use lobstore::{Locator, Store};

/// The same bytes for the same seed.
pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Stores `unit` repeated up to `length_bytes` under `key`. Sharing makes that quick and small.
pub fn shared_value(store: &Store, key: &str, unit: &[u8], length_bytes: u64) -> Locator {
    store.put(key, unit).unwrap();
    loop {
        let value = store.get(key).unwrap();
        if value.len() == length_bytes {
            return value;
        }
        store.set(key, value.concat(&value).unwrap().slice(..length_bytes)).unwrap();
    }
}
