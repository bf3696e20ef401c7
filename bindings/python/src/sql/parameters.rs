//! From Python's objects to the values of `?` and `:name`.

use lobstore::sql::{self, Array, Parameters};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyString};

use crate::arguments::wrong_type;
use crate::buffer::Buffer;
use crate::error::{Failure, Result};
use crate::value::{Input, Value};

/// More than any array of the engine has. It ends the descent into a list that holds itself.
const MOST_DIMENSIONS: usize = 64;

/// Each value with the name or the position of its mark.
pub type Bindings<'py> = Vec<(String, Bound<'py, PyAny>)>;

/// `outlives_call` says whether a buffer that can change must be copied.
pub fn parameters_of(
    bindings: Bindings<'_>,
    outlives_call: impl Fn() -> bool,
) -> Result<Parameters> {
    bindings.into_iter().try_fold(Parameters::new(), |parameters, (name, object)| {
        Ok(match object.cast::<Value>() {
            Ok(value) => parameters.set_blob(&name, value.get().blob.clone()),
            Err(_) => parameters.set(&name, value_of(&object, &outlives_call)?),
        })
    })
}

fn value_of(object: &Bound<'_, PyAny>, outlives_call: &dyn Fn() -> bool) -> Result<sql::Value> {
    let refusal = || {
        let rule = "a parameter must be None, bool, int, str, bytes-like, a Blob or a list";
        wrong_type(rule, object)
    };
    Ok(if object.is_none() {
        sql::Value::Null
    } else if let Ok(truth) = object.cast::<PyBool>() {
        truth.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        object.extract::<i64>()?.into()
    } else if let Ok(text) = object.cast::<PyString>() {
        sql::Value::Text(text.to_str()?.into())
    } else if let Ok(list) = object.cast::<PyList>() {
        sql::Value::Array(array_of(list)?)
    } else if object.is_instance_of::<PyBytes>() {
        sql::Value::Binary(object.extract::<Input>()?.0.data().clone())
    } else if object.is_instance_of::<PyFloat>() {
        return Err(refusal().into());
    } else if object.getattr_opt("ndim")?.is_some_and(|ndim| ndim.eq(0).unwrap_or(false)) {
        // A scalar of numpy has a buffer too, and is meant as a number.
        let truth = object.extract::<bool>().map(sql::Value::from);
        truth.or_else(|_| object.extract::<i64>().map(Into::into)).map_err(|_| refusal())?
    } else {
        let is_type_error = |error: &PyErr| error.is_instance_of::<PyTypeError>(object.py());
        let buffer = object.extract::<Buffer>();
        let buffer =
            buffer.map_err(|error| if is_type_error(&error) { refusal() } else { error })?;
        sql::Value::Binary(match outlives_call() {
            true => buffer.as_ref().into(),
            false => lobstore::Locator::from_owner(buffer),
        })
    })
}

/// Lists in lists are the dimensions, whose subscripts start at 1.
fn array_of<'py>(list: &Bound<'py, PyList>) -> Result<Array> {
    let first_of = |outer: &Bound<'py, PyList>| outer.get_item(0).ok()?.cast_into().ok();
    if std::iter::successors(Some(list.clone()), first_of).nth(MOST_DIMENSIONS).is_some() {
        return Err(Failure::invalid("the lists of an array are nested too deeply"));
    }
    let (mut bounds, mut level) = (Vec::new(), vec![list.clone().into_any()]);
    while let Some(Ok(first)) = level.first().map(|first| first.cast::<PyList>()) {
        let length = first.len();
        let mut next = Vec::new();
        for object in &level {
            match object.cast::<PyList>() {
                Ok(list) if list.len() == length => next.extend(list),
                _ => return Err(ragged()),
            }
        }
        bounds.push(1..=length as i64);
        level = next;
    }
    let element = |object: &Bound<'_, PyAny>| match object.is_instance_of::<PyList>() {
        true => Err(ragged()),
        false => value_of(object, &|| true),
    };
    Ok(Array::new(bounds, level.iter().map(element).collect::<Result<Vec<_>>>()?)?)
}

fn ragged() -> Failure {
    Failure::invalid("the lists of an array must be equally long and equally deep")
}
