//! How one value is stored. None of this changes what the value is.

use lobstore_format::{Compression, ValueSettings};

use super::codes::word;
use super::function::Takes::{Any, Octets, String};
use super::function::{Call, Function};
use crate::error::Result;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Origin};

pub static FUNCTIONS: &[Function] = &[
    Function::new("WITH_COMPRESSION", &[String, Octets], with_compression)
        .ignoring_bytes()
        .editing(),
    Function::new("WITH_INDEX", &[String, Any], |call| {
        asking(call, ValueSettings::new().with_index(call[1].truth()? == Some(true)))
    })
    .ignoring_bytes()
    .editing(),
    Function::new("COMPRESSION_OF", &[String], |call| {
        Ok(Datum::computed(settings(call).compression().name()))
    })
    .ignoring_bytes(),
    Function::new("IS_INDEXED", &[String], |call| Ok(Datum::computed(settings(call).is_indexed())))
        .ignoring_bytes(),
];

fn settings(call: &Call) -> ValueSettings {
    call[0].blob().map(|blob| blob.settings()).unwrap_or_default()
}

fn with_compression(call: &Call) -> Result<Datum> {
    let compression = Compression::from_name(&word(&call[1])?)
        .ok_or_else(|| error(state::BAD_ARGUMENT, "the compression is 'lz4', 'zstd' or 'none'"))?;
    asking(call, ValueSettings::new().with_compression(compression))
}

fn asking(call: &Call, settings: ValueSettings) -> Result<Datum> {
    let blob = call[0].clone().into_blob()?.with_settings(settings);
    let origin = match call[0].origin {
        Origin::Edited { sound_bytes, .. } => Origin::Edited { blob, sound_bytes },
        _ => Origin::Blob(blob),
    };
    Ok(Datum { value: call[0].value.clone(), origin })
}
