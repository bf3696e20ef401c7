//! A sync makes a second store equal to the first, at the cost of what changed.

use std::os::unix::fs::FileExt;

use fastrand::Rng;
use lobstore::folder::PutOptions;
use lobstore::{
    Attributes, Blob, BlobType, Charset, Compression, ErrorKind, Progress, ReadMode, Store,
    SyncChange, SyncOptions, SyncReport, ValueSettings,
};
use lobstore_tests::{Scratch, assert_clean, random_bytes, work_of};

use crate::versions::change_ten_places;

const MIB: usize = 1 << 20;

fn sync(from: &Store, to: &Store) -> SyncReport {
    let report = from.sync_to(to, SyncOptions::new().delete(true), |_, _| {}).unwrap();
    assert_equal(from, to);
    report
}

#[track_caller]
fn assert_equal(from: &Store, to: &Store) {
    let everything = |store: &Store| {
        let snapshot = store.snapshot().unwrap();
        let described = snapshot.list("").chain(snapshot.list_ids()).map(|entry| {
            let (name, blob) = entry.unwrap();
            let segments: Vec<_> =
                blob.segments().map(|it| it.unwrap().to_vec().unwrap()).collect();
            (name, blob.blob_type(), blob.settings(), blob.attributes().unwrap(), segments)
        });
        (described.collect::<Vec<_>>(), store.default_settings().unwrap())
    };
    assert!(everything(from) == everything(to));
}

#[test]
fn every_kind_of_blob_arrives_whole_at_another_page_size() {
    let (from, to) = (Scratch::new(), Scratch::small(ReadMode::Positional));
    let lz4 = ValueSettings::new().with_compression(Compression::Lz4);
    let text = Blob::new("é語\n".repeat(100_000)).with_type(BlobType::text(Charset::UTF8));
    let mut attributes = Attributes::new();
    attributes.insert("owner", "me");
    from.set("empty", "").unwrap();
    from.set("text", &text).unwrap();
    from.set("packed", text.with_settings(lz4).with_attributes(&attributes).unwrap()).unwrap();
    let mut writer = from.writer_of(BlobType::user(-7).unwrap()).unwrap();
    (0..300).for_each(|length| writer.put_segment(&random_bytes(1, length)).unwrap());
    from.set("segments", writer.finish().unwrap()).unwrap();
    from.update(|transaction| transaction.insert("by id")).unwrap();
    from.set_default_settings(lz4).unwrap();
    assert_eq!(sync(&from, &to).blobs, 5);
    assert_eq!(assert_clean(&to).blobs, 5);
    let modified = |store: &Store| store.blob("text").unwrap().unwrap().modified();
    assert_eq!(modified(&from), modified(&to));

    // Each of these leaves the bytes as they are.
    let blob = |key: &str| from.blob(key).unwrap().unwrap();
    from.set("text", blob("text").with_settings(lz4)).unwrap();
    from.set("packed", blob("packed").with_attributes(&Attributes::new()).unwrap()).unwrap();
    from.set("segments", Blob::new(blob("segments").data()).with_type(BlobType::user(-7).unwrap()))
        .unwrap();
    from.set_default_settings(ValueSettings::PLAIN).unwrap();
    assert_eq!(sync(&from, &to).blobs, 3);
    assert!(to.blob("text").unwrap().unwrap().stored_bytes().unwrap() < 100_000);
}

#[test]
fn unchanged_blobs_are_not_read_even_after_a_compaction() {
    let (from, to) = (Scratch::new(), Scratch::new());
    for number in 0..20 {
        from.set(number.to_string(), random_bytes(number, 200_000)).unwrap();
    }
    from.delete("0").unwrap();
    sync(&from, &to);
    from.compact().unwrap();
    to.compact().unwrap();
    let run = || from.sync_to(&to, &SyncOptions::new(), |_, _| {}).unwrap();
    let mut on_to = None;
    let on_from = work_of(&from, || on_to = Some(work_of(&to, || assert_eq!(run().unchanged, 19))));
    let on_to = on_to.unwrap();
    assert_eq!(
        (on_from.payload_pages_read, on_to.payload_pages_read, on_to.bytes_written),
        (0, 0, 0)
    );
    from.overwrite("7", 100_000, "x").unwrap();
    assert!(work_of(&from, run).payload_pages_read < 100);
    assert_equal(&from, &to);
}

#[test]
fn copies_versions_and_renamed_blobs_stay_shared() {
    let (from, to, mut bytes) = (Scratch::new(), Scratch::new(), random_bytes(1, 8 * MIB));
    let written = || work_of(&to, || sync(&from, &to)).bytes_written as usize;
    from.put("m", &bytes[..]).unwrap();
    from.copy("m", "a").unwrap();
    from.copy("m", "z").unwrap();
    from.append("z", "more").unwrap();
    assert!(written() < 9 * MIB);
    from.rename("a", "b").unwrap();
    from.copy("m", "c").unwrap();
    assert!(written() < MIB / 4);
    change_ten_places(&mut bytes, &mut Rng::with_seed(1));
    let bytes = [b"both ends", &bytes[..], b"differ"].concat();
    PutOptions::new().put_version(&from, "next", "m", &bytes[..], drop).unwrap();
    assert!(written() < MIB / 2);
}

#[test]
fn a_change_in_the_destination_is_undone() {
    let (from, to) = (Scratch::new(), Scratch::new());
    for key in ["a", "b", "c"] {
        from.set(key, key).unwrap();
    }
    sync(&from, &to);
    to.set("a", "x").unwrap();
    to.rename("b", "c").unwrap();
    assert_eq!(sync(&from, &to).blobs, 3);
}

#[test]
fn a_store_that_went_its_own_way_is_not_taken_for_the_first() {
    let (from, to) = (Scratch::new(), Scratch::new());
    from.set("same", "old").unwrap();
    let [backup, twin] = ["backup", "twin"].map(|name| from.path().with_file_name(name));
    from.backup(&backup).unwrap();
    std::fs::copy(from.path(), &twin).unwrap();
    from.set("a", "first").unwrap();
    for path in [backup, twin] {
        sync(&from, &to);
        let other = Store::open(path).unwrap();
        other.set("a", "other").unwrap();
        let version = |store: &Store| store.blob("a").unwrap().unwrap().version();
        assert_eq!(version(&other), version(&from));
        let report = sync(&other, &to);
        assert_eq!((report.blobs, report.unchanged), (1, 1));
    }
}

#[test]
fn only_what_is_asked_for_is_written_or_deleted() {
    let (from, to) = (Scratch::new(), Scratch::new());
    for (store, key) in [(&from, "p/new"), (&from, "q"), (&to, "p/extra"), (&to, "r")] {
        store.set(key, key).unwrap();
    }
    let run = |options: &SyncOptions| {
        let mut told = Vec::new();
        from.sync_to(&to, options, |name, change| told.push((name.to_string(), change))).unwrap();
        (told, to.list("").unwrap().count())
    };
    let [add, delete] = [("\"p/new\"", SyncChange::Add), ("\"p/extra\"", SyncChange::Delete)]
        .map(|(name, change)| (name.to_owned(), change));
    let mut options = SyncOptions::new();
    options.prefix("p/").delete(true).dry_run(true);
    let dry = || assert_eq!(run(&options), (vec![add.clone(), delete.clone()], 2));
    assert_eq!(work_of(&to, dry).bytes_written, 0);
    assert_eq!(run(options.dry_run(false).delete(false)), (vec![add], 3));
    assert_eq!(run(options.delete(true)), (vec![delete], 2));
    assert!(to.contains("r").unwrap() && !to.contains("q").unwrap());
}

#[test]
fn ids_that_the_source_has_used_are_not_handed_out_again() {
    for is_shared in [false, true] {
        let from = Scratch::new();
        let mut to = Scratch::with_options(lobstore::OpenOptions::new().shared(is_shared));
        let insert = |store: &Store| store.update(|it| it.insert("value")).unwrap();
        insert(&from);
        sync(&from, &to);
        let gone = insert(&from);
        from.delete(gone).unwrap();
        sync(&from, &to);
        to.reopen();
        assert!(insert(&to) > gone);
    }
}

#[test]
fn an_interrupted_run_is_sound_and_the_next_goes_on() {
    let (from, to) = (Scratch::new(), Scratch::new());
    from.update(|it| (0..10_000).try_for_each(|key| it.set(format!("{key:05}"), vec![7; 100])))
        .unwrap();
    let progress = Progress::new();
    let stopped = from.sync_to(&to, SyncOptions::new().progress(&progress), |name, _| {
        if name.key() == Some(b"06000") {
            progress.cancel();
        }
    });
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(assert_clean(&to).blobs, 4096);
    assert_eq!(sync(&from, &to).blobs, 10_000 - 4096);
}

#[test]
fn marks_do_not_pile_up_and_damage_to_them_costs_only_a_comparison() {
    let (from, mut to) = (Scratch::new(), Scratch::new());
    for round in 0..12 {
        from.update(|it| (0..400).try_for_each(|key| it.set(key.to_string(), round.to_string())))
            .unwrap();
        sync(&from, &to);
    }
    let payload_pages = assert_clean(&to).pages.payload;
    assert!((1..=12).contains(&payload_pages), "{payload_pages}");
    // Only the marks have payload pages, and each of them holds the source's id.
    let (source_id, file) =
        (std::fs::read(from.path()).unwrap(), std::fs::read(to.path()).unwrap());
    let writer = std::fs::OpenOptions::new().write(true).open(to.path()).unwrap();
    for (number, page) in file.chunks(8192).enumerate() {
        if page.windows(8).filter(|word| *word == &source_id[32..40]).count() > 150 {
            writer.write_all_at(b"rot", number as u64 * 8192 + 100).unwrap();
        }
    }
    to.reopen();
    assert!(!to.check().unwrap().is_clean());
    assert_eq!(sync(&from, &to).unchanged, 400);
}

#[test]
fn a_store_is_not_synced_to_itself() {
    let (store, memory) = (Scratch::new(), Store::in_memory().unwrap());
    let link = store.path().with_file_name("link");
    std::fs::hard_link(store.path(), &link).unwrap();
    for (from, to) in [(&*store, &Store::open(link).unwrap()), (&memory, &memory)] {
        let error = from.sync_to(to, &SyncOptions::new(), |_, _| {}).unwrap_err();
        assert!(error.to_string().contains("the same store"), "{error}");
    }
}
