//! Reading the current row of a statement.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use engine::Charset;
use engine::sql::Value;

use crate::arguments::{answer, create, required};
use crate::blob::Blob;
use crate::statement::Statement;
use crate::status::{Failure, Result, Status, call};

/// The class of a value in a row.
#[repr(C)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum ColumnType {
    /// NULL, which is also the truth value UNKNOWN.
    LobstoreTypeNull = 0,
    /// A BOOLEAN.
    LobstoreTypeBoolean = 1,
    /// A SMALLINT, INTEGER or BIGINT.
    LobstoreTypeInteger = 2,
    /// A binary string.
    LobstoreTypeBinary = 3,
    /// A character string.
    LobstoreTypeText = 4,
    /// A bit string.
    LobstoreTypeBits = 5,
    /// An array.
    LobstoreTypeArray = 6,
}

/// Gives the count of columns, once the statement has run. Columns are numbered from 0.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_count(
    statement: Option<&mut Statement>,
    out: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| answer(out, || Ok(required(statement, "statement")?.run()?.names.len())))
}

/// Gives the name of a column as a C string. It is valid until the statement is reset or freed.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_name(
    statement: Option<&mut Statement>,
    column: usize,
    out: Option<&mut MaybeUninit<*const c_char>>,
) -> Status {
    call(|| {
        let names = &required(statement, "statement")?.run()?.names;
        answer(out, || Ok(names.get(column).ok_or_else(|| no_column(column))?.as_ptr()))
    })
}

/// Gives the class of a value in the current row.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_type(
    statement: Option<&mut Statement>,
    column: usize,
    out: Option<&mut MaybeUninit<ColumnType>>,
) -> Status {
    call(|| {
        answer(out, || match cell(statement, column)?.0 {
            Value::Null => Ok(ColumnType::LobstoreTypeNull),
            Value::Boolean(_) => Ok(ColumnType::LobstoreTypeBoolean),
            Value::Integer(_) => Ok(ColumnType::LobstoreTypeInteger),
            Value::Binary(_) => Ok(ColumnType::LobstoreTypeBinary),
            Value::Text(_) => Ok(ColumnType::LobstoreTypeText),
            Value::Bits(_) => Ok(ColumnType::LobstoreTypeBits),
            Value::Array(_) => Ok(ColumnType::LobstoreTypeArray),
            _ => Err(Failure::internal("a value of an unknown class")),
        })
    })
}

/// Gives an integer, or a boolean as 0 or 1. Any other class is LOBSTORE_INVALID.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_int(
    statement: Option<&mut Statement>,
    column: usize,
    out: Option<&mut MaybeUninit<i64>>,
) -> Status {
    call(|| {
        let (value, _) = cell(statement, column)?;
        let number = value.as_integer().or(value.as_boolean().map(i64::from));
        let message = || format!("column {column} holds neither an integer nor a boolean");
        answer(out, || {
            number.ok_or_else(|| Failure::new(Status::LobstoreInvalid, "42804", message()))
        })
    })
}

/// Makes a blob of a value, without reading it. Text is in UTF-8, bits are padded with zeros to
/// whole bytes, and a number, a boolean or an array is its SQL literal. NULL is LOBSTORE_INVALID.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_blob(
    statement: Option<&mut Statement>,
    column: usize,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| create(out, || blob_of(&cell(statement, column)?.0).map(Blob)))
}

/// Loads what lobstore_column_blob would give, with a NUL behind it that is not counted. It is
/// valid until the statement steps, or is reset or freed.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_column_bytes(
    statement: Option<&mut Statement>,
    column: usize,
    out: Option<&mut MaybeUninit<*const c_char>>,
    out_length: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        let (out, out_length) = (required(out, "out")?, required(out_length, "out_length")?);
        let bytes = match cell(statement, column)? {
            (_, Some(loaded)) => loaded,
            (value, none) => none.insert(blob_of(value)?.data().concat(b"\0")?.to_vec()?),
        };
        out.write(bytes.as_ptr().cast());
        out_length.write(bytes.len() - 1);
        Ok(())
    })
}

fn cell(statement: Option<&mut Statement>, column: usize) -> Result<&mut (Value, Option<Vec<u8>>)> {
    let row = required(statement, "statement")?.run()?.row.as_mut();
    let row = row.ok_or_else(|| Failure::misuse("the statement is on no row"))?;
    row.get_mut(column).ok_or_else(|| no_column(column))
}

fn blob_of(value: &Value) -> Result<engine::Blob> {
    match value {
        Value::Null => Err(Failure::new(Status::LobstoreInvalid, "22004", "the value is NULL")),
        Value::Text(text) => Ok(text.transliterate(Charset::UTF8)?.into()),
        other => Ok(other.to_bytes()?.into()),
    }
}

fn no_column(column: usize) -> Failure {
    Failure::misuse(format!("there is no column {column}"))
}
