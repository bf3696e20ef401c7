//! The bytes of definitions and rows: bincode's standard configuration, with a size limit.
//!
//! The order of fields and variants in what is encoded is part of the file format. Add new ones at
//! the end.

use bincode::{Decode, Encode};

use crate::blob::Locator;
use crate::error::{Error, Result};

/// No valid record is longer, and none may make the decoder allocate more.
const RECORD_BYTES: usize = 2 << 20;

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<RECORD_BYTES>()
}

pub(super) fn encode(record: impl Encode) -> Result<Vec<u8>> {
    let bytes = bincode::encode_to_vec(record, config())
        .map_err(|error| Error::invalid(error.to_string()))?;
    // The decoder counts some fields at more than their length.
    if bytes.len() > RECORD_BYTES / 2 {
        return Err(Error::with_sqlstate("54000", "a definition is limited to 1 MiB"));
    }
    Ok(bytes)
}

/// The outer error is a failure to read. `None` means that the bytes are no such record.
pub(super) fn decode<T: Decode<()>>(stored: &Locator) -> Result<Option<T>> {
    let bytes = stored.slice(..RECORD_BYTES as u64).to_vec()?;
    let decoded = bincode::decode_from_slice(&bytes, config()).ok();
    Ok(decoded
        .filter(|(_, used_bytes)| *used_bytes as u64 == stored.len())
        .map(|(record, _)| record))
}
