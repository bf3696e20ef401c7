//! A blob's tree: its record, pointer pages and extents.

use std::collections::HashSet;

use lobstore::Name;
use lobstore_format::v2::{Content, Entry, Node, Record};
use lobstore_format::{PageKind, PageRef};

use super::items;
use super::outline::{Item, Outline};
use super::raw::{Decoded, RawStore, decoded};
use crate::{Failure, Result};

pub fn draw(raw: &RawStore, name: &Name, outline: &mut Outline) -> Result {
    let key = items::catalog_key(name);
    let (page, record) = match look_up(raw, &key) {
        Ok(Some(found)) => found,
        Ok(None) => return Err(Failure::new(format_args!("blob {name} not found"))),
        Err(reason) => return outline.add(items::damaged_record(&key, reason), 0),
    };
    let ends = record.segments.as_ref().map(|segments| ("segment_ends", &segments.ends));
    let attributes = record.attributes.as_ref().map(|content| ("attributes", content));
    let index = record.summaries.iter();
    let index = index.flat_map(|them| [("index_map", &them.map), ("index_slabs", &them.slabs)]);
    let sides: Vec<_> = ends.into_iter().chain(attributes).chain(index).collect();
    let item = items::record(&key, &record).with("page", page);
    outline.add(item, part_count(&record.data) + sides.len())?;

    let mut drawing = Drawing { raw, outline, drawn: HashSet::new() };
    drawing.content(&record.data)?;
    for (kind, content) in sides {
        let item = Item::new(kind).with("length", content.length_bytes());
        drawing.outline.add(item.with("level", content.level()), part_count(content))?;
        drawing.content(content)?;
    }
    Ok(())
}

/// The record, and the catalog page that holds it.
fn look_up(raw: &RawStore, key: &[u8]) -> Decoded<Option<(u64, Record)>> {
    let root = raw.newest_root().ok_or("both roots are destroyed")?;
    let (mut next, mut above) = (root.catalog, None);
    while let Some(reference) = next {
        let placed = |reason| format!("page {}: {reason}", reference.page);
        let page = raw.follow(reference, PageKind::Catalog, above).map_err(placed)?;
        let cells = page.cells().map_err(placed)?;
        if page.header.height == 0 {
            let cell = cells.iter().find(|cell| cell.0 == key);
            let record = cell.map(|cell| Record::decode(cell.1, raw.page_size)).transpose();
            return Ok(decoded(record).map_err(placed)?.map(|record| (reference.page, record)));
        }
        let cell = cells.iter().rfind(|cell| cell.0 <= key).or(cells.first());
        next = decoded(cell.map(|cell| PageRef::decode(cell.1)).transpose()).map_err(placed)?;
        above = Some(page.header.height);
    }
    Ok(None)
}

fn part_count(content: &Content) -> usize {
    content.node.entries().len() + usize::from(!content.tail.is_empty())
}

struct Drawing<'a> {
    raw: &'a RawStore,
    outline: &'a mut Outline,
    /// A shared pointer page is opened once, which bounds the drawing by the size of the file.
    drawn: HashSet<PageRef>,
}

impl Drawing<'_> {
    fn content(&mut self, content: &Content) -> Result {
        self.node(&content.node, 0)?;
        if content.tail.is_empty() {
            return Ok(());
        }
        let tail = Item::new("tail").with("offset", content.node.length_bytes());
        self.outline.add(tail.with("length", content.tail.len()), 0)
    }

    fn node(&mut self, node: &Node, start: u64) -> Result {
        for (offset, entry) in node.placed_entries() {
            let offset = start.saturating_add(offset);
            let item = items::entry(offset, entry);
            let Entry::Child(child) = entry else {
                let is_outside = entry.page_runs().any(|run| run.end > self.raw.page_count());
                let damage = is_outside.then_some("the pages lie past the end of the file");
                self.outline.add(item.with_damage(damage), 0)?;
                continue;
            };
            match self.raw.child_node(node, child.reference) {
                Err(reason) => self.outline.add(item.with_damage(Some(reason)), 0)?,
                Ok(_) if !self.drawn.insert(child.reference) => {
                    self.outline.add(item.with("shown_above", true), 0)?;
                }
                Ok(below) => {
                    let is_miscounted = below.length_bytes() != child.length_bytes;
                    let damage = is_miscounted.then_some("the entries add up to another length");
                    self.outline.add(item.with_damage(damage), below.entries().len())?;
                    self.node(&below, offset)?;
                }
            }
        }
        Ok(())
    }
}
