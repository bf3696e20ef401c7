//! The `store` fuzz target on seeded input.

use lobstore_tests::random_bytes;
use lobstore_tests::tampering::{exercise, mutated_store};

use crate::campaign;

#[test]
fn repairing_the_checksums_of_a_sound_store_changes_nothing() {
    for store in [0, 2] {
        let file = mutated_store(&[store]);
        assert!(file == mutated_store(&[store | 1]));
        assert!(exercise(&file).is_clean);
    }
}

#[test]
fn random_edits_behind_valid_checksums_cause_errors_and_nothing_worse() {
    campaign::run("files edited and resealed", 60, 60, |seed| {
        let mut input = random_bytes(seed, 7 + 6 * (seed % 3) as usize);
        input[0] |= 1;
        exercise(&mutated_store(&input));
        1
    });
}
