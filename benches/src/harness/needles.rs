//! Rare needles that nobody picked.

use anyhow::{Result, ensure};
use memchr::memmem;

use super::Input;

const MAX_TRIES: usize = 1_000_000;

/// So many needles of 12 to 30 bytes that occur once before `input` repeats itself, and so many
/// that do not occur. Each is a random run of words, and an absent one has one letter changed.
pub fn rare_needles(input: &Input, count: usize) -> Result<[(&'static str, Vec<String>); 2]> {
    let bytes = std::fs::read(&input.path)?;
    let start = &bytes[..bytes.len().min(64 << 10)];
    let fresh = &bytes[..memmem::find(&bytes[1..], start).map_or(bytes.len(), |at| at + 1)];
    let (mut rng, mut present, mut absent) = (fastrand::Rng::with_seed(1), vec![], vec![]);
    for _ in 0..MAX_TRIES {
        let (at, length) = (rng.usize(..fresh.len() - 30), rng.usize(12..=30));
        let mut needle = fresh[at..at + length].to_vec();
        let is_wordy = |byte: &u8| byte.is_ascii_alphanumeric() || b" _".contains(byte);
        if !needle[0].is_ascii_alphabetic()
            || !needle.iter().all(is_wordy)
            || memmem::find_iter(fresh, &needle).nth(1).is_some()
        {
            continue;
        }
        present.push(String::from_utf8(needle.clone())?);
        while memmem::find(&bytes, &needle).is_some() {
            needle[rng.usize(..length)] = rng.lowercase() as u8;
        }
        absent.push(String::from_utf8(needle)?);
        if present.len() == count {
            break;
        }
    }
    ensure!(present.len() == count, "{} has too few rare needles", input.path.display());
    Ok([("present", present), ("absent", absent)])
}
