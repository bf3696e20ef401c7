//! What reports say of blobs, stores and damage.

use lobstore::sql::TableInfo;
use lobstore::{Blob, BlobType, Charset, Damage, Name, PageCounts, Stats};
use serde_json::{Value, json};

use crate::printable;

/// The fields that name a blob. JSON has no bytes, so a key that is not UTF-8 also comes in hex.
pub fn name_json(name: &Name) -> Value {
    match (name.key(), name.id()) {
        (Some(key), _) => match str::from_utf8(key) {
            Ok(key) => json!({ "key": key }),
            Err(_) => {
                json!({ "key": String::from_utf8_lossy(key), "key_hex": printable::hex(key) })
            }
        },
        (None, Some(id)) => json!({ "id": u64::from(id) }),
        (None, None) => {
            let mut json = place_json(name);
            json["record"] = name.to_string().into();
            json
        }
    }
}

/// Those of `table`, `row` and `column` that the name has.
pub fn place_json(name: &Name) -> Value {
    let Some(place) = name.table_place() else { return json!({}) };
    let fields = [
        ("table", Some(&place.table)),
        ("row", place.row.as_ref()),
        ("column", place.column.as_ref()),
    ];
    fields.into_iter().filter_map(|(field, value)| Some((field, value?.as_str()))).collect()
}

pub fn blob_json(name: &Name, blob: &Blob) -> Value {
    let (mut json, blob_type) = (name_json(name), blob.blob_type());
    json["length"] = blob.len().into();
    // A damaged pointer page must not keep a blob from being listed.
    json["stored_bytes"] = blob.stored_bytes().ok().into();
    json["indexed"] = blob.settings().is_indexed().into();
    json["compression"] = blob.settings().compression().name().into();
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
        (None, BlobType::ZSTD_SUB_TYPE) => "zstd".to_owned(),
        (None, sub_type) => format!("subtype/{sub_type}"),
    }
}

/// The time of the last write, as RFC 3339 has it.
pub fn modified(blob: &Blob) -> String {
    // The formatter refuses a year past 9999.
    let last = std::time::UNIX_EPOCH + std::time::Duration::from_secs(253_402_300_799);
    humantime::format_rfc3339_seconds(blob.modified().min(last)).to_string()
}

/// Every class of page, with its count. They add up to the file.
pub fn page_classes(pages: &PageCounts) -> [(&'static str, u64); 7] {
    [
        ("payload", pages.payload),
        ("pointer", pages.pointer),
        ("catalog", pages.catalog),
        ("bookkeeping", pages.bookkeeping),
        ("free", pages.free),
        ("pinned", pages.pinned),
        ("lost", pages.lost),
    ]
}

pub fn stats_json(stats: &Stats) -> Value {
    let mut pages = Value::from_iter(page_classes(&stats.pages));
    pages["total"] = stats.pages.total().into();
    let levels = stats.levels.iter().enumerate().map(|(level, of)| {
        json!({ "level": level, "blobs": of.blobs, "bytes": of.bytes, "pages": of.pages })
    });
    json!({
        "page_size": stats.page_size,
        "file_bytes": stats.file_bytes,
        "commit": stats.commit,
        "blobs": stats.blobs,
        "blob_bytes": stats.blob_bytes,
        "stored_bytes": stats.stored_bytes,
        "shared_bytes": stats.shared_bytes,
        "pages": pages,
        "levels": Value::from_iter(levels),
    })
}

pub fn table_json(table: &TableInfo) -> Value {
    let columns = table.columns.iter();
    let columns = columns.map(|column| json!({ "name": column.name, "type": column.definition }));
    json!({
        "name": table.name,
        "columns": Value::from_iter(columns),
        "rows": table.row_count,
        "blobs": table.blob_count,
        "blob_bytes": table.blob_bytes,
    })
}

pub fn damage_json(damage: &Damage) -> Value {
    let bytes = damage.bytes.as_ref().map(range_json);
    json!({ "blob": damage.blob, "bytes": bytes, "page": damage.page, "reason": damage.reason })
}

pub fn range_json(range: &std::ops::Range<u64>) -> Value {
    json!({ "start": range.start, "end": range.end })
}
