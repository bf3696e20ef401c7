//! The whole engine, with several processes and threads, on a machine that fails. All of it comes
//! from a seed, the order of the threads too, so a failure repeats.

mod actor;
mod history;
mod model;
mod operations;
mod races;
mod scenario;

use std::panic::catch_unwind;

use lobstore::simulation::undo_fix;
use lobstore_tests::campaign;
use parking_lot::Mutex;

use crate::scenario::{Tally, simulate};

const SEED_COUNT: u64 = 5_000;

#[test]
fn every_promise_holds_in_any_order_on_a_failing_machine() {
    let total = Mutex::new(Tally::new());
    campaign::run("seeds simulated", SEED_COUNT, SEED_COUNT, |seed| {
        for (what, count) in simulate(seed).1 {
            *total.lock().entry(what).or_default() += count;
        }
        1
    });
    campaign::announce(format_args!("{:?}", total.into_inner()));
}

#[test]
fn a_seed_repeats_exactly_and_the_first_seeds_reach_everything() {
    let (mut traces, mut total) = (Vec::new(), Tally::new());
    for seed in 0..100 {
        let (trace, tally) = simulate(seed);
        // Another thread has other keys for its hash maps.
        let again = std::thread::spawn(move || simulate(seed).0).join().unwrap();
        assert_eq!(trace, again, "seed {seed}");
        assert!(!traces.contains(&trace));
        traces.push(trace);
        tally.into_iter().for_each(|(what, count)| *total.entry(what).or_default() += count);
    }
    assert!(operations::OPERATIONS.iter().all(|it| total.contains_key(it.name)), "{total:?}");
    assert!(total.values().all(|count| *count > 0), "{total:?}");
}

/// A lease that looks for a failed sync before it takes its lock can be given pages of the commit
/// that failed, whose root may have reached the disk.
#[test]
fn it_finds_a_lease_that_races_with_a_failed_sync() {
    // Any change to the operations can move the race to another seed. This one only saves the search.
    let mut seeds = std::iter::once(2543).chain(0..SEED_COUNT);
    undo_fix(true);
    let failure = seeds.find_map(|seed| Some((seed, catch_unwind(|| simulate(seed)).err()?)));
    undo_fix(false);
    let (seed, panic) = failure.expect("no seed shows the race");
    let message = panic.downcast_ref::<String>().unwrap();
    assert!(message.contains("fsck found") || message.contains("Damaged"), "{message}");
    campaign::announce(format_args!("seed {seed} shows the race that was put back"));
    simulate(seed);
}
