//! Salvage keeps all that verifies, and says what it lost and what it cannot vouch for.

use fastrand::Rng;
use lobstore::{ErrorKind, Locator, Name, Salvage, Store};
use lobstore_format::Root;
use lobstore_tests::simulation::SimulatedDisk;
use lobstore_tests::tampering::quick_folder;
use lobstore_tests::{assert_clean, random_bytes};
use tempfile::TempDir;

use crate::campaign;
use crate::fixtures::path_of;
use crate::layout::{Layout, PAGE_BYTES, bytes_of};
use crate::specimen::{Specimen, Spoilt};
use crate::workload::{contents, is_same_model, is_same_value};

pub struct Salvaged {
    pub report: Salvage,
    pub store: Store,
    _folder: TempDir,
}

pub fn try_salvage(file: &[u8]) -> lobstore::Result<Salvaged> {
    let folder = quick_folder();
    let (source, target) = (folder.path().join("old.lob"), folder.path().join("new.lob"));
    std::fs::write(&source, file).unwrap();
    let report = Store::salvage(&source, &target);
    assert!(std::fs::read(&source).unwrap() == file, "salvage changed its source");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1 + usize::from(report.is_ok()));
    let (report, store) = (report?, Store::open(target).unwrap());
    assert_clean(&store);
    Ok(Salvaged { report, store, _folder: folder })
}

pub fn without_roots(mut file: Vec<u8>) -> Vec<u8> {
    let page_bytes = Root::decode(&file).unwrap().page_size.bytes();
    file[..2 * page_bytes].fill(0);
    file
}

fn file_after(work: impl FnOnce(&Store)) -> Vec<u8> {
    let disk = SimulatedDisk::holding(Vec::new());
    work(&disk.open().unwrap());
    disk.bytes()
}

#[test]
fn a_sound_store_comes_out_the_same_with_nothing_brought_back() {
    for specimen in (0..4).map(Specimen::new) {
        let Salvaged { report, store, _folder } = try_salvage(&specimen.file).unwrap();
        assert!(report.is_complete() && report.doubtful.is_empty(), "{report:?}");
        assert!(is_same_model(&contents(&store, "").unwrap(), &specimen.model).unwrap());
        let before = assert_clean(&SimulatedDisk::holding(specimen.file).open().unwrap());
        assert_eq!(assert_clean(&store).pages.payload, before.pages.payload, "sharing was lost");
        assert_eq!((report.whole_blobs, report.whole_bytes), (before.blobs, before.blob_bytes));
    }
}

#[test]
fn any_damage_gives_whole_blobs_or_an_account_of_the_loss() {
    campaign::run("damaged files salvaged", 10, 300, |seed| {
        let (specimen, mut rng) = (Specimen::new(seed), Rng::with_seed(seed + 1));
        for _ in 0..30 {
            let spoilt = specimen.spoil(&mut rng);
            match try_salvage(&spoilt.file) {
                Ok(salvaged) => judge(&salvaged, &specimen, &spoilt),
                Err(error) => {
                    assert!(spoilt.bad_pages.is_superset(&specimen.layout.tree_pages), "{error}")
                }
            }
        }
        30
    });
}

fn judge(Salvaged { report, store, .. }: &Salvaged, specimen: &Specimen, spoilt: &Spoilt) {
    let mut found = contents(store, "").unwrap();
    let is_doubtful = |key: &str| report.doubtful.iter().any(|blob| blob.name == key.into());
    assert_eq!(report.root_damage.is_some(), spoilt.bad_root_count() > 0);
    for (key, layout) in &specimen.layout.blobs {
        let (name, expected) = (Name::from(key), &specimen.model[key]);
        let is_confirmed = layout.is_reachable(&spoilt.bad_pages) && spoilt.bad_root_count() < 2;
        let is_in_gap = report.catalog_gaps.iter().any(|gap| {
            gap.from.iter().all(|from| *from <= name) && gap.until.iter().all(|until| name < *until)
        });
        assert_eq!(is_in_gap, !is_confirmed, "{key}: {report:?}");
        if spoilt.bad_pages.contains(layout.path.last().unwrap()) {
            continue;
        }
        // Its record has survived, so the newest version is what comes out.
        assert_eq!(is_doubtful(key), !is_confirmed, "{key}");
        let lost = layout.lost_ranges(&spoilt.bad_pages);
        let Some(damaged) = report.damaged.iter().find(|blob| blob.name == name) else {
            assert!(is_same_value(&found.remove(key).unwrap(), expected).unwrap(), "{key}");
            // A compaction may have left an older copy of the same bytes.
            assert!(lost.is_empty() || !is_confirmed, "{key}");
            continue;
        };
        assert!(!found.contains_key(key), "{key} is partial, and has its own name");
        assert_eq!((&damaged.lost, damaged.length_bytes), (&lost, Some(expected.len())), "{key}");
        let Some(saved_as) = &damaged.saved_as else {
            assert_eq!(lost[0], 0..expected.len(), "{key}");
            continue;
        };
        let patched = lost.iter().fold(expected.clone(), |value, gap| {
            value.splice(gap.clone(), vec![0; (gap.end - gap.start) as usize]).unwrap()
        });
        let saved = store.get(saved_as).unwrap();
        assert!(saved.to_vec().unwrap() == patched.to_vec().unwrap(), "{key}");
    }
    for (key, value) in found.iter().filter(|(key, _)| !key.starts_with("salvaged-partial/")) {
        assert!(is_doubtful(key), "{key} is not known to be current, and is not listed");
        let models = specimen.past.iter().map(|(_, model)| model).chain([&specimen.model]);
        let is_it = |old: &Locator| old.len() == value.len() && is_same_value(value, old).unwrap();
        assert!(models.filter_map(|model| model.get(key)).any(is_it), "{key} never held this");
    }
}

#[test]
fn every_fixture_survives_the_loss_of_both_roots_or_the_top_of_its_catalog() {
    for name in ["v1-small.lob", "v1-small-8k.lob", "v1-levels.lob"] {
        let (file, old) =
            (std::fs::read(path_of(name)).unwrap(), Store::open_read_only(path_of(name)).unwrap());
        let root = Root::decode(&file).unwrap();
        let mut files = vec![without_roots(file.clone())];
        // Elsewhere the top is the only leaf.
        if name == "v1-small.lob" {
            files.push(file.clone());
            files[1][bytes_of(root.catalog.unwrap().page)].fill(0xFF);
        }
        for file in files {
            let Salvaged { report, store, _folder } = try_salvage(&file).unwrap();
            assert_eq!(report.catalog_gaps[0].to_string().get(..9), Some("all names"));
            let snapshot = old.snapshot().unwrap();
            for (name, old) in snapshot.list("").chain(snapshot.list_ids()).map(Result::unwrap) {
                let new = store.blob(&name).unwrap().unwrap();
                assert!(is_same_value(new.data(), old.data()).unwrap());
                let details = |blob: &lobstore::Blob| {
                    (blob.blob_type(), blob.segment_info(), blob.version(), blob.modified())
                };
                assert_eq!(details(&new), details(&old), "{name}");
            }
            assert_eq!(store.stats().unwrap().pages.payload, old.stats().unwrap().pages.payload);
            let id = store.update(|transaction| transaction.insert("new")).unwrap();
            assert!(u64::from(id) >= root.next_id);
            assert!(store.blob(id).unwrap().unwrap().version() >= root.next_version);
        }
    }
}

#[test]
fn a_key_that_may_have_been_deleted_is_listed() {
    let file = file_after(|store| {
        store.set("kept", "old").unwrap();
        store.set("kept", "new").unwrap();
        store.set("deleted", "gone").unwrap();
        store.delete("deleted").unwrap();
    });
    let Salvaged { report, store, _folder } = try_salvage(&without_roots(file)).unwrap();
    let doubts: Vec<_> =
        report.doubtful.iter().map(|it| (it.name.clone(), it.is_probably_stale)).collect();
    assert_eq!(doubts, [("deleted".into(), true), ("kept".into(), false)]);
    assert_eq!(store.get("kept").unwrap().to_vec().unwrap(), b"new");
    assert!(!report.is_complete());
}

#[test]
fn the_pages_of_a_store_kept_as_a_blob_are_not_taken_for_ours() {
    let inner = file_after(|store| store.set("inner", "value").unwrap());
    let file = file_after(|store| {
        // The first payload page is page 3, so each inner page lands at its own offset.
        store.put("outer", &inner[bytes_of(3).start..]).unwrap();
        (0..3).for_each(|index| store.set(format!("more {index}"), "value").unwrap());
    });
    assert!(file[bytes_of(3)] == inner[bytes_of(3)]);
    let Salvaged { store, _folder, .. } = try_salvage(&without_roots(file)).unwrap();
    let found = contents(&store, "").unwrap();
    assert_eq!(found.keys().collect::<Vec<_>>(), ["more 0", "more 1", "more 2", "outer"]);
}

#[test]
fn the_key_of_a_partial_blob_avoids_every_other() {
    let mut file = file_after(|store| {
        store.put("a", &random_bytes(1, 3 * PAGE_BYTES)[..]).unwrap();
        store.set("salvaged-partial/1/a", "from an earlier salvage").unwrap();
    });
    let page = Layout::of(&file).blobs["a"].pages[1].0;
    file[bytes_of(page)].fill(1);
    let Salvaged { report, store, _folder } = try_salvage(&file).unwrap();
    assert_eq!(report.damaged[0].saved_as, Some("salvaged-partial/2/a".into()));
    assert_eq!(store.get("salvaged-partial/1/a").unwrap().len(), 23);
    assert_eq!(store.get("a").unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_blob_that_has_lost_only_its_boundaries_does_not_pass_for_whole() {
    let mut file = file_after(|store| {
        let mut writer = store.writer().unwrap();
        (0..500).for_each(|_| writer.put_segment(b"ab").unwrap());
        store.set("segments", writer.finish().unwrap()).unwrap();
    });
    let ends = file.chunks(PAGE_BYTES).position(|page| page.starts_with(&2u64.to_le_bytes()));
    file[bytes_of(ends.unwrap() as u64)].fill(1);
    let Salvaged { report, store, _folder } = try_salvage(&file).unwrap();
    assert_eq!((report.whole_blobs, report.damaged[0].lost.len()), (0, 0));
    let saved = store.get(report.damaged[0].saved_as.as_ref().unwrap()).unwrap();
    assert_eq!(saved.to_vec().unwrap(), b"ab".repeat(500));
}

#[test]
fn it_refuses_what_is_no_store_and_replaces_no_file() {
    assert_eq!(try_salvage(&random_bytes(1, 50_000)).err().unwrap().kind(), ErrorKind::NotAStore);
    assert_eq!(try_salvage(&[]).err().unwrap().kind(), ErrorKind::NotAStore);
    let folder = quick_folder();
    let path = folder.path().join("only.lob");
    assert_eq!(
        Store::salvage(&path, folder.path().join("new")).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    Store::open(&path).unwrap();
    assert_eq!(Store::salvage(&path, &path).unwrap_err().kind(), ErrorKind::AlreadyExists);
}
