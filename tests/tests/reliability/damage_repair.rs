//! Deleting or replacing its damaged blobs makes a store clean again.

use fastrand::Rng;
use lobstore::Locator;
use lobstore_tests::assert_clean;
use lobstore_tests::simulation::SimulatedDisk;

use crate::campaign;
use crate::layout::bytes_of;
use crate::specimen::Specimen;
use crate::workload::{LEVEL_2_BYTES, contents, is_same_model, put_repeated};

#[test]
fn damaged_blobs_can_be_deleted_or_replaced() {
    campaign::run("damaged files repaired in place", 8, 100, |seed| {
        let (specimen, mut rng, mut count) = (Specimen::new(seed), Rng::with_seed(!seed), 0);
        for _ in 0..40 {
            let spoilt = specimen.spoil(&mut rng);
            let is_only_in_blobs = spoilt.bad_pages.is_disjoint(&specimen.layout.tree_pages);
            if !is_only_in_blobs || spoilt.bad_root_count() == 2 {
                continue;
            }
            let disk = SimulatedDisk::holding(spoilt.file);
            let (store, mut model) = (disk.open().unwrap(), specimen.model.clone());
            for (key, layout) in &specimen.layout.blobs {
                if layout.lost_ranges(&spoilt.bad_pages).is_empty() {
                    continue;
                }
                if rng.bool() {
                    assert!(store.delete(key).unwrap());
                    model.remove(key);
                } else {
                    store.put(key, &[9; 5000][..]).unwrap();
                    model.insert(key.clone(), Locator::from(&[9; 5000]));
                }
            }
            // Any commit mends a root, and this one brings a cut-off file back to its length.
            let padding = vec![1; bytes_of(specimen.layout.page_count).start];
            store.put("padding", &padding[..]).unwrap();
            model.insert("padding".into(), padding.into());
            let store = disk.open().unwrap();
            assert_clean(&store);
            assert!(is_same_model(&contents(&store, "").unwrap(), &model).unwrap());
            count += 1;
        }
        count
    });
}

#[test]
fn pages_below_damaged_pointers_are_freed_with_the_last_damaged_blob() {
    let disk = SimulatedDisk::holding(Vec::new());
    let store = disk.open().unwrap();
    for (key, byte) in [("first", 1), ("second", 2)] {
        store
            .update(|to| put_repeated(to, key, &vec![byte; 32 << 10].into(), LEVEL_2_BYTES))
            .unwrap();
    }
    let mut file = disk.bytes();
    for blob in crate::layout::Layout::of(&file).blobs.values() {
        file[bytes_of(blob.pages[0].0)].fill(0);
    }
    let store = SimulatedDisk::holding(file).open().unwrap();
    assert!(store.delete("first").unwrap() && store.delete("second").unwrap());
    assert_eq!(assert_clean(&store).pages.payload, 0);
}
