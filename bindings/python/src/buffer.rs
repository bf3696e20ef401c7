//! Python's memory, read and written without the GIL. This is all the `unsafe` code of the module.
//!
//! As with a file's `write` and `readinto`, the caller keeps other threads off a buffer during a
//! call. One that does not gets mixed bytes, but cannot free or move the memory.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::{ptr, slice};

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};
use pyo3::{ffi, intern};

use crate::error::Result;

type GetMemory =
    unsafe extern "C" fn(*mut ffi::PyObject, *mut *mut c_void, *mut ffi::Py_ssize_t) -> c_int;

// `Py_buffer` joined the stable ABI only in 3.11. These two are in that of every version.
unsafe extern "C" {
    fn PyObject_AsReadBuffer(
        object: *mut ffi::PyObject,
        start: *mut *mut c_void,
        length: *mut ffi::Py_ssize_t,
    ) -> c_int;
    fn PyObject_AsWriteBuffer(
        object: *mut ffi::PyObject,
        start: *mut *mut c_void,
        length: *mut ffi::Py_ssize_t,
    ) -> c_int;
}

/// Contiguous memory, which its owner can neither resize nor free while our own view of it lives.
struct Held {
    _view: Py<PyMemoryView>,
    start: *mut u8,
    length: usize,
}

// SAFETY: the pointer is valid on any thread for as long as the view lives, and pyo3 puts off
// releasing that until some thread holds the GIL.
unsafe impl Send for Held {}
// SAFETY: a shared `Held` is only read through.
unsafe impl Sync for Held {}

impl Held {
    fn new(view: Bound<'_, PyMemoryView>, get_memory: GetMemory) -> PyResult<Self> {
        let (mut start, mut length) = (ptr::null_mut(), 0);
        // SAFETY: the GIL is held, the view is alive, and the two others point to locals.
        if unsafe { get_memory(view.as_ptr(), &mut start, &mut length) } != 0 {
            return Err(PyErr::fetch(view.py()));
        }
        // An empty buffer may have no address, and a slice must have one.
        let start = if length == 0 { ptr::dangling_mut() } else { start.cast() };
        Ok(Self { _view: view.unbind(), start, length: length as usize })
    }
}

/// The bytes of any bytes-like object. Only one with gaps between its items is copied.
pub struct Buffer(Held);

impl<'py> FromPyObject<'_, 'py> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (py, mut view) = (object.py(), PyMemoryView::from(&object)?);
        if !view.getattr(intern!(py, "c_contiguous"))?.is_truthy()? {
            view = PyMemoryView::from(&view.call_method0(intern!(py, "tobytes"))?)?;
        }
        Held::new(view, PyObject_AsReadBuffer).map(Self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: Python gave these bounds, and the view keeps them valid.
        unsafe { slice::from_raw_parts(self.0.start, self.0.length) }
    }
}

/// The bytes of a writable, contiguous object.
pub struct BufferMut(Held);

impl<'py> FromPyObject<'_, 'py> for BufferMut {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Held::new(PyMemoryView::from(&object)?, PyObject_AsWriteBuffer).map(Self)
    }
}

impl AsMut<[u8]> for BufferMut {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: Python gave these bounds as writable, and the view keeps them valid.
        unsafe { slice::from_raw_parts_mut(self.0.start, self.0.length) }
    }
}

/// The part of a new `bytes` that is yet to be written.
pub struct Unfilled<'a>(&'a mut [MaybeUninit<u8>]);

impl Unfilled<'_> {
    pub fn push(&mut self, bytes: &[u8]) {
        // Longer copies use `rep movsb`, which some processors run six times as slowly from a mapped
        // page to where `malloc` puts a large object.
        for piece in bytes.chunks(2048) {
            let target = self.0.split_off_mut(..piece.len()).expect("the length was announced");
            target.write_copy_of_slice(piece);
        }
    }
}

/// A `bytes` that `fill` writes in place. Unlike `PyBytes::new_with`, it is not zeroed first.
pub fn new_bytes<'py>(
    py: Python<'py>,
    length: u64,
    fill: impl FnOnce(&mut Unfilled<'_>) -> Result<()>,
) -> Result<Bound<'py, PyBytes>> {
    let size = ffi::Py_ssize_t::try_from(length).map_err(|_| PyMemoryError::new_err(()))?;
    // SAFETY: the GIL is held. Without a source, the call returns a new reference to an object whose
    // `size` bytes are unset, or null. Nobody else sees that object before this function returns
    // it, except for the empty one, of which nothing is written.
    let (bytes, mut unfilled) = unsafe {
        let bytes = ffi::PyBytes_FromStringAndSize(ptr::null(), size);
        let bytes = Bound::from_owned_ptr_or_err(py, bytes)?.cast_into_unchecked::<PyBytes>();
        let start = ffi::PyBytes_AsString(bytes.as_ptr());
        (bytes, Unfilled(slice::from_raw_parts_mut(start.cast(), size as usize)))
    };
    fill(&mut unfilled)?;
    assert!(unfilled.0.is_empty(), "unset memory must not reach Python");
    Ok(bytes)
}
