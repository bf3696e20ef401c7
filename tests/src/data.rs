//! Values to store.

use lobstore::{Compression, Locator, Store, ValueSettings};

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

/// Lines of a log, which compress about sixfold. The same for the same seed.
pub fn log_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut line = || {
        let page = rng.choice(["index", "about", "photos/cat", "search?q=lob"]).unwrap();
        let (client, size) = (rng.u8(..), rng.u16(..));
        format!(
            "10.0.0.{client} \"GET /{page}.html HTTP/1.1\" 200 {size} \"Mozilla/5.0 (X11; Linux)\"\n"
        )
    };
    let lines: Vec<String> = std::iter::repeat_with(&mut line).take(length / 60 + 1).collect();
    lines.concat().as_bytes()[..length].to_vec()
}

/// Stretches of log, of random bytes, of one byte and of zeros, each of any length.
pub fn patchy_bytes(seed: u64, length: usize) -> Vec<u8> {
    let (mut rng, mut bytes) = (fastrand::Rng::with_seed(seed), Vec::new());
    while bytes.len() < length {
        let count = rng.usize(1..300_000).min(length - bytes.len());
        bytes.extend(match rng.u8(..6) {
            0 => random_bytes(rng.u64(..), count),
            1 => vec![0; count],
            2 => vec![b'x'; count],
            _ => log_bytes(rng.u64(..), count),
        });
    }
    bytes
}

/// The settings that ask for LZ4 and for Zstandard.
pub fn codecs() -> [ValueSettings; 2] {
    [Compression::Lz4, Compression::Zstd].map(|codec| ValueSettings::new().with_compression(codec))
}

/// No compression, or either codec.
pub fn any_settings(rng: &mut fastrand::Rng) -> ValueSettings {
    codecs().get(rng.usize(..3)).copied().unwrap_or(ValueSettings::PLAIN)
}
