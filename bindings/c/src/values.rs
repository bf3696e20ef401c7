//! Getting, storing and deleting whole blobs, by key and by id.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use engine::{BlobId, Name};

use crate::arguments::{answer, bytes, create, required};
use crate::blob::Blob;
use crate::handle::Handle;
use crate::status::{Failure, Result, Status, call};
use crate::stream::new_writer;

/// Makes a blob of the value of `key`, or gives LOBSTORE_NOT_FOUND. Nothing of it is read yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_get(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    // SAFETY: the header demands that many bytes.
    call(|| create(out, || get(db, unsafe { bytes(key, key_length, "key") }?.into())))
}

/// Stores `data`, in place of any blob with that key. `flags` are LOBSTORE_VALUE_*.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_put(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    data: *const c_void,
    data_length: usize,
    flags: u32,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes of each.
        let (key, data) =
            unsafe { (bytes(key, key_length, "key")?, bytes(data, data_length, "data")?) };
        let db = required(db, "db")?;
        db.set(key.into(), &new_writer(db, flags)?.finish_with(data)?)
    })
}

/// Stores `blob`, in place of any with that key. Pages that it has in this store are shared.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_set(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
    blob: Option<&Blob>,
) -> Status {
    // SAFETY: the header demands that many bytes.
    call(|| set(db, unsafe { bytes(key, key_length, "key") }?.into(), blob))
}

/// Deletes the blob with this key, or gives LOBSTORE_NOT_FOUND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_delete(
    db: Option<&Handle>,
    key: *const c_void,
    key_length: usize,
) -> Status {
    // SAFETY: the header demands that many bytes.
    call(|| delete(db, unsafe { bytes(key, key_length, "key") }?.into()))
}

/// Stores `blob` under a new id, for a host database to keep in its own row, and gives that.
/// An id that was committed is never given again.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_insert(
    db: Option<&Handle>,
    blob: Option<&Blob>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| {
        let (db, Blob(blob)) = (required(db, "db")?, required(blob, "blob")?);
        answer(out, || db.change(|transaction| transaction.insert(blob).map(u64::from)))
    })
}

/// As lobstore_get, by id.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_get_id(
    db: Option<&Handle>,
    id: u64,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| create(out, || get(db, BlobId::from(id).into())))
}

/// As lobstore_set, for an id that lobstore_insert has given.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_set_id(db: Option<&Handle>, id: u64, blob: Option<&Blob>) -> Status {
    call(|| set(db, BlobId::from(id).into(), blob))
}

/// As lobstore_delete, by id.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_delete_id(db: Option<&Handle>, id: u64) -> Status {
    call(|| delete(db, BlobId::from(id).into()))
}

fn get(db: Option<&Handle>, name: Name) -> Result<Blob> {
    required(db, "db")?.snapshot()?.blob(&name)?.map(Blob).ok_or_else(|| not_found(&name))
}

fn set(db: Option<&Handle>, name: Name, blob: Option<&Blob>) -> Result {
    required(db, "db")?.set(name, &required(blob, "blob")?.0)
}

fn delete(db: Option<&Handle>, name: Name) -> Result {
    let was_there = required(db, "db")?.change(|transaction| transaction.delete(&name))?;
    if was_there { Ok(()) } else { Err(not_found(&name)) }
}

fn not_found(name: &Name) -> Failure {
    Failure::new(Status::LobstoreNotFound, "42704", format!("blob {name} not found"))
}
