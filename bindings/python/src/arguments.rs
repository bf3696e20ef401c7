//! Keys and settings, as Python spells them.

use lobstore::{BlobId, Compression, MAX_KEY_BYTES, Name, ValueSettings};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyInt, PyString};

use crate::error::Failure;

/// A key, or the start of one. In a `str`, bytes that are not UTF-8 are escaped as in a file name.
#[derive(Clone)]
pub struct KeyBytes(pub Vec<u8>);

impl<'py> FromPyObject<'_, 'py> for KeyBytes {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(text) = object.cast::<PyString>() {
            return match text.to_str() {
                Ok(text) => Ok(Self(text.into())),
                Err(_) => text.call_method1("encode", ("utf-8", "surrogateescape"))?.extract(),
            };
        }
        match object.cast::<PyBytes>() {
            Ok(bytes) => Ok(Self(bytes.as_bytes().into())),
            Err(_) => Err(wrong_type("a key must be str or bytes", &object)),
        }
    }
}

impl<'py> IntoPyObject<'py> for KeyBytes {
    type Target = PyString;
    type Output = Bound<'py, PyString>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        str::from_utf8(&self.0).map(|text| PyString::new(py, text)).or_else(|_| {
            let bytes = PyBytes::new(py, &self.0);
            PyString::from_encoded_object(&bytes, Some(c"utf-8"), Some(c"surrogateescape"))
        })
    }
}

/// A key, or an `int` for an id.
pub struct Key(pub Name);

impl Key {
    /// The engine refuses to look for a key that is too long. A mapping just lacks it.
    pub fn can_exist(&self) -> bool {
        self.0.key().is_none_or(|key| key.len() <= MAX_KEY_BYTES)
    }
}

impl<'py> FromPyObject<'_, 'py> for Key {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<PyInt>() && !object.is_instance_of::<PyBool>() {
            return Ok(Self(BlobId::from(object.extract::<u64>()?).into()));
        }
        Ok(Self(object.extract::<KeyBytes>()?.0.into()))
    }
}

impl<'py> IntoPyObject<'py> for Key {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(match (self.0.key(), self.0.id()) {
            (Some(key), _) => KeyBytes(key.into()).into_pyobject(py)?.into_any(),
            (None, id) => id.map(u64::from).into_pyobject(py)?,
        })
    }
}

/// A pair of the arguments `compress` and `index`. `None` leaves one unsaid.
#[derive(Clone, Copy)]
pub struct Settings(pub ValueSettings);

impl<'py> FromPyObject<'_, 'py> for Settings {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (compress, index): (Option<Bound<'py, PyAny>>, Option<bool>) = object.extract()?;
        let mut settings = ValueSettings::new();
        if let Some(compress) = compress {
            settings = settings.with_compression(compression_of(&compress)?);
        }
        Ok(Self(index.map_or(settings, |index| settings.with_index(index))))
    }
}

impl Settings {
    /// The compression, if there is any, and whether there is an index.
    pub fn described(settings: ValueSettings) -> (Option<&'static str>, bool) {
        let compression = Some(settings.compression()).filter(|it| *it != Compression::None);
        (compression.map(Compression::name), settings.is_indexed())
    }
}

fn compression_of(compress: &Bound<'_, PyAny>) -> PyResult<Compression> {
    if let Ok(flag) = compress.cast::<PyBool>() {
        return Ok(if flag.is_true() { Compression::Zstd } else { Compression::None });
    }
    compress.extract().ok().and_then(Compression::from_name).ok_or_else(|| {
        Failure::invalid(format!("compress must be 'zstd', 'lz4' or a bool, not {compress:?}"))
            .into()
    })
}

pub fn wrong_type(rule: &str, object: &Bound<'_, PyAny>) -> PyErr {
    match object.get_type().name() {
        Ok(name) => PyTypeError::new_err(format!("{rule}, not {name}")),
        Err(error) => error,
    }
}
