//! Values, and the operators on them.

use std::ffi::{c_int, c_void};
use std::io::Read;
use std::mem::MaybeUninit;

use engine::{Locator, Pattern};

use crate::arguments::{self, answer, bytes, create, required};
use crate::status::{Failure, Result, Status, call, free};

/// An immutable string of bytes of any length, which is read only when asked. It outlasts later
/// commits and its store. Until it is freed, the pages of its commit are not reused.
pub struct Blob(pub(crate) engine::Blob);

impl Blob {
    fn data(&self) -> &Locator {
        self.0.data()
    }
}

static ZEROS: [u8; 32 << 10] = [0; 32 << 10];

/// For lobstore_blob_like: the pattern has no escape byte.
pub const LOBSTORE_NO_ESCAPE: c_int = -1;

/// Makes a blob of a copy of `data`, which is in no store.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_blob_new(
    data: *const c_void,
    data_length: usize,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    // SAFETY: the header demands that many bytes.
    call(|| create(out, || Ok(Blob(unsafe { bytes(data, data_length, "data") }?.into()))))
}

/// Frees a blob. One that is stored stays stored.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_blob_free(blob: Option<Box<Blob>>) {
    free(blob);
}

/// Gives the length in bytes. It reads nothing.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_blob_length(
    blob: Option<&Blob>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Status {
    call(|| answer(out, || Ok(required(blob, "blob")?.0.len())))
}

/// Makes a blob of `length` bytes from `offset` on, or as many as there are. It reads nothing.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_blob_slice(
    blob: Option<&Blob>,
    offset: u64,
    length: u64,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    let range = offset..offset.saturating_add(length);
    call(|| create(out, || Ok(Blob(required(blob, "blob")?.data().slice(range).into()))))
}

/// Makes a blob of `first` followed by `second`. It reads nothing.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_blob_concat(
    first: Option<&Blob>,
    second: Option<&Blob>,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| {
        create(out, || {
            let (first, second) = (required(first, "first")?, required(second, "second")?);
            Ok(Blob(first.data().concat(second.data())?.into()))
        })
    })
}

/// Makes a blob in which `replacement` takes the place of what lobstore_blob_slice would give.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_blob_splice(
    blob: Option<&Blob>,
    offset: u64,
    length: u64,
    replacement: Option<&Blob>,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| {
        create(out, || {
            let (blob, new) = (required(blob, "blob")?, required(replacement, "replacement")?);
            Ok(Blob(blob.data().splice(offset..offset.saturating_add(length), new.data())?.into()))
        })
    })
}

/// Copies the bytes from `offset` on into `buffer`, and gives their count. That is less than
/// `buffer_length` only at the end. For a long pass, a reader is quicker.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_blob_read(
    blob: Option<&Blob>,
    offset: u64,
    buffer: *mut c_void,
    buffer_length: usize,
    out: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let buffer = unsafe { arguments::buffer(buffer, buffer_length) }?;
        answer(out, || {
            let rest = required(blob, "blob")?.data().slice(offset..);
            fill(buffer, rest.len(), &mut rest.reader())
        })
    })
}

/// Gives the offset of the first match of `needle` at `start` or later, or -1 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_blob_position(
    blob: Option<&Blob>,
    needle: *const c_void,
    needle_length: usize,
    start: u64,
    out: Option<&mut MaybeUninit<i64>>,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let needle = unsafe { bytes(needle, needle_length, "needle") }?;
        answer(out, || {
            let found = required(blob, "blob")?.data().position_from(needle, start)?;
            Ok(found.map_or(-1, u64::cast_signed))
        })
    })
}

/// Tells whether the whole blob matches `pattern`, in which % is any bytes and _ is any one byte.
/// `escape` is a byte that makes the next one literal, or LOBSTORE_NO_ESCAPE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_blob_like(
    blob: Option<&Blob>,
    pattern: *const c_void,
    pattern_length: usize,
    escape: c_int,
    out: Option<&mut MaybeUninit<bool>>,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let pattern = unsafe { bytes(pattern, pattern_length, "pattern") }?;
        let escape = (escape != LOBSTORE_NO_ESCAPE).then(|| u8::try_from(escape)).transpose();
        let escape = escape.map_err(|_| Failure::misuse("escape must be from -1 to 255"))?;
        answer(out, || Ok(required(blob, "blob")?.data().like(&Pattern::new(pattern, escape)?)?))
    })
}

/// Reads as many of the `left_bytes` as fit.
pub fn fill(
    buffer: &mut [MaybeUninit<u8>],
    left_bytes: u64,
    from: &mut impl Read,
) -> Result<usize> {
    let count = left_bytes.min(buffer.len() as u64) as usize;
    // `Read` wants bytes that are set. A piece at a time, that happens in the processor's cache.
    for piece in buffer[..count].chunks_mut(ZEROS.len()) {
        from.read_exact(piece.write_copy_of_slice(&ZEROS[..piece.len()]))?;
    }
    Ok(count)
}
