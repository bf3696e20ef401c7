//! Running one scenario over many seeds.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Multiplies the count of seeds.
const SCALE: &str = "LOBSTORE_SCALE";
/// Runs this seed alone.
const SEED: &str = "LOBSTORE_SEED";

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number, and is {text:?}")))
}

/// Runs `scenario` for each seed on every core. It returns its count of cases, and their sum is
/// printed and must reach `least_count` times the scale.
pub fn run(what: &str, seed_count: u64, least_count: u64, scenario: impl Fn(u64) -> u64 + Sync) {
    let scale = setting(SCALE).unwrap_or(1);
    let (seeds, least_count) = match setting(SEED) {
        Some(seed) => (seed..seed + 1, 0),
        None => (0..seed_count * scale, least_count * scale),
    };
    let (next_seed, total) = (AtomicU64::new(seeds.start), AtomicU64::new(0));
    let has_failed = AtomicBool::new(false);
    let work = || {
        while let seed = next_seed.fetch_add(1, Relaxed)
            && seed < seeds.end
            && !has_failed.load(Relaxed)
        {
            match catch_unwind(AssertUnwindSafe(|| scenario(seed))) {
                Ok(count) => _ = total.fetch_add(count, Relaxed),
                Err(_) => {
                    has_failed.store(true, Relaxed);
                    announce(format_args!("FAILED: {what}; repeat it with {SEED}={seed}"));
                }
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    assert!(!has_failed.into_inner(), "a seed failed");
    let total = total.into_inner();
    announce(format_args!("{total} {what}"));
    assert!(total >= least_count, "fewer than {least_count} {what}");
}

/// The test harness hides what `eprintln!` prints in a test that passes, but not this.
pub fn announce(line: std::fmt::Arguments<'_>) {
    std::io::stderr().write_all(format!("campaign: {line}\n").as_bytes()).unwrap();
}
