//! However the disk was filled, any blob can be deleted, and its room can be used again.

use std::io::Write;

use fastrand::Rng;
use lobstore::{ErrorKind, Result, Store};
use lobstore_tests::simulation::{EIO, Fault, SimulatedDisk};
use lobstore_tests::{assert_clean, random_bytes};

use crate::campaign;

#[derive(Clone, Copy, Debug)]
enum Filling {
    Large,
    Tiny,
    LongKeys,
    Appends,
    Copies,
}

const FILLINGS: [Filling; 5] =
    [Filling::Large, Filling::Tiny, Filling::LongKeys, Filling::Appends, Filling::Copies];

/// Adds about `length` bytes, and notes any new key.
fn add(
    store: &Store,
    keys: &mut Vec<String>,
    filling: Filling,
    length: usize,
    rng: &mut Rng,
) -> Result<()> {
    let (mut key, bytes) = (format!("{:08x}", rng.u32(..)), random_bytes(rng.u64(..), length));
    match (filling, rng.choice(keys.iter())) {
        (Filling::Appends, Some(known)) if rng.u8(..4) > 0 => return store.append(known, bytes),
        (Filling::Copies, Some(known)) if rng.u8(..4) > 0 => {
            let value = store.get(known)?;
            store.set(
                &key,
                value.slice(rng.u64(..=value.len() / 2)..).concat(&bytes[..length / 8])?,
            )?;
        }
        (Filling::Tiny, _) => store.set(&key, &bytes[..length.min(1500)])?,
        (Filling::LongKeys, _) => {
            // A common start makes the separators long too, and so the catalog tall.
            key.insert_str(0, &"k".repeat(1000));
            store.set(&key, &bytes[..length.min(100)])?;
        }
        _ => store.set(&key, bytes)?,
    }
    keys.push(key);
    Ok(())
}

/// Adds ever smaller amounts until not even one byte goes in.
fn fill(store: &Store, keys: &mut Vec<String>, filling: Filling, rng: &mut Rng) {
    for length in [50_000, 9000, 4096, 1000, 1] {
        let refusal = (0..300).find_map(|_| add(store, keys, filling, length, rng).err());
        assert!(refusal.is_none_or(|error| error.kind() == ErrorKind::Full));
    }
    let refusal = store.put("too much", &vec![1; 200_000][..]).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Full, "{filling:?}");
}

/// With few holes and a tall catalog, passes can lower and raise the end of the file by turns. The
/// fault makes a compaction that never ends a failure.
fn compact_within_bounds(store: &Store, disk: &SimulatedDisk) {
    let after_calls = disk.call_count() + 50_000;
    disk.set_fault(Some(Fault { after_calls, error_number: EIO, is_lasting: true }));
    store.compact().unwrap();
    disk.set_fault(None);
}

#[test]
fn delete_works_on_a_full_disk() {
    campaign::run("deletes on a full disk", 20, 400, |seed| {
        let (mut rng, filling) = (Rng::with_seed(seed), FILLINGS[seed as usize % FILLINGS.len()]);
        let disk = SimulatedDisk::holding(Vec::new());
        disk.set_capacity(rng.u64(250_000..500_000));
        let (mut store, mut keys, mut delete_count) = (disk.open().unwrap(), Vec::new(), 0);
        for round in 0..5 {
            fill(&store, &mut keys, filling, &mut rng);
            if rng.bool() {
                store = disk.open().unwrap();
            }
            rng.shuffle(&mut keys);
            let kept_count =
                if round == 4 { 0 } else { keys.len() - rng.usize(1..=keys.len().min(8)) };
            for key in keys.split_off(kept_count) {
                assert!(store.delete(&key).unwrap_or_else(|e| panic!("{filling:?}: {e}")));
                delete_count += 1;
            }
            if round == 2 {
                compact_within_bounds(&store, &disk);
            }
            assert_clean(&store);
        }
        store.put("room again", &vec![1; 150_000][..]).unwrap();
        assert_clean(&store);
        delete_count
    });
}

#[test]
fn an_upload_that_filled_the_disk_does_not_stand_in_the_way_of_a_delete() {
    let disk = SimulatedDisk::holding(Vec::new());
    disk.set_capacity(400_000);
    let store = disk.open().unwrap();
    store.put("old", &random_bytes(1, 100_000)[..]).unwrap();
    let mut upload = store.writer().unwrap();
    let refusal = upload.write_all(&vec![1; 5 << 20]).unwrap_err();
    assert_eq!(refusal.kind(), std::io::ErrorKind::StorageFull);
    assert!(store.delete("old").unwrap());
    assert_eq!(upload.finish().unwrap_err().kind(), ErrorKind::Full);
    assert_clean(&store);
}
