//! From C's pointers and flags to Rust's types.

use std::ffi::{CStr, OsStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{ptr, slice};

use crate::status::{Failure, Result, Status};

/// Messages call the pointer `name`, as the header does.
pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Failure::misuse(format!("{name} is NULL")))
}

fn check_range(start: *const c_void, length: usize, name: &str) -> Result {
    required((!start.is_null()).then_some(()), name)?;
    match isize::try_from(length) {
        Ok(_) => Ok(()),
        Err(_) => Err(Failure::misuse(format!("{name} cannot be {length} bytes long"))),
    }
}

/// # Safety
///
/// Unless `start` is null, `length` bytes from it must stay readable and unchanged for `'a`.
pub unsafe fn bytes<'a>(start: *const c_void, length: usize, name: &str) -> Result<&'a [u8]> {
    check_range(start, length, name)?;
    // SAFETY: it is neither null nor too long, and the caller vouches for the rest.
    Ok(unsafe { slice::from_raw_parts(start.cast(), length) })
}

/// # Safety
///
/// As for [`bytes`].
pub unsafe fn text<'a>(start: *const c_char, length: usize, name: &str) -> Result<&'a str> {
    // SAFETY: the caller vouches for it.
    str::from_utf8(unsafe { bytes(start.cast(), length, name) }?).map_err(|error| {
        Failure::new(Status::LobstoreInvalid, "22021", format!("{name} is not UTF-8: {error}"))
    })
}

/// # Safety
///
/// Unless `start` is null, `length` bytes from it must be writable, and used by nobody else for `'a`.
pub unsafe fn buffer<'a>(start: *mut c_void, length: usize) -> Result<&'a mut [MaybeUninit<u8>]> {
    check_range(start, length, "buffer")?;
    // SAFETY: it is neither null nor too long, and the caller vouches for the rest.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), length) })
}

/// # Safety
///
/// Unless `start` is null, it must be a C string that stays as it is for `'a`.
pub unsafe fn path<'a>(start: *const c_char) -> Result<&'a Path> {
    check_range(start.cast(), 0, "path")?;
    // SAFETY: it is not null, and the caller vouches for the rest.
    Ok(OsStr::from_bytes(unsafe { CStr::from_ptr(start) }.to_bytes()).as_ref())
}

/// Hands C the handle that `make` makes, or NULL if that fails.
pub fn create<T>(
    out: Option<&mut MaybeUninit<*mut T>>,
    make: impl FnOnce() -> Result<T>,
) -> Result {
    let out = required(out, "out")?.write(ptr::null_mut());
    *out = Box::into_raw(Box::new(make()?));
    Ok(())
}

/// Hands C what `compute` gives. Nothing is computed if there is no place for it.
pub fn answer<T>(out: Option<&mut MaybeUninit<T>>, compute: impl FnOnce() -> Result<T>) -> Result {
    required(out, "out")?.write(compute()?);
    Ok(())
}

pub fn check_flags(flags: u32, known: u32) -> Result {
    match flags & !known {
        0 => Ok(()),
        unknown => Err(Failure::misuse(format!("the flags {unknown:#x} mean nothing here"))),
    }
}
