//! The `store` fuzz target on seeded input.

use lobstore_tests::random_bytes;
use lobstore_tests::tampering::{exercise, mutated, mutated_store};

use crate::campaign;

#[test]
fn repairing_the_checksums_of_a_sound_store_changes_nothing() {
    for store in [0, 2] {
        let file = mutated_store(&[store]);
        assert!(file == mutated_store(&[store | 1]));
        assert!(exercise(&file).is_clean);
    }
}

fn edits(seed: u64) -> Vec<u8> {
    let mut input = random_bytes(seed, 7 + 6 * (seed % 3) as usize);
    input[0] |= 1;
    input
}

#[test]
fn random_edits_behind_valid_checksums_cause_errors_and_nothing_worse() {
    campaign::run("files edited and resealed", 400, 400, |seed| {
        exercise(&mutated_store(&edits(seed)));
        1
    });
}

/// This store is too slow for the fuzz target.
#[test]
fn so_do_edits_of_full_pointer_pages() {
    campaign::run("large trees edited and resealed", 30, 30, |seed| {
        exercise(&mutated(include_bytes!("../../fixtures/v1-levels.lob").to_vec(), &edits(seed)));
        1
    });
}
