//! A backup is one whole snapshot.

use lobstore::{ErrorKind, ReadMode, Store};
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
    assert_eq!(std::fs::read_dir(path.parent().unwrap()).unwrap().count(), 2);
    assert_clean(&copy);
}
