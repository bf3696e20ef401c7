//! Binding values to a statement's marks.

use std::ffi::{c_char, c_int, c_void};
use std::mem::MaybeUninit;

use engine::sql::{Parameters, Value};

use crate::arguments::{answer, bytes, required, text};
use crate::blob::Blob;
use crate::statement::Statement;
use crate::status::{Failure, Result, Status, call};

/// Gives the index by which to bind the mark `:name`. That of a `?` is its position, from 1.
/// A bound value applies from the next run on, and never becomes SQL text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_parameter_index(
    statement: Option<&mut Statement>,
    name: *const c_char,
    name_length: usize,
    out: Option<&mut MaybeUninit<c_int>>,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let name = unsafe { text(name, name_length, "name") }?;
        let names = &mut required(statement, "statement")?.parameter_names;
        let position = names.iter().position(|known| known == name).unwrap_or_else(|| {
            names.push(name.to_owned());
            names.len() - 1
        });
        let position = c_int::try_from(position).map_err(|_| Failure::misuse("too many names"))?;
        answer(out, || Ok(-1 - position))
    })
}

/// Binds NULL.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_bind_null(statement: Option<&mut Statement>, index: c_int) -> Status {
    call(|| bind(statement, index, Value::Null))
}

/// Binds a boolean.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_bind_bool(
    statement: Option<&mut Statement>,
    index: c_int,
    value: bool,
) -> Status {
    call(|| bind(statement, index, Value::Boolean(value)))
}

/// Binds an integer.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_bind_int(
    statement: Option<&mut Statement>,
    index: c_int,
    value: i64,
) -> Status {
    call(|| bind(statement, index, Value::Integer(value)))
}

/// Binds a copy of text in UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_bind_text(
    statement: Option<&mut Statement>,
    index: c_int,
    data: *const c_char,
    data_length: usize,
) -> Status {
    // SAFETY: the header demands that many bytes.
    call(|| bind(statement, index, Value::Text(unsafe { text(data, data_length, "data") }?.into())))
}

/// Binds a copy of a binary string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_bind_bytes(
    statement: Option<&mut Statement>,
    index: c_int,
    data: *const c_void,
    data_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let data = unsafe { bytes(data, data_length, "data") }?;
        bind(statement, index, Value::Binary(data.into()))
    })
}

/// Binds a blob of any length, with its type. Nothing of it is read or copied.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_bind_blob(
    statement: Option<&mut Statement>,
    index: c_int,
    blob: Option<&Blob>,
) -> Status {
    call(|| {
        let Blob(blob) = required(blob, "blob")?;
        bind_by(statement, index, |parameters, mark| parameters.set_blob(mark, blob.clone()))
    })
}

fn bind(statement: Option<&mut Statement>, index: c_int, value: Value) -> Result {
    bind_by(statement, index, |parameters, mark| parameters.set(mark, value))
}

fn bind_by(
    statement: Option<&mut Statement>,
    index: c_int,
    set: impl FnOnce(Parameters, &str) -> Parameters,
) -> Result {
    let Statement { parameters, parameter_names, .. } = required(statement, "statement")?;
    let mark = match usize::try_from(-1 - index) {
        Ok(position) => parameter_names.get(position).cloned(),
        Err(_) => (index > 0).then(|| index.to_string()),
    };
    let mark = mark.ok_or_else(|| Failure::misuse(format!("no mark has the index {index}")))?;
    *parameters = set(std::mem::take(parameters), &mark);
    Ok(())
}
