//! What reports say of a blob.

use lobstore::{Blob, Charset, Name};
use serde_json::{Value, json};

use crate::{compression, printable};

/// The fields that name a blob. JSON has no bytes, so a key that is not UTF-8 also comes in hex.
pub fn name_json(name: &Name) -> Value {
    match (name.key(), name.id()) {
        (Some(key), _) => match str::from_utf8(key) {
            Ok(key) => json!({ "key": key }),
            Err(_) => {
                json!({ "key": String::from_utf8_lossy(key), "key_hex": printable::hex(key) })
            }
        },
        (None, id) => json!({ "id": id.map(u64::from) }),
    }
}

pub fn blob_json(name: &Name, blob: &Blob) -> Value {
    let (mut json, blob_type) = (name_json(name), blob.blob_type());
    json["length"] = blob.len().into();
    json["level"] = blob.level().into();
    json["sub_type"] = blob_type.sub_type().into();
    json["charset"] = blob_type.charset().map(Charset::name).into();
    json["version"] = blob.version().into();
    json["modified"] = modified(blob).into();
    json
}

/// The type in one word.
pub fn type_name(blob: &Blob) -> String {
    match (blob.blob_type().charset(), blob.blob_type().sub_type()) {
        (Some(charset), _) => format!("text/{}", charset.name()),
        (None, 0) => "binary".to_owned(),
        _ if compression::is_compressed(blob) => "zstd".to_owned(),
        (None, sub_type) => format!("subtype/{sub_type}"),
    }
}

/// The time of the last write, as RFC 3339 has it.
pub fn modified(blob: &Blob) -> String {
    // The formatter refuses a year past 9999.
    let last = std::time::UNIX_EPOCH + std::time::Duration::from_secs(253_402_300_799);
    humantime::format_rfc3339_seconds(blob.modified().min(last)).to_string()
}
