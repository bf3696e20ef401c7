//! Copying the values that fill little of their pages, as short slices of a deleted blob do.

use std::sync::Arc;

use lobstore_format::v2::{Entry, Record};
use lobstore_format::{Compression, Extent};

use crate::blob::Stored;
use crate::blob::tree::{Builder, Draft};
use crate::catalog::{self, CatalogEdit};
use crate::charset::Charset;
use crate::error::Result;
use crate::pages::{Commit, Placement, Space, View};
use crate::progress::Progress;

/// One commit, in which no value's version changes. False, with no commit, if none is worth a copy.
pub(super) fn repack(space: &Arc<Space>, progress: &Progress) -> Result<bool> {
    let mut turn = space.turn()?;
    let mut edit = CatalogEdit::new(Commit::begin(space, &mut turn, Placement::Contiguous)?);
    let (base, pager) = (edit.commit.base.watched(progress), &space.pager);
    let mut holds = Vec::new();
    catalog::tree_of(&base).walk(&mut |visit| {
        for (key, record) in visit.cells? {
            let record = Record::decode(record, pager.page_size);
            let mut record = record.map_err(pager.malformed(visit.page))?;
            if is_slack(&edit.commit, &record)? {
                let copy = copy_of(space, &base, &record)?;
                record.data = copy.content;
                holds.push(copy.holds);
                edit.set(key, Some(record.encode()))?;
            }
        }
        Ok(())
    })?;
    if holds.is_empty() { Ok(false) } else { edit.finish().map(|()| true) }
}

/// Whether the pages that only this value owns are over an eighth more than a copy would take. A
/// value with pointer pages or blocks is too long to gain that much.
fn is_slack(commit: &Commit<'_>, record: &Record) -> Result<bool> {
    let (node, page_size) = (&record.data.node, commit.root.page_size);
    if node.height() > 0 || record.is_mixed || record.settings.compression() != Compression::None {
        return Ok(false);
    }
    let needed_count = record.data.length_bytes().div_ceil(page_size.offset_of(1));
    let most_count = needed_count + needed_count / 8;
    let pages = node.entries().iter().flat_map(Entry::extents).flat_map(Extent::pages);
    if pages.clone().count() as u64 <= most_count {
        return Ok(false);
    }
    let own = pages.map(|page| Ok(u64::from(commit.owner_count(page)? == 1)));
    Ok(own.sum::<Result<u64>>()? > most_count)
}

fn copy_of(space: &Arc<Space>, base: &View, record: &Record) -> Result<Draft> {
    let charset = Charset::from_id(record.type_tag.charset);
    let mut builder = Builder::new(space, charset, space.pager.page_size.content_bytes());
    let value = Stored::binary(record.data.clone(), record, base.pages.clone());
    value.chunks().try_for_each(|chunk| builder.push_bytes(&chunk?))?;
    builder.finish()
}
