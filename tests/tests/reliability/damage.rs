//! Damage is reported with its place, is never returned as data, and spoils nothing beside it.

use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::ops::Range;

use fastrand::Rng;
use lobstore::{Error, ErrorKind, Locator, Name, OpenOptions, ReadMode, Store};
use lobstore_tests::tampering::quick_folder;

use crate::campaign;
use crate::layout::{BlobLayout, bytes_of};
use crate::specimen::{Specimen, Spoilt};
use crate::workload::is_same_value;

const FILES_PER_SEED: u64 = 100;

#[test]
fn reads_fail_exactly_where_the_damage_is() {
    campaign::run("damaged files, each on both read paths", 20, 2000, |seed| {
        let (specimen, mut rng) = (Specimen::new(seed), Rng::with_seed(seed));
        let folder = quick_folder();
        let path = folder.path().join("damaged.lob");
        for _ in 0..FILES_PER_SEED {
            let spoilt = specimen.spoil(&mut rng);
            std::fs::write(&path, &spoilt.file).unwrap();
            for mode in [ReadMode::Mapped, ReadMode::Positional] {
                // These options would create a store, if they took the file for a new one.
                match OpenOptions::new().read_mode(mode).open(&path) {
                    Ok(store) => {
                        assert_eq!(spoilt.bad_root_count(), store.root_damage().iter().count());
                        check_reads(&store, &specimen, &spoilt);
                        if mode == ReadMode::Mapped {
                            check_fsck(&store, &specimen, &spoilt);
                        }
                    }
                    Err(error) => {
                        assert_eq!(spoilt.bad_root_count(), 2, "{error}");
                        let has_pages = spoilt.bad_pages.len() == 2;
                        let is_unknown = error.kind() == ErrorKind::NotAStore && !has_pages;
                        assert!(error.kind() == ErrorKind::Damaged || is_unknown, "{error}");
                    }
                }
            }
            assert!(std::fs::read(&path).unwrap() == spoilt.file, "the damaged file was changed");
        }
        FILES_PER_SEED
    });
}

fn check_reads(store: &Store, specimen: &Specimen, spoilt: &Spoilt) {
    for (key, layout) in &specimen.layout.blobs {
        let found = store.get(key);
        if !layout.is_reachable(&spoilt.bad_pages) {
            let error = found.unwrap_err();
            assert!(spoilt.bad_pages.contains(&error.damage().unwrap().page), "{error}");
            assert!(error.to_string().contains(key), "{error}");
            continue;
        }
        let (value, expected) = (found.unwrap(), &specimen.model[key]);
        let lost = layout.lost_ranges(&spoilt.bad_pages);
        let starts = [0].into_iter().chain(lost.iter().map(|range| range.end));
        let ends = lost.iter().map(|range| range.start).chain([expected.len()]);
        // A shared page repeats the same loss many times over.
        for sound in starts.zip(ends).map(|(start, end)| start..end).take(3) {
            assert!(is_same_value(&value.slice(sound.clone()), &expected.slice(sound)).unwrap());
        }
        for range in lost.first().into_iter().chain(lost.last()) {
            check_failure(key, &value, range, layout, &spoilt.bad_pages);
        }
    }
}

fn check_failure(
    key: &str,
    value: &Locator,
    lost: &Range<u64>,
    layout: &BlobLayout,
    bad_pages: &BTreeSet<u64>,
) {
    for offset in [lost.start, lost.end - 1] {
        let mut reader = value.slice(offset..).reader();
        let error = Error::from(reader.read(&mut [0; 100]).unwrap_err());
        let needed = layout.pages.iter().filter(|(_, bytes)| bytes.contains(&offset));
        let (page, bytes) = needed.into_iter().find(|(page, _)| bad_pages.contains(page)).unwrap();
        let place = format!("blob \"{key}\" is damaged at bytes {bytes:?} (page {page}: ");
        assert!(error.to_string().starts_with(&place), "{error} should start with {place}");
        assert_eq!(error.kind(), ErrorKind::Damaged);
        assert!(reader.seek(std::io::SeekFrom::End(0)).is_err(), "a failed stream went on");
        assert!(reader.read(&mut [0]).is_err(), "a failed stream went on");
    }
}

fn check_fsck(store: &Store, specimen: &Specimen, spoilt: &Spoilt) {
    let report = store.check().unwrap();
    let is_cut_off = spoilt.file.len() < bytes_of(specimen.layout.page_count).start;
    assert_eq!(report.is_clean(), spoilt.bad_pages.is_empty() && !is_cut_off, "{report:?}");
    let is_hit = |layout: &BlobLayout| {
        layout.is_reachable(&spoilt.bad_pages) && !layout.lost_ranges(&spoilt.bad_pages).is_empty()
    };
    let hit = specimen.layout.blobs.iter().filter(|(_, layout)| is_hit(layout));
    let hit: BTreeSet<_> = hit.map(|(key, _)| Name::from(key).to_string()).collect();
    assert_eq!(hit, report.damage.iter().filter_map(|damage| damage.blob.clone()).collect());
    let is_founded = |page| is_cut_off || spoilt.bad_pages.contains(&page);
    assert!(report.damage.iter().all(|damage| is_founded(damage.page)), "{:?}", report.damage);
}
