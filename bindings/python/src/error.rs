//! From the engine's errors to the exceptions of `lobstore._errors`.

use std::error::Error as _;
use std::io;

use lobstore::{Error, ErrorKind};
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Failure>;

/// What can go wrong while the GIL is released. It becomes an exception on the way out.
pub enum Failure {
    Engine(Error),
    /// The name of a class of `lobstore._errors`, and a message.
    Own(&'static str, String),
    Python(PyErr),
}

impl Failure {
    pub fn closed(message: impl Into<String>) -> Self {
        Self::Own("ClosedError", message.into())
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Own("InvalidError", message.into())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Engine(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Engine(error.into())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| {
            let class = |name| py.import("lobstore._errors")?.getattr(name);
            let exception = match failure {
                Failure::Python(error) => return error,
                Failure::Own(name, message) => class(name).and_then(|new| new.call1((message,))),
                Failure::Engine(error) => {
                    class(class_of(&error)).and_then(|class| exception_of(&class, &error))
                }
            };
            exception.map_or_else(|error| error, PyErr::from_value)
        })
    }
}

/// A missing key never gets here: Python raises that itself, with the key as it was given.
fn class_of(error: &Error) -> &'static str {
    match error.kind() {
        ErrorKind::NotFound => "MissingFileError",
        ErrorKind::AlreadyExists => "ExistsError",
        ErrorKind::Damaged => "DamagedError",
        ErrorKind::Busy => "BusyError",
        ErrorKind::Conflict => "ConflictError",
        ErrorKind::ReadOnly => "ReadOnlyError",
        ErrorKind::OutcomeUnknown => "OutcomeUnknownError",
        ErrorKind::InvalidInput if error.sqlstate().starts_with("23") => "IntegrityError",
        ErrorKind::InvalidInput | ErrorKind::Limit | ErrorKind::Unsupported => "InvalidError",
        _ => "StorageError",
    }
}

fn exception_of<'py>(class: &Bound<'py, PyAny>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    let exception = match cause.and_then(io::Error::raw_os_error) {
        Some(errno) => class.call1((errno, error.to_string()))?,
        None => class.call1((error.to_string(),))?,
    };
    exception.setattr("sqlstate", error.sqlstate())?;
    if let Some(bytes) = error.damage().and_then(|damage| damage.bytes.as_ref()) {
        exception.setattr("span", (bytes.start, bytes.end))?;
    }
    Ok(exception)
}
