//! Streams out of a value and into a new one.

use std::io::{Read, Seek, SeekFrom, Write};

use lobstore::{BlobType, BlobWriter, Charset, Locator};
use pyo3::prelude::*;

use crate::arguments::Settings;
use crate::buffer::BufferMut;
use crate::error::Result;
use crate::process::Slot;
use crate::scope::Scope;
use crate::value::{Input, Value};
use crate::work::{Reach, interruptibly};

/// Reads a value at any offset, and ahead of reads that follow each other.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Reader {
    state: Slot<Cursor>,
    reach: Reach,
}

#[pymethods]
impl Reader {
    #[new]
    fn new(value: &Value) -> Self {
        Self { state: Slot::new("file", Cursor::new(value.data())), reach: value.reach }
    }

    #[getter]
    fn is_inherited(&self) -> bool {
        self.state.is_inherited()
    }

    fn read_at(&self, py: Python<'_>, offset: u64, mut buffer: BufferMut) -> Result<usize> {
        let buffer = buffer.as_mut();
        self.reach.run(py, buffer.len() as u64, || self.state.with(|it| it.fill(offset, buffer)))
    }
}

/// The engine's reader, made anew after a failure, so that a file outlasts Ctrl-C and an outage.
pub struct Cursor {
    value: Locator,
    reader: lobstore::Reader,
}

impl Cursor {
    pub fn new(value: &Locator) -> Self {
        Self { value: value.clone(), reader: value.reader() }
    }

    /// Fills `buffer`, unless the value ends first.
    pub fn fill(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let count = self.value.len().saturating_sub(offset).min(buffer.len() as u64) as usize;
        let seek = self.reader.seek(SeekFrom::Start(offset));
        let outcome = seek.and_then(|_| self.reader.read_exact(&mut buffer[..count]));
        Ok(outcome.map(|()| count).inspect_err(|_| self.reader = self.value.reader())?)
    }
}

/// Writes a temporary blob.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Writer(Slot<BlobWriter>);

#[pymethods]
impl Writer {
    #[new]
    fn new(py: Python<'_>, scope: &Scope, is_text: bool, settings: Settings) -> Result<Self> {
        let blob_type = if is_text { BlobType::text(Charset::UTF8) } else { BlobType::BINARY };
        let writer =
            interruptibly(py, |_| Ok(scope.0.store.writer_with(blob_type, settings.0)?))?;
        Ok(Self(Slot::new("writer", writer)))
    }

    fn write(&self, py: Python<'_>, input: Input) -> Result<()> {
        let data = input.0.data();
        input.0.reach.run(py, data.len(), || self.0.with(|writer| write_all(writer, data)))
    }

    fn finish(&self, py: Python<'_>) -> Result<Value> {
        py.detach(|| Ok(Value::stored(self.0.take()?.finish()?, Reach::Local)))
    }
}

pub fn write_all(writer: &mut BlobWriter, data: &Locator) -> Result<()> {
    data.chunks().try_for_each(|chunk| Ok(writer.write_all(&chunk?)?))
}
