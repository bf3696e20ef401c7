//! Forked children, and kernels that lack byte-range locks or `fallocate`.
#![cfg(all(target_os = "linux", target_pointer_width = "64"))]

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use lobstore::{ErrorKind, OpenOptions, Result, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

fn open_at_once(path: &Path) -> Result<Store> {
    OpenOptions::new().busy_timeout(Duration::ZERO).open(path)
}

/// Gives a forked child its copy of `inherited`, and gives the parent's back.
fn in_child<T>(inherited: T, work: impl FnOnce(T)) -> T {
    match fork::fork().unwrap() {
        fork::Fork::Child => {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(inherited)));
            std::process::exit(outcome.is_err().into());
        }
        fork::Fork::Parent(child) => assert_eq!(fork::waitpid(child).unwrap(), 0),
    }
    inherited
}

#[test]
fn a_forked_child_that_drops_a_writer_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.lob");
    let (store, bytes) = (Store::open(&path).unwrap(), random_bytes(1, 1 << 20));
    let temporary = store.writer().unwrap().finish_with(&bytes[..]).unwrap();
    let mut file = store.open_file("unflushed").unwrap();
    file.write_all(b"text").unwrap();
    let before = std::fs::read(&path).unwrap();

    let (store, temporary, _file) = in_child((store, temporary, file), drop);
    assert!(std::fs::read(&path).unwrap() == before);
    assert_eq!(open_at_once(&path).unwrap().set("a", "").unwrap_err().kind(), ErrorKind::Busy);
    assert!(std::fs::File::open(&path).unwrap().try_lock().is_err());
    store.set("kept", temporary).unwrap();
    assert!(store.get("kept").unwrap().to_vec().unwrap() == bytes);
}

#[test]
fn a_forked_child_that_drops_a_locator_leaves_its_commit_pinned() {
    let store = Scratch::new();
    store.set("a", random_bytes(0, 1 << 20)).unwrap();
    let value = in_child(Store::open_read_only(store.path()).unwrap().get("a").unwrap(), drop);
    (1..4).for_each(|seed| store.set("a", random_bytes(seed, 1 << 20)).unwrap());
    assert!(value.to_vec().unwrap() == random_bytes(0, 1 << 20));
}

#[test]
fn a_forked_child_must_open_a_file_again_and_may_go_on_in_memory() {
    let (store, memory) = (Scratch::new(), Store::in_memory().unwrap());
    store.set("a", random_bytes(0, 1 << 20)).unwrap();
    let (value, snapshot) = (store.get("a").unwrap(), store.snapshot().unwrap());
    let mut transaction = store.begin().unwrap();
    transaction.set("b", "short").unwrap();
    in_child(transaction, |transaction| {
        let refusals = [
            store.get("a").map(drop),
            store.set("b", "x"),
            store.check().map(drop),
            store.compact().map(drop),
            snapshot.get("a").map(drop),
            value.to_vec().map(drop),
            value.position("needle").map(drop),
            transaction.commit(),
        ];
        for refusal in refusals {
            assert!(refusal.unwrap_err().to_string().contains("before this process was forked"));
        }
        assert_eq!(Store::open(store.path()).unwrap().get("a").unwrap().len(), 1 << 20);
        memory.set("a", "private").unwrap();
    });
    assert!(!store.contains("b").unwrap() && !memory.contains("a").unwrap());
}

/// Runs `work` on a thread for which `call` fails with `error_number` when any of `rules` holds.
fn where_refused<T: Send>(
    (call, rules): (i64, Vec<SeccompRule>),
    error_number: i32,
    work: impl FnOnce() -> T + Send,
) -> T {
    let (refusal, machine) = (SeccompAction::Errno(error_number as u32), std::env::consts::ARCH);
    let filter = SeccompFilter::new(
        [(call, rules)].into(),
        SeccompAction::Allow,
        refusal,
        machine.try_into().unwrap(),
    );
    let program = BpfProgram::try_from(filter.unwrap()).unwrap();
    let refused = || seccompiler::apply_filter(&program).map(|()| work()).unwrap();
    std::thread::scope(|scope| scope.spawn(refused).join().unwrap())
}

fn byte_range_locks() -> (i64, Vec<SeccompRule>) {
    let rules = [libc::F_OFD_GETLK, libc::F_OFD_SETLK].map(|command| {
        let is_command =
            SeccompCondition::new(1, SeccompCmpArgLen::Dword, SeccompCmpOp::Eq, command as u64);
        SeccompRule::new(vec![is_command.unwrap()]).unwrap()
    });
    (libc::SYS_fcntl, rules.into())
}

#[test]
fn handles_with_and_without_byte_range_locks_keep_each_other_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.lob");
    Store::open(&path).unwrap();
    for (is_old_reader, is_new_reader) in [(false, false), (false, true), (true, false)] {
        let open = |is_reader| {
            OpenOptions::new().busy_timeout(Duration::ZERO).read_only(is_reader).open(&path)
        };
        let open_old = || where_refused(byte_range_locks(), libc::EINVAL, || open(is_old_reader));
        let first = open(is_new_reader).unwrap();
        assert_eq!(open_old().unwrap_err().kind(), ErrorKind::Busy);
        drop(first);
        let first = open_old().unwrap();
        assert_eq!(open(is_new_reader).unwrap_err().kind(), ErrorKind::Busy);
        assert_eq!(first.set("a", "written").is_ok(), !is_old_reader);
    }
}

#[test]
fn a_lock_call_that_merely_fails_is_an_error() {
    let store = Scratch::new();
    for error_number in [libc::ENOLCK, libc::EIO] {
        let error = where_refused(byte_range_locks(), error_number, || open_at_once(&store.path()))
            .unwrap_err();
        let source = std::error::Error::source(&error).unwrap().downcast_ref::<std::io::Error>();
        assert_eq!(source.unwrap().raw_os_error(), Some(error_number));
        assert!(error.to_string().starts_with("cannot lock "), "{error}");
    }
}

#[test]
fn without_fallocate_the_reserve_still_has_disk_blocks() {
    let store = where_refused((libc::SYS_fallocate, Vec::new()), libc::EOPNOTSUPP, || {
        let store = Scratch::new();
        store.set("a", random_bytes(1, 100_000)).unwrap();
        store
    });
    let (stats, file) = (assert_clean(&store), store.path().metadata().unwrap());
    assert!(stats.pages.free >= 10);
    // Only the start of each root page is ever written.
    assert!(file.blocks() * 512 + 2 * u64::from(stats.page_size) >= file.len());
}
