//! Any one page, decoded as far as it allows.

use lobstore_format::v2::{Node, Record};
use lobstore_format::{Header, PageKind, PageRef, SpaceEntry, checksum};

use super::items;
use super::outline::{Item, Outline};
use super::raw::{Decoded, RawStore, TreePage, decoded};
use super::role::{self, Role};
use crate::{Failure, Result, printable};

pub fn draw(raw: &RawStore, page: u64, outline: &mut Outline) -> Result {
    let recorded_count = raw.newest_root().map_or(0, |root| root.page_count);
    let page_count = raw.page_count().max(recorded_count);
    if page >= page_count {
        let pages = printable::count(page_count, "page");
        return Err(Failure::new(format_args!("there is no page {page}: the file has {pages}")));
    }
    let (bytes, unreadable) = match raw.read(page) {
        Ok(bytes) => (bytes, None),
        Err(reason) => (Vec::new(), Some(reason)),
    };
    if let Some((_, slot)) = (0..).zip(raw.roots).find(|(number, _)| *number == page) {
        return match slot {
            Ok(_) => outline.add(items::root(page, slot), 0),
            Err(_) => outline.add_with_bytes(items::root(page, slot), &bytes),
        };
    }

    let (role, owner) = role::find(raw, page);
    let header = Header::decode(&bytes).ok().map(|(header, _)| header);
    let own_kind = header.filter(|header| header.page == page).map(|header| header.kind);
    let (kind, damage) = match role {
        Role::Tree { kind, reference, above } => {
            (items::kind_name(kind), raw.follow(reference, kind, above).err())
        }
        Role::Payload { checksum: expected } => {
            ("payload", (checksum(&bytes) != expected).then(|| "checksum mismatch".to_owned()))
        }
        Role::Free => ("free", None),
        Role::Unreached => (own_kind.map_or("unknown", items::kind_name), None),
    };
    let mut item = Item::new(kind)
        .with("page", page)
        .with("reachable", matches!(role, Role::Unreached).then_some(false))
        .with_all(&owner.as_deref().map(items::name_fields).unwrap_or_default());
    for fields in items::place_fields(raw, owner.as_deref().as_slice()) {
        item = item.with_all(&fields);
    }
    let damage = unreadable.or(damage);

    // Payload and free pages may look like anything, even like pages of this store.
    let is_tree = matches!(role, Role::Tree { .. } | Role::Unreached);
    let Some(header) = header.filter(|_| is_tree) else {
        return outline.add_with_bytes(item.with_damage(damage), &bytes);
    };
    item = item
        .with("height", header.height)
        .with("count", header.count)
        .with("born", header.born)
        .with("written_for_page", Some(header.page).filter(|own| *own != page));
    let page = TreePage { header, bytes };
    match entries(raw, &page) {
        Ok(entries) => {
            outline.add(item.with_damage(damage), entries.len())?;
            entries.into_iter().try_for_each(|entry| outline.add(entry, 0))
        }
        Err(reason) => {
            outline.add_with_bytes(item.with_damage(damage.or(Some(reason))), &page.bytes)
        }
    }
}

fn entries(raw: &RawStore, page: &TreePage) -> Decoded<Vec<Item>> {
    if page.header.kind == PageKind::Pointer {
        let node = decoded(Node::decode_page(&page.header, &page.bytes, raw.page_size))?;
        return Ok(node.placed_entries().map(|(at, entry)| items::entry(at, entry)).collect());
    }
    let cells = page.cells()?;
    let entries = cells.iter().map(|(key, value)| cell(raw, &page.header, key, value));
    if page.header.kind != PageKind::Catalog {
        return Ok(entries.collect());
    }
    let places = items::place_fields(raw, &Vec::from_iter(cells.iter().map(|(key, _)| *key)));
    Ok(entries.zip(places).map(|(item, fields)| item.with_all(&fields)).collect())
}

fn cell(raw: &RawStore, header: &Header, key: &[u8], value: &[u8]) -> Item {
    match (header.height, header.kind) {
        (0, PageKind::Catalog) => match Record::decode(value, raw.page_size) {
            Ok(record) => items::record(key, &record),
            Err(reason) => items::damaged_record(key, reason),
        },
        (0, _) => match SpaceEntry::decode(key, value) {
            Ok(entry) => items::space_entry(&entry),
            Err(reason) => Item::new("run").with_damage(Some(reason)),
        },
        (_, kind) => {
            let reference = PageRef::decode(value);
            let item = Item::new("child").with("page", reference.ok().map(|child| child.page));
            let item = match kind {
                PageKind::Catalog => item.with_all(&items::name_fields(key)),
                _ => item.with("end_page", key.try_into().ok().map(u64::from_be_bytes)),
            };
            item.with_damage(reference.err())
        }
    }
}
