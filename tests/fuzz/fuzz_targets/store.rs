//! Edits a fixture, repairs its checksums or not, and does everything to it that a user can.
#![no_main]

use lobstore_fuzz::tampering::{exercise, mutated_store};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    exercise(&mutated_store(input));
});
