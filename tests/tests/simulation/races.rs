//! Races that the simulation meets once in thousands of seeds, each set up so that it comes often.

use fastrand::Rng;
use lobstore::{OpenOptions, Storage};
use lobstore_format::ROOT_BYTES;
use lobstore_tests::simulation::scheduler::{self, pause, spawn};
use lobstore_tests::simulation::{Hazards, Machine};
use lobstore_tests::{SMALL_PAGE, campaign, random_bytes};

use crate::operations::assert_sound;

/// A reader syncs a root that has no copy. The kernel reports a failed sync once, so if another
/// thread has made the handle a writer meanwhile, the reader could hide the loss of its drafts.
#[test]
fn the_sync_of_a_reader_never_takes_the_error_that_a_writer_needs() {
    campaign::run("reads beside a handle's first write", 2000, 2000, |seed| {
        scheduler::run(seed, move || {
            let machine = Machine::new(Rng::with_seed(seed));
            let open = || machine.start_process().open(&mut OpenOptions::new()).unwrap();
            let (store, file, mut old_root) = (open(), machine.start_process(), [0; ROOT_BYTES]);
            file.read_at(0, &mut old_root).unwrap();
            store.set("first", "value").unwrap();
            file.write_at(SMALL_PAGE.into(), &old_root).unwrap();
            drop(store);

            let (store, value) = (open(), random_bytes(seed, 9000));
            machine.set_hazards(Hazards { failed_sync: 3, ..Hazards::default() });
            let reader = store.clone();
            let reader = spawn(move || drop(reader.snapshot()));
            let temporary = store.writer().and_then(|writer| writer.finish_with(&value[..]));
            pause(1000);
            let outcome = temporary.and_then(|blob| store.set("second", blob));
            reader.join();
            machine.set_hazards(Hazards::default());
            machine.lose_power();

            assert_sound(&open().check().unwrap());
            assert!(outcome.is_err() || open().get("second").unwrap().to_vec().unwrap() == value);
        });
        1
    });
}
