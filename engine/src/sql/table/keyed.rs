//! The built-in table `blobs`: a row for each blob that has a key.

use super::errors::not_null_violation;
use super::keys::encode_key;
use crate::blob::Locator;
use crate::catalog::table::{DataType, Length};
use crate::catalog::{Blob, Name};
use crate::charset::Charset;
use crate::error::Result;
use crate::sql::value::{Datum, Origin, Value, assign};

/// A row as the catalog holds it.
pub type Record = (Name, Blob);

pub const COLUMN_NAMES: [&str; 9] = [
    "key",
    "data",
    "length",
    "level",
    "sub_type",
    "charset",
    "modified",
    "version",
    "stored_bytes",
];
pub const SHOWN_COUNT: usize = 6;
pub const KEY_COLUMN: usize = 0;
pub const DATA_COLUMN: usize = 1;

pub fn column((name, blob): &Record, index: usize) -> Result<Datum> {
    Ok(Datum::computed(match index {
        KEY_COLUMN => {
            let key = name.key().unwrap_or_default();
            str::from_utf8(key).map_or_else(|_| Value::from(key), Value::from)
        }
        DATA_COLUMN => return Datum::from_blob(blob.clone()),
        2 => blob.len().cast_signed().into(),
        3 => i64::from(blob.level()).into(),
        4 => i64::from(blob.blob_type().sub_type()).into(),
        5 => blob.blob_type().charset().map(Charset::name).into(),
        6 => (blob.modified().duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_millis()
            as i64)
            .into(),
        7 => blob.version().cast_signed().into(),
        _ => blob.stored_bytes()?.cast_signed().into(),
    }))
}

pub fn record(old: Option<&Record>, changes: Vec<(usize, Datum)>) -> Result<Record> {
    let (mut name, mut blob) = old.cloned().unzip();
    for (index, datum) in changes {
        match (index, &datum.value) {
            (_, Value::Null) => return Err(not_null_violation(COLUMN_NAMES[index])),
            (KEY_COLUMN, key @ (Value::Text(_) | Value::Binary(_))) => {
                name = Some(Name::from(&encode_key(key)?[..]));
            }
            (KEY_COLUMN, other) => return Err(other.wrong_type("text")),
            // Whatever a new value is computed from, it is stored as the old one was.
            _ => {
                let settings = blob.as_ref().map(|old| old.settings()).unwrap_or_default();
                blob = Some(datum.into_blob()?.or_settings(settings));
            }
        }
    }
    let name = name.ok_or_else(|| not_null_violation(COLUMN_NAMES[KEY_COLUMN]))?;
    Ok((name, blob.ok_or_else(|| not_null_violation(COLUMN_NAMES[DATA_COLUMN]))?))
}

/// Gives the result of an edit the type and attributes of the blob that it was made from. Text
/// keeps its byte-order mark, and bytes that were spliced into it must be valid text.
pub fn retyped_edit(old: &Datum, edited: Datum) -> Result<Datum> {
    let Some(old_blob) = old.blob() else { return Ok(edited) };
    let asked = edited.asked_settings();
    let (value, bom) = match (&old.value, &edited.value) {
        _ if edited.blob().is_some_and(|blob| blob.segment_info().is_some()) => return Ok(edited),
        (Value::Binary(_), Value::Binary(_)) => (edited.value, &[][..]),
        (Value::Text(text), Value::Binary(_) | Value::Text(_)) => {
            let (length, charset, collation) =
                (Length::Unlimited, text.charset(), text.collation());
            let own_type = DataType::Text { length, charset, collation, segment_size: None };
            let bom = if old_blob.blob_type().has_bom() { charset.bom() } else { &[] };
            (assign(edited, &own_type)?.value, bom)
        }
        _ => return Ok(edited),
    };
    // The value is kept beside its blob, since making text of the bytes again would read them all.
    let blob = old_blob.edited(Locator::from(bom).concat(value.to_bytes()?)?).with_settings(asked);
    Ok(Datum { value, origin: Origin::Blob(blob) })
}
