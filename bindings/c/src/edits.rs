//! Edits of a stored blob. Each writes a few pages at any size, and keeps the type and settings.

use std::ffi::c_void;

use crate::arguments::{bytes, required};
use crate::handle::Handle;
use crate::status::{Status, call};

/// Adds `data` to the end of a blob. A missing one counts as empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_append(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    data: *const c_void,
    data_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (key, data) =
            unsafe { (bytes(key, key_length, "key")?, bytes(data, data_length, "data")?) };
        required(db, "db")?.change(|transaction| transaction.append(key, data))
    })
}

/// Inserts `data` before `offset`, which must not be past the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_insert_at(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    offset: u64,
    data: *const c_void,
    data_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (key, data) =
            unsafe { (bytes(key, key_length, "key")?, bytes(data, data_length, "data")?) };
        required(db, "db")?.change(|transaction| transaction.insert_at(key, offset, data))
    })
}

/// Replaces bytes from `offset` on, which must not be past the end. The blob may grow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_overwrite(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    offset: u64,
    data: *const c_void,
    data_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (key, data) =
            unsafe { (bytes(key, key_length, "key")?, bytes(data, data_length, "data")?) };
        required(db, "db")?.change(|transaction| transaction.overwrite(key, offset, data))
    })
}

/// Removes `length` bytes from `offset` on, or as many as there are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_cut(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    offset: u64,
    length: u64,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let key = unsafe { bytes(key, key_length, "key") }?;
        required(db, "db")?
            .change(|transaction| transaction.cut(key, offset..offset.saturating_add(length)))
    })
}

/// Keeps the first `length` bytes of a blob.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_truncate(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    length: u64,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let key = unsafe { bytes(key, key_length, "key") }?;
        required(db, "db")?.change(|transaction| transaction.truncate(key, length))
    })
}

/// Gives a blob a second key, in place of any blob there. The two share their pages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_copy(
    db: Option<&Handle>,
    from: *const c_void,
    from_length: usize,
    to: *const c_void,
    to_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (from, to) =
            unsafe { (bytes(from, from_length, "from")?, bytes(to, to_length, "to")?) };
        required(db, "db")?.change(|transaction| transaction.copy(from, to))
    })
}

/// Moves a blob to another key, in place of any blob there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_rename(
    db: Option<&Handle>,
    from: *const c_void,
    from_length: usize,
    to: *const c_void,
    to_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (from, to) =
            unsafe { (bytes(from, from_length, "from")?, bytes(to, to_length, "to")?) };
        required(db, "db")?.change(|transaction| transaction.rename(from, to))
    })
}
