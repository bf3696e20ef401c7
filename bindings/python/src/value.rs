//! The immutable bytes behind a `Blob`, and behind every argument that stands for some.

use std::collections::BTreeMap;
use std::time::UNIX_EPOCH;

use lobstore::{Blob, BlobType, Charset, Locator, Text};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::arguments::{Settings, wrong_type};
use crate::buffer::{Buffer, new_bytes};
use crate::error::{Failure, Result};
use crate::process::Process;
use crate::work::Reach;

/// A shorter buffer is copied, which costs less than holding on to it.
const SHORTEST_LENT_BYTES: usize = 16 << 10;

/// The version, the time of writing in nanoseconds, and the length: what tells two writes apart.
pub type Stamp = (u64, u128, u64);

pub fn stamp_of(blob: &Blob) -> Stamp {
    let modified = blob.modified().duration_since(UNIX_EPOCH).unwrap_or_default();
    (blob.version(), modified.as_nanos(), blob.len())
}

/// A blob of the engine.
#[pyclass(frozen, module = "lobstore._native")]
#[derive(Clone)]
pub struct Value {
    pub blob: Blob,
    pub reach: Reach,
    /// The set of the text that the bytes are, or are from, unless UTF-8 can read it.
    foreign_charset: Option<Charset>,
    /// The process that can read it, if only one can.
    owner: Option<Process>,
}

impl Value {
    pub fn stored(blob: Blob, reach: Reach) -> Self {
        let is_foreign = |set: &Charset| ![Charset::UTF8, Charset::ASCII].contains(set);
        let foreign_charset = blob.blob_type().charset().filter(is_foreign);
        Self { blob, reach, foreign_charset, owner: Some(Process::current()) }
    }

    fn literal(blob: Blob) -> Self {
        Self { blob, reach: Reach::Local, foreign_charset: None, owner: None }
    }

    pub fn data(&self) -> &Locator {
        self.blob.data()
    }

    /// Runs `work`, which passes over the value once, without the GIL.
    pub fn scan<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Locator) -> lobstore::Result<T> + Send,
    ) -> Result<T> {
        self.reach.run(py, self.blob.len(), || Ok(work(self.data())?))
    }

    /// Refuses a search for text, which would miss without a word in another encoding.
    pub fn require_utf8(&self) -> Result<()> {
        self.foreign_charset.map_or(Ok(()), |charset| {
            Err(Failure::invalid(format!(
                "this blob is text in {charset}; search it for bytes, or through Store.find or SQL"
            )))
        })
    }

    /// Runs `work` on the bytes of the value and those of `operand`, without the GIL.
    pub fn scan_with<T: Send>(
        &self,
        py: Python<'_>,
        operand: &Input,
        work: impl FnOnce(&Locator, &Locator) -> lobstore::Result<T> + Send,
    ) -> Result<T> {
        let other = self.comparable(operand)?;
        let bytes = self.blob.len().max(other.len());
        self.reach.max(operand.0.reach).run(py, bytes, || Ok(work(self.data(), other)?))
    }

    pub fn comparable<'a>(&self, operand: &'a Input) -> Result<&'a Locator> {
        if operand.0.blob.blob_type().charset() == Some(Charset::UTF8) {
            self.require_utf8()?;
        }
        Ok(operand.0.data())
    }

    fn as_text(&self) -> lobstore::Result<Text> {
        match self.blob.blob_type().charset().is_some() {
            true => Text::try_from(&self.blob),
            false => Text::decode(self.data(), self.foreign_charset.unwrap_or_default()),
        }
    }
}

#[pymethods]
impl Value {
    /// It shares the memory of a long buffer.
    #[new]
    fn new(input: Input) -> Self {
        input.0
    }

    #[getter]
    fn length(&self) -> u64 {
        self.blob.len()
    }

    #[getter]
    fn stamp(&self) -> Stamp {
        stamp_of(&self.blob)
    }

    #[getter]
    fn charset(&self) -> Option<&'static str> {
        self.blob.blob_type().charset().map(Charset::name)
    }

    #[getter]
    fn sub_type(&self) -> i16 {
        self.blob.blob_type().sub_type()
    }

    #[getter]
    fn settings(&self) -> (Option<&'static str>, bool) {
        Settings::described(self.blob.settings())
    }

    #[getter]
    fn is_utf8(&self) -> bool {
        self.foreign_charset.is_none()
    }

    #[getter]
    fn is_inherited(&self) -> bool {
        self.owner.is_some_and(|owner| !owner.is_current())
    }

    fn stored_bytes(&self, py: Python<'_>) -> Result<u64> {
        self.scan(py, |_| self.blob.stored_bytes())
    }

    fn attributes(&self, py: Python<'_>) -> Result<BTreeMap<String, String>> {
        let attributes = self.reach.run(py, 0, || Ok(self.blob.attributes()?))?;
        Ok(attributes.iter().map(|(name, text)| (name.into(), text.into())).collect())
    }

    fn slice(&self, start: u64, stop: u64) -> Self {
        Self { blob: self.data().slice(start..stop).into(), ..*self }
    }

    fn concat(&self, other: &Self) -> Result<Self> {
        Ok(Self {
            blob: self.data().concat(other.data())?.into(),
            reach: self.reach.max(other.reach),
            foreign_charset: self.foreign_charset.or(other.foreign_charset),
            owner: self.owner.or(other.owner),
        })
    }

    /// Each chunk is verified and then copied, while it is in the processor's cache.
    pub fn read<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        new_bytes(py, self.blob.len(), |unfilled| {
            self.scan(py, |data| {
                data.chunks().try_for_each(|chunk| chunk.map(|chunk| unfilled.push(&chunk)))
            })
        })
    }

    fn text(&self, py: Python<'_>) -> Result<String> {
        self.scan(py, |_| self.as_text()?.to_string())
    }

    fn to_utf8(&self, py: Python<'_>) -> Result<Self> {
        let text = self.scan(py, |_| self.as_text()?.transliterate(Charset::UTF8))?;
        Ok(Self { blob: text.into(), foreign_charset: None, ..*self })
    }

    fn equals(&self, py: Python<'_>, other: &Self) -> Result<bool> {
        let reach = self.reach.max(other.reach);
        reach.run(py, self.blob.len(), || Ok(self.data().equals(other.data())?))
    }

    fn starts_with(&self, py: Python<'_>, prefix: Input) -> Result<bool> {
        self.scan_with(py, &prefix, |data, prefix| data.starts_with(prefix))
    }

    fn ends_with(&self, py: Python<'_>, suffix: Input) -> Result<bool> {
        self.scan_with(py, &suffix, |data, suffix| data.ends_with(suffix))
    }
}

/// A [`Value`], a `str` as text in UTF-8, or any bytes-like object. A long buffer is not copied, so
/// whatever outlasts the call must not keep it.
pub struct Input(pub Value);

impl<'py> FromPyObject<'_, 'py> for Input {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(value) = object.cast::<Value>() {
            return Ok(Self(value.get().clone()));
        }
        if let Ok(text) = object.cast::<PyString>() {
            let blob = Blob::new(text.to_str()?).with_type(BlobType::text(Charset::UTF8));
            return Ok(Self(Value::literal(blob)));
        }
        let buffer = object.extract::<Buffer>().map_err(|error| match error
            .is_instance_of::<pyo3::exceptions::PyTypeError>(
            object.py(),
        ) {
            true => wrong_type("a value must be bytes-like, str or a Blob", &object),
            false => error,
        })?;
        let data = match buffer.as_ref() {
            short if short.len() < SHORTEST_LENT_BYTES => Locator::from(short),
            _ => Locator::from_owner(buffer),
        };
        Ok(Self(Value::literal(data.into())))
    }
}
