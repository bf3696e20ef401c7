//! The structures of the format, each as an item of the outline.

use lobstore::{BlobId, Name};
use lobstore_format::v2::{Entry, Record};
use lobstore_format::{Compression, PageKind, PageUse, Root, RootError, SpaceEntry};
use serde_json::{Value, json};

use super::outline::Item;
use super::raw::RawStore;
use crate::{describe, printable};

/// The first byte of a catalog key. Higher ones belong to SQL tables.
const KEY_NAMESPACE: u8 = 0;
const ID_NAMESPACE: u8 = 1;

pub fn catalog_key(name: &Name) -> Vec<u8> {
    match name.id() {
        Some(id) => [&[ID_NAMESPACE][..], &id.to_bytes()].concat(),
        None => [&[KEY_NAMESPACE], name.key().unwrap_or_default()].concat(),
    }
}

/// The fields that name the blob under a catalog key.
pub fn name_fields(catalog_key: &[u8]) -> Value {
    let name = match catalog_key.split_first() {
        Some((&KEY_NAMESPACE, key)) => Some(key.into()),
        Some((&ID_NAMESPACE, id)) => id.try_into().ok().map(|id| BlobId::from_bytes(id).into()),
        _ => None,
    };
    match name {
        Some(name) => describe::name_json(&name),
        None => json!({ "catalog_key_hex": printable::hex(catalog_key) }),
    }
}

/// For each catalog key, the fields that say what it is if no key or id does.
pub fn place_fields(raw: &RawStore, catalog_keys: &[&[u8]]) -> Vec<Value> {
    let names =
        raw.engine.as_ref().and_then(|(store, _)| store.names_of_catalog_keys(catalog_keys).ok());
    let fields_of = |name: &Name| match name.table_place() {
        None if name.key().is_none() && name.id().is_none() => json!({ "name": name.to_string() }),
        _ => describe::place_json(name),
    };
    let mut fields = Vec::from_iter(names.iter().flatten().map(fields_of));
    fields.resize(catalog_keys.len(), Value::Null);
    fields
}

pub fn kind_name(kind: PageKind) -> &'static str {
    match kind {
        PageKind::Pointer => "pointer",
        PageKind::Catalog => "catalog",
        PageKind::Space => "space",
        _ => "unknown",
    }
}

pub fn root(page: u64, slot: Result<Root, RootError>) -> Item {
    let item = Item::new("root").with("page", page);
    let Ok(root) = slot else { return item.with_damage(slot.err()) };
    let features = Vec::from_iter(root.required_features.names());
    item.with("commit", root.commit)
        .with("page_size", root.page_size.bytes())
        .with("page_count", root.page_count)
        .with("catalog_page", root.catalog.map(|top| top.page))
        .with("space_page", root.space.map(|top| top.page))
        .with("next_id", root.next_id)
        .with("next_version", root.next_version)
        .with("store_id", format!("{:016x}", root.store_id))
        .with("required_features", Some(features).filter(|names| !names.is_empty()))
        .with("needs_recount", root.needs_recount.then_some(true))
}

pub fn record(catalog_key: &[u8], record: &Record) -> Item {
    let data = &record.data;
    let is_text = record.type_tag.charset != 0;
    let char_count = data.node.char_count().saturating_add(data.tail_char_count.into());
    Item::new("record")
        .with_all(&name_fields(catalog_key))
        .with("length", data.length_bytes())
        .with("characters", is_text.then_some(char_count))
        .with("level", data.level())
        .with(
            "compression",
            Some(record.settings.compression())
                .filter(|it| *it != Compression::None)
                .map(Compression::name),
        )
        .with(
            "index_bytes",
            record
                .summaries
                .as_ref()
                .map(|them| them.map.length_bytes() + them.slabs.length_bytes()),
        )
        .with("mixed", record.is_mixed.then_some(true))
        .with("sub_type", record.type_tag.sub_type)
        .with("version", record.version)
}

pub fn damaged_record(catalog_key: &[u8], reason: impl ToString) -> Item {
    Item::new("record").with_all(&name_fields(catalog_key)).with_damage(Some(reason))
}

pub fn entry(offset: u64, entry: &Entry) -> Item {
    let item = match entry {
        Entry::Inline { .. } => Item::new("inline"),
        Entry::Child(child) => Item::new("pointer").with("page", child.reference.page),
        Entry::Extent(extent) => Item::new("extent")
            .with("page", extent.first_page)
            .with("pages", extent.checksums.len())
            .with("skip", Some(extent.skip_bytes).filter(|bytes| *bytes > 0))
            .with("born", extent.born),
        Entry::Block(block) => {
            let pages = Vec::from_iter(entry.page_runs().flatten());
            Item::new("block")
                .with("compression", block.compression.name())
                .with("stored", block.stored_bytes())
                .with("in_pages", Some(pages).filter(|pages| !pages.is_empty()))
                .with("skip", block.extents.first().map(|it| it.skip_bytes).filter(|it| *it > 0))
                .with("inline", Some(block.inline.len()).filter(|bytes| *bytes > 0))
        }
        Entry::Zeros { .. } => Item::new("zeros"),
        _ => Item::new("unknown"),
    };
    item.with("offset", offset)
        .with("length", entry.length_bytes())
        .with("characters", Some(entry.char_count()).filter(|count| *count > 0))
}

pub fn space_entry(entry: &SpaceEntry) -> Item {
    let run = |kind| {
        let pages = &entry.pages;
        Item::new(kind).with("page", pages.start).with("pages", pages.end - pages.start)
    };
    match entry.usage {
        PageUse::Free(lifetime) => {
            run("free").with("born", lifetime.born).with("died", lifetime.died)
        }
        PageUse::Owned(count) => run("shared").with("owners", count),
    }
}
