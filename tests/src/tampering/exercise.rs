//! Doing everything to a file that a user can. Any step may fail, and none may panic or run away.

use std::path::Path;

use lobstore::{Blob, CheckReport, Name, OpenOptions, ReadMode, Result, Store, Transaction};
use tempfile::TempDir;

/// Sharing lets a small file hold a value of any length, so only windows of each are read.
const WINDOW_BYTES: u64 = 12 << 10;
const EDITED_BLOB_COUNT: usize = 12;
/// Pages that one handle may read for each page of the file. A page can list a thousand others.
const READS_PER_PAGE: u64 = 20_000;
/// What a run may write beyond a few copies of the file.
const SPARE_BYTES: u64 = 64 << 20;

/// Which steps of [`exercise`] succeeded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Verdicts {
    /// The file opened.
    pub opens: bool,
    /// Every blob was listed, and read at its start, middle and end, on both read paths.
    pub reads: bool,
    /// fsck found nothing.
    pub is_clean: bool,
    /// Salvage wrote a store.
    pub salvages: bool,
}

/// A temporary folder, in memory where the system has such a place, so that syncs cost nothing.
pub fn quick_folder() -> TempDir {
    TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap()
}

/// Opens, lists, reads, measures, checks, backs up, salvages, edits and compacts `file`.
///
/// Beyond bounded work, it asserts that a file which fsck passes can be read and stays clean
/// through writes, and that whatever salvage writes is sound.
pub fn exercise(file: &[u8]) -> Verdicts {
    let folder = quick_folder();
    let [path, backup, salvaged] = ["store", "backup", "new"].map(|name| folder.path().join(name));
    std::fs::write(&path, file).unwrap();
    let size_limit_bytes = SPARE_BYTES + 4 * file.len() as u64;
    let mut verdicts = Verdicts::default();

    if Store::salvage(&path, &salvaged).is_ok() {
        verdicts.salvages = true;
        assert!(size_of_file(&salvaged) <= size_limit_bytes, "salvage wrote too much");
        assert_sound(&Store::open_read_only(&salvaged).unwrap(), "what salvage wrote");
    }
    let open = |mode| OpenOptions::new().create(false).read_mode(mode).open(&path);
    let Ok(store) = open(ReadMode::Mapped) else { return verdicts };
    verdicts.opens = true;
    verdicts.reads = read_all(&store).is_ok();
    assert_eq!(verdicts.reads, read_all(&open(ReadMode::Positional).unwrap()).is_ok());
    let has_stats = store.stats().is_ok();
    verdicts.is_clean = store.check().as_ref().is_ok_and(CheckReport::is_clean);
    let is_backed_up = store.backup(&backup).is_ok();
    assert_eq!(is_backed_up, backup.exists(), "a backup appears whole or not at all");
    assert!(std::fs::read(&path).unwrap() == file, "reading changed the file");
    search_all(&store, verdicts.is_clean);

    write_all(&store);
    let work = store.counters();
    assert!(work.pages_read <= READS_PER_PAGE * (file.len() as u64 / 4096), "{work:?}");
    assert!(work.bytes_written <= size_limit_bytes, "{work:?}");
    assert!(size_of_file(&path) <= 2 * size_limit_bytes, "the file grew too much");
    if verdicts.is_clean {
        assert!(verdicts.reads && has_stats && is_backed_up, "fsck passed what cannot be read");
        assert_sound(&Store::open_read_only(&path).unwrap(), "a clean store after writes");
    }
    verdicts
}

fn size_of_file(path: &Path) -> u64 {
    path.metadata().unwrap().len()
}

/// Findings about SQL tables name no page. Losing a table's definition or a row's value causes
/// them, however sound the pages are.
fn assert_sound(store: &Store, subject: &str) {
    let report = store.check().unwrap();
    assert!(report.damage.iter().all(|damage| damage.page == 0), "{subject}: {:?}", report.damage);
    assert_eq!(store.root_damage(), None, "{subject}");
}

fn blobs_of(store: &Store) -> Result<Vec<Result<(Name, Blob)>>> {
    let snapshot = store.snapshot()?;
    Ok(snapshot.list("").chain(snapshot.list_ids()).collect())
}

fn read_all(store: &Store) -> Result<()> {
    let read = |listed: Result<(Name, Blob)>| {
        let (name, blob) = listed?;
        // Boundaries are bytes of their own, which no check of the pages can judge.
        blob.segments().take(4).for_each(drop);
        let value = store.get(name)?;
        let starts = [0, value.len() / 2, value.len().saturating_sub(WINDOW_BYTES)];
        let window = |start| value.slice(start..start + WINDOW_BYTES).to_vec().map(drop);
        starts.map(window).into_iter().collect()
    };
    let outcomes: Vec<Result<()>> = blobs_of(store)?.into_iter().map(read).collect();
    outcomes.into_iter().collect()
}

/// Looks in each short indexed blob for its last bytes. If fsck has passed the store, they are found.
fn search_all(store: &Store, is_clean: bool) {
    let blobs = blobs_of(store).unwrap_or_default().into_iter().flatten();
    for (name, blob) in blobs.filter(|(_, it)| it.settings().is_indexed() && it.len() <= 4 << 20) {
        let found = blob.data().position(blob.data().slice(blob.len().saturating_sub(20)..));
        assert!(!is_clean || found.unwrap().is_some(), "the index of {name} hides a match");
    }
}

fn write_all(store: &Store) {
    let blobs = blobs_of(store).unwrap_or_default().into_iter().flatten().take(EDITED_BLOB_COUNT);
    let blobs: Vec<_> = blobs.map(|(name, blob)| (name, blob.len())).collect();
    let _ = store.put("added", &[7; 9000][..]);
    change_each(store, &blobs, |transaction, (name, length)| {
        transaction.copy(name, "copy")?;
        transaction.insert_at("copy", length / 2, "edit")?;
        transaction.append(name, "more")
    });
    let (first, rest) = blobs.split_at(blobs.len().min(1));
    for blobs in [first, rest] {
        change_each(store, blobs, |transaction, (name, _)| transaction.delete(name).map(drop));
        let _ = store.compact();
    }
    let _ = store.delete("copy");
}

/// One commit is cheaper than many. If it fails, one blob's damage must not spare the others.
fn change_each<T>(store: &Store, all: &[T], change: impl Fn(&mut Transaction, &T) -> Result<()>) {
    if store.update(|transaction| all.iter().try_for_each(|it| change(transaction, it))).is_err() {
        for it in all {
            let _ = store.update(|transaction| change(transaction, it));
        }
    }
}
