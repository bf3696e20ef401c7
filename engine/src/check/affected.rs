//! Finding which bytes of which blobs the bad pages affect.

use std::collections::HashSet;

use lobstore_format::PageRef;
use lobstore_format::v2::{Block, Entry, Node, Record};

use super::report::CheckReport;
use super::verifier::{Faults, reason_of};
use crate::blob::load_child;
use crate::catalog::{self, Name};
use crate::error::{Damage, Result};
use crate::pages::{Access, View};

pub(super) fn report_affected(
    view: &View,
    faults: &Faults,
    report: &mut CheckReport,
) -> Result<()> {
    let mut search = Search { view, faults, report, sound: HashSet::new() };
    catalog::tree_of(view).walk(&mut |visit| {
        for (key, record) in visit.cells.unwrap_or_default() {
            let Ok(record) = Record::decode(record, view.root.page_size) else { continue };
            let name = Name::from_catalog_key(key);
            for (index, content) in record.contents().enumerate() {
                // Only the first content is the value itself, and has offsets that a user knows.
                search.node(&name, &content.node, (index == 0).then_some(0));
            }
        }
        Ok(())
    })
}

struct Search<'a> {
    view: &'a View,
    faults: &'a Faults,
    report: &'a mut CheckReport,
    /// Subtrees with no damage. Each walk of any other adds a finding, and those are bounded.
    sound: HashSet<(PageRef, u8, u64, u64)>,
}

impl Search<'_> {
    /// True if all below the node is sound.
    fn node(&mut self, name: &Name, node: &Node, base: Option<u64>) -> bool {
        let page_size = self.view.root.page_size;
        let mut is_sound = true;
        for (start, entry) in node.placed_entries() {
            let base = base.map(|base| base + start);
            let damage = |page, reason, from: u64, to: u64| Damage {
                bytes: base.map(|base| base + from..base + to.min(entry.length_bytes())),
                ..Damage::new(page, reason)
            };
            match entry {
                _ if self.report.is_truncated => return false,
                Entry::Block(block) => {
                    if let Some(Damage { page, reason, .. }) = self.fault_of(block) {
                        self.report.add_to(
                            Some(name.clone()),
                            damage(page, reason, 0, entry.length_bytes()),
                        );
                        is_sound = false;
                    }
                }
                Entry::Extent(extent) => {
                    let offset_of = |page| {
                        page_size
                            .offset_of(page - extent.first_page)
                            .saturating_sub(extent.skip_bytes.into())
                    };
                    for (page, checksum) in extent.pages().zip(&extent.checksums) {
                        if let Some(reason) =
                            self.faults.pages.get(&PageRef { page, checksum: *checksum })
                        {
                            self.report.add_to(
                                Some(name.clone()),
                                damage(page, reason, offset_of(page), offset_of(page + 1)),
                            );
                            is_sound = false;
                        }
                    }
                }
                Entry::Child(child) => {
                    let key =
                        (child.reference, node.height(), child.length_bytes, child.char_count);
                    if self.sound.contains(&key) {
                        continue;
                    }
                    match load_child(&self.view.pages, child, node.height() - 1, Access::Lookup) {
                        Ok(below) if self.node(name, &below, base) => _ = self.sound.insert(key),
                        Ok(_) => is_sound = false,
                        Err(error) => {
                            self.report.add_to(
                                Some(name.clone()),
                                damage(child.reference.page, reason_of(&error), 0, u64::MAX),
                            );
                            is_sound = false;
                        }
                    }
                }
                _ => {}
            }
        }
        is_sound
    }

    /// Any bad page costs the whole of a block.
    fn fault_of(&self, block: &Block) -> Option<Damage> {
        let mut pages = block.extents.iter().flat_map(|it| it.pages().zip(&it.checksums));
        let bad_page = pages.find_map(|(page, &checksum)| {
            self.faults.pages.get(&PageRef { page, checksum }).map(|why| Damage::new(page, why))
        });
        bad_page.or_else(|| self.faults.blocks.get(block).cloned())
    }
}
