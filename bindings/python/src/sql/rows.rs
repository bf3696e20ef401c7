//! From a statement's rows and warnings to Python's objects.

use std::collections::VecDeque;

use lobstore::sql::{self, Rows};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::value::Value;
use crate::work::Reach;

/// A longer binary value is read straight into its `bytes`.
const SHORT_BYTES: u64 = 64 << 10;

/// A row becomes a tuple, and a warning a `str`.
pub enum Fetched {
    Row(Vec<Cell>),
    Warning(String),
}

pub enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    Text(String),
    Bytes(Vec<u8>),
    Long(Value),
    Lazy(Value),
    List(Vec<Cell>),
}

/// The rows, each after the warnings that computing it gave.
pub fn fetch(
    mut rows: Rows,
    reach: Reach,
    lazy: bool,
) -> impl Iterator<Item = lobstore::Result<Fetched>> {
    let (mut ready, mut warning_count) = (VecDeque::new(), 0);
    let load = move |values: Vec<sql::Value>| {
        let cells = values.into_iter().map(|value| Cell::load(value, reach, lazy));
        cells.collect::<lobstore::Result<_>>().map(Fetched::Row)
    };
    std::iter::from_fn(move || {
        if ready.is_empty() {
            let (row, warnings) = (rows.next(), rows.warnings());
            let new = warnings.iter().skip(warning_count);
            ready.extend(new.map(|warning| Ok(Fetched::Warning(warning.to_string()))));
            ready.extend(row.map(|row| row.and_then(load)));
            warning_count = warnings.len();
        }
        ready.pop_front()
    })
}

impl Fetched {
    /// About the memory that it takes once Python has it.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Row(cells) => cells.iter().map(Cell::bytes).sum(),
            Self::Warning(_) => 0,
        }
    }
}

impl Cell {
    fn load(value: sql::Value, reach: Reach, lazy: bool) -> lobstore::Result<Self> {
        Ok(match value {
            sql::Value::Null => Self::Null,
            sql::Value::Boolean(truth) => Self::Boolean(truth),
            sql::Value::Integer(number) => Self::Integer(number),
            sql::Value::Binary(data) if lazy => Self::Lazy(Value::stored(data.into(), reach)),
            sql::Value::Binary(data) if data.len() <= SHORT_BYTES => Self::Bytes(data.to_vec()?),
            sql::Value::Binary(data) => Self::Long(Value::stored(data.into(), reach)),
            sql::Value::Text(text) if lazy => Self::Lazy(Value::stored(text.into(), reach)),
            sql::Value::Text(text) => Self::Text(text.to_string()?),
            sql::Value::Array(array) => {
                let elements = array.elements().map(|element| Self::load(element?, reach, false));
                let mut level = elements.collect::<lobstore::Result<Vec<_>>>()?;
                for bounds in array.bounds().iter().skip(1).rev() {
                    level = grouped(level, bounds.clone().count());
                }
                Self::List(level)
            }
            // A bit string, as its digits.
            other => Self::Text(other.to_literal()?.trim_matches(['B', '\'']).into()),
        })
    }

    fn bytes(&self) -> u64 {
        match self {
            Self::Text(text) => text.len() as u64,
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Long(value) => value.blob.len(),
            Self::List(cells) => cells.iter().map(Self::bytes).sum(),
            _ => size_of::<u64>() as u64,
        }
    }
}

fn grouped(cells: Vec<Cell>, length: usize) -> Vec<Cell> {
    let (count, mut cells) = (cells.len() / length, cells.into_iter());
    (0..count).map(|_| Cell::List(cells.by_ref().take(length).collect())).collect()
}

impl<'py> IntoPyObject<'py> for Fetched {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::Row(cells) => PyTuple::new(py, cells).map(Bound::into_any),
            Self::Warning(message) => message.into_bound_py_any(py),
        }
    }
}

impl<'py> IntoPyObject<'py> for Cell {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::Null => Ok(py.None().into_bound(py)),
            Self::Boolean(truth) => truth.into_bound_py_any(py),
            Self::Integer(number) => number.into_bound_py_any(py),
            Self::Text(text) => text.into_bound_py_any(py),
            Self::Bytes(bytes) => bytes.into_bound_py_any(py),
            Self::Long(value) => Ok(value.read(py)?.into_any()),
            Self::Lazy(value) => value.into_bound_py_any(py),
            Self::List(cells) => cells.into_bound_py_any(py),
        }
    }
}
