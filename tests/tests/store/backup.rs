//! A backup is one whole snapshot. Like a salvage, it is as private as its source, and can be stopped.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lobstore::{ErrorKind, Progress, ReadMode, Result, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes, shared_value};

#[test]
fn a_backup_keeps_values_sharing_versions_and_ids() {
    let store = Scratch::small(ReadMode::Mapped);
    let unit = random_bytes(1, 3 << 20);
    store.put("gone", &unit[..]).unwrap();
    shared_value(&store, "huge", &unit, 1 << 40);
    store.delete("gone").unwrap();
    let id = store.update(|transaction| transaction.insert("by id")).unwrap();

    let path = store.path().with_extension("backup");
    store.backup(&path).unwrap();
    let copy = Store::open(&path).unwrap();
    let (stats, copy_stats) = (assert_clean(&store), assert_clean(&copy));
    assert_eq!((copy_stats.levels, copy_stats.shared_bytes), (stats.levels, stats.shared_bytes));
    assert!(copy_stats.file_bytes < 4 << 20);
    let start = 300_000 * unit.len() as u64;
    assert!(
        copy.get("huge").unwrap().slice(start..start + unit.len() as u64).to_vec().unwrap() == unit
    );
    let details =
        |store: &Store| store.blob(id).unwrap().map(|blob| (blob.version(), blob.modified()));
    assert_eq!(details(&copy), details(&store));
    assert!(copy.update(|transaction| transaction.insert("next")).unwrap() > id);

    assert_eq!(store.backup(&path).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(store.backup(store.path()).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 2);
    assert_clean(&copy);
}

type Copier = fn(&Scratch, &Path, &Progress) -> Result<()>;

const COPIERS: [Copier; 2] = [
    |store, path, progress| store.backup_with(path, progress),
    |store, path, progress| Store::salvage_with(store.path(), path, progress).map(drop),
];

fn files_beside(path: &Path) -> Vec<PathBuf> {
    let files = fs::read_dir(path.parent().unwrap()).unwrap();
    files.map(|file| file.unwrap().path()).filter(|file| file != path).collect()
}

#[test]
fn a_copy_is_as_private_as_its_source_also_while_it_is_partial() {
    let store = Scratch::new();
    store.set("a", random_bytes(1, 100_000)).unwrap();
    let (source, copy) = (store.path().to_owned(), store.path().with_extension("copy"));
    let umask_allows = source.metadata().unwrap().mode() & 0o777;
    // Only root can give the file to a group of strangers. For others it stays in their own.
    let _ = std::os::unix::fs::chown(&source, None, Some(54321));
    for (copier, mode) in COPIERS.into_iter().flat_map(|c| [0o600, 0o640, 0o644].map(|m| (c, m))) {
        fs::set_permissions(&source, Permissions::from_mode(mode)).unwrap();
        let (source, expected) = (source.clone(), mode & umask_allows);
        let assert_alike = move || {
            let [file] = &files_beside(&source)[..] else { panic!("there should be one file") };
            let (original, copy) = (source.metadata().unwrap(), file.metadata().unwrap());
            assert_eq!((copy.mode() & 0o777, copy.gid()), (expected, original.gid()));
        };
        let while_partial = assert_alike.clone();
        let progress = Progress::observed(move |_| while_partial());
        copier(&store, &copy, &progress).unwrap();
        assert!(progress.done_bytes() > 0);
        assert_alike();
        fs::remove_file(&copy).unwrap();
    }
}

/// Cancels at each step in turn, until `work` has no more. Returns its last progress.
fn cancel_at_every_step(work: impl Fn(&Progress) -> Result<()>, after: impl Fn()) -> Progress {
    for last_step in 0.. {
        let step = AtomicU64::new(0);
        let progress = Progress::observed(move |progress| {
            assert!(!progress.is_cancelled(), "the work went on");
            if step.fetch_add(1, Relaxed) == last_step {
                progress.cancel();
            }
        });
        match work(&progress) {
            Ok(()) if !progress.is_cancelled() => return progress,
            outcome => {
                let error = outcome.unwrap_err();
                assert_eq!((error.kind(), error.sqlstate()), (ErrorKind::Cancelled, "57014"));
            }
        }
        after();
    }
    unreachable!()
}

#[test]
fn cancelled_work_is_not_taken_for_damage_and_leaves_no_file() {
    let store = Scratch::new();
    store.set("a", random_bytes(1, 1 << 20)).unwrap();
    let mut session = lobstore::sql::Session::new(&store);
    session.execute("CREATE TABLE t (b BLOB)").unwrap();
    session.execute("INSERT INTO t VALUES ((SELECT data FROM blobs))").unwrap();
    let copy = store.path().with_extension("copy");
    let no_file = || assert_eq!(files_beside(&store.path()), [""; 0].map(PathBuf::from));
    let check = |progress: &Progress| store.check_with(progress).map(|r| assert!(r.is_clean()));
    let progress = cancel_at_every_step(check, no_file);
    assert!(progress.done_bytes() >= 1 << 20 && progress.total_bytes().is_some());
    for copier in COPIERS {
        let progress = cancel_at_every_step(|progress| copier(&store, &copy, progress), no_file);
        assert!(progress.done_bytes() >= 1 << 20);
        assert_clean(&Store::open(&copy).unwrap());
        fs::remove_file(&copy).unwrap();
    }

    // With no root and a bad page, a salvage also searches the file and keeps remains.
    let sound = fs::read(store.path()).unwrap();
    let mut bytes = sound.clone();
    bytes[..16384].fill(0);
    bytes[500_000] ^= 1;
    fs::write(store.path(), bytes).unwrap();
    cancel_at_every_step(|progress| COPIERS[1](&store, &copy, progress), no_file);
    fs::write(store.path(), sound).unwrap();
}
