//! Opening, transactions, and work on a whole store.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::time::Duration;

use engine::{OpenOptions, ReadMode};

use crate::arguments::{self, bytes, check_flags, create, required};
use crate::handle::Handle;
use crate::status::{Failure, Status, call, free};

/// Refuse writes. The file is never created or changed.
pub const LOBSTORE_OPEN_READ_ONLY: u32 = 1;
/// Make a store where the file is missing or empty.
pub const LOBSTORE_OPEN_CREATE: u32 = 2;
/// From the first write on, keep other writers out. Otherwise any processes write at once.
pub const LOBSTORE_OPEN_EXCLUSIVE: u32 = 4;
/// Read without a memory map. That is slower, and makes a disk error a status instead of SIGBUS.
pub const LOBSTORE_OPEN_NO_MMAP: u32 = 8;

/// Opens the store at `path`, a C string, or makes one in memory if that is ":memory:".
/// `flags` are LOBSTORE_OPEN_*. A write waits up to `timeout_ms` for an exclusive writer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_open(
    path: *const c_char,
    flags: u32,
    timeout_ms: u32,
    out: Option<&mut MaybeUninit<*mut Handle>>,
) -> Status {
    call(|| {
        create(out, || {
            // SAFETY: the header demands a C string.
            let path = unsafe { arguments::path(path) }?;
            let access = LOBSTORE_OPEN_READ_ONLY | LOBSTORE_OPEN_CREATE | LOBSTORE_OPEN_EXCLUSIVE;
            check_flags(flags, access | LOBSTORE_OPEN_NO_MMAP)?;
            let has = |flag| flags & flag != 0;
            let mut options = OpenOptions::new();
            options.read_only(has(LOBSTORE_OPEN_READ_ONLY)).create(has(LOBSTORE_OPEN_CREATE));
            options.shared(!has(LOBSTORE_OPEN_EXCLUSIVE));
            options.busy_timeout(Duration::from_millis(timeout_ms.into()));
            if has(LOBSTORE_OPEN_NO_MMAP) {
                options.read_mode(ReadMode::Positional);
            }
            let store =
                if path == ":memory:" { options.open_in_memory() } else { options.open(path) };
            Ok(Handle::new(store?))
        })
    })
}

/// Frees a store, a snapshot or a transaction. One that has not been committed is rolled back.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_close(db: Option<Box<Handle>>) {
    free(db);
}

/// Makes a snapshot, which stays as `db` is now. It keeps the pages that it sees from reuse.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_snapshot(
    db: Option<&Handle>,
    out: Option<&mut MaybeUninit<*mut Handle>>,
) -> Status {
    call(|| create(out, || required(db, "db")?.frozen()))
}

/// Begins a transaction: a snapshot whose changes commit together. It holds no lock.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_begin(
    store: Option<&Handle>,
    out: Option<&mut MaybeUninit<*mut Handle>>,
) -> Status {
    call(|| create(out, || required(store, "store")?.begin()))
}

/// Makes the changes durable and visible, or gives LOBSTORE_CONFLICT if another commit has written
/// one of the same blobs. Either way the transaction has ended, and must still be closed.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_commit(transaction: Option<&Handle>) -> Status {
    call(|| required(transaction, "transaction")?.commit())
}

/// Makes the commit fail also if another has written `key`, which this transaction only reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_require_unchanged(
    transaction: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let key = unsafe { bytes(key, key_length, "key") }?;
        required(transaction, "transaction")?.in_transaction(|transaction| {
            transaction.require_unchanged(key);
            Ok(())
        })
    })
}

/// Verifies every page, beside any writers. With LOBSTORE_DAMAGED, the message has a line for each
/// finding.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_check(store: Option<&Handle>) -> Status {
    call(|| {
        let report = required(store, "store")?.whole_store()?.check()?;
        let findings = report.damage.iter().map(ToString::to_string);
        let lines = Vec::from_iter(findings.chain(report.is_truncated.then(|| "and more".into())));
        match report.is_clean() {
            true => Ok(()),
            false => Err(Failure::new(Status::LobstoreDamaged, "XX001", lines.join("\n"))),
        }
    })
}

/// Shrinks the file in place, as far as no blob, snapshot or transaction that is alive prevents it.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_compact(store: Option<&Handle>) -> Status {
    call(|| Ok(required(store, "store")?.whole_store()?.compact().map(drop)?))
}

/// Copies the newest commit to a new file at `path`, a C string. It appears whole or not at all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_backup(store: Option<&Handle>, path: *const c_char) -> Status {
    call(|| {
        // SAFETY: the header demands a C string.
        let path = unsafe { arguments::path(path) }?;
        Ok(required(store, "store")?.whole_store()?.backup(path)?)
    })
}
