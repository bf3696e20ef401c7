//! Listing keys and ids.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use engine::{Blobs, Name};

use crate::arguments::{answer, bytes, create, required};
use crate::blob::Blob;
use crate::handle::Handle;
use crate::status::{Failure, Result, Status, call, call_for_status, free};

/// A cursor over the blobs of one commit, in order. It starts before the first, and reads no payload.
pub struct Listing {
    blobs: Blobs,
    current: Option<(Name, engine::Blob)>,
}

impl Listing {
    fn new(blobs: Blobs) -> Self {
        Self { blobs, current: None }
    }
}

/// Makes a listing of the keys that start with `prefix`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_list(
    db: Option<&Handle>,
    prefix: *const c_void,
    prefix_length: usize,
    out: Option<&mut MaybeUninit<*mut Listing>>,
) -> Status {
    call(|| {
        create(out, || {
            // SAFETY: the header demands that many bytes.
            let prefix = unsafe { bytes(prefix, prefix_length, "prefix") }?;
            Ok(Listing::new(required(db, "db")?.snapshot()?.list(prefix)))
        })
    })
}

/// Makes a listing of the blobs that have an id.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_list_ids(
    db: Option<&Handle>,
    out: Option<&mut MaybeUninit<*mut Listing>>,
) -> Status {
    call(|| create(out, || Ok(Listing::new(required(db, "db")?.snapshot()?.list_ids()))))
}

/// Moves to the next blob: LOBSTORE_ROW, or LOBSTORE_DONE. After LOBSTORE_DAMAGED it can go on.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_listing_next(listing: Option<&mut Listing>) -> Status {
    call_for_status(|| {
        let listing = required(listing, "listing")?;
        listing.current = None;
        listing.current = listing.blobs.next().transpose()?;
        Ok(if listing.current.is_some() { Status::LobstoreRow } else { Status::LobstoreDone })
    })
}

/// Gives the current key, without a NUL. It is valid until the listing moves or is freed.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_listing_key(
    listing: Option<&Listing>,
    out: Option<&mut MaybeUninit<*const c_void>>,
    out_length: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        let key = current(listing)?.0.key().ok_or_else(|| Failure::misuse("this lists ids"))?;
        required(out_length, "out_length")?.write(key.len());
        answer(out, || Ok(key.as_ptr().cast()))
    })
}

/// Gives the current id.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_listing_id(
    listing: Option<&Listing>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| {
        let id = current(listing)?.0.id().ok_or_else(|| Failure::misuse("this lists keys"))?;
        answer(out, || Ok(id.into()))
    })
}

/// Makes a blob of the current value.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_listing_blob(
    listing: Option<&Listing>,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| create(out, || Ok(Blob(current(listing)?.1.clone()))))
}

/// Frees a listing.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_listing_free(listing: Option<Box<Listing>>) {
    free(listing);
}

fn current(listing: Option<&Listing>) -> Result<&(Name, engine::Blob)> {
    let current = required(listing, "listing")?.current.as_ref();
    current.ok_or_else(|| Failure::misuse("the listing is on no blob; call lobstore_listing_next"))
}
