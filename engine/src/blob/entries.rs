//! From one entry of a blob's tree to the pointer page or the bytes that it stands for.

use std::sync::Arc;

use lobstore_format::v2::{Block, Node};
use lobstore_format::{Child, Extent, PageKind};

use super::codec::expand;
use super::residency::Residency;
use crate::error::Result;
use crate::pages::{Access, Chunk, Fetch, PageReader};

/// Whether a scan copies an extent. Edits leave short ones all over the file, where mapping and
/// releasing each would cost far more.
pub(crate) fn is_stray(extent: &Extent) -> bool {
    extent.length_bytes <= 16 << 10
}

/// Reads a pointer page from the file, and returns it with its birth.
pub(crate) fn read_child(pages: &PageReader, child: &Child, height: u8) -> Result<(Node, u64)> {
    let (header, bytes) = pages.structure(child.reference, PageKind::Pointer)?;
    let node = Node::decode_page(&header, &bytes, pages.pager.page_size);
    let node = node.map_err(pages.pager.malformed(header.page))?;
    check_place(pages, child, &node, height)?;
    if node.char_count() != child.char_count {
        return Err(pages
            .pager
            .damaged(header.page, "the character count differs from its parent's"));
    }
    Ok((node, header.born))
}

/// A pointer page, from the reader's cache if it is there.
pub(crate) fn load_child(
    pages: &PageReader,
    child: &Child,
    height: u8,
    access: Access,
) -> Result<Arc<Node>> {
    struct Known(Arc<Node>, Child);
    pages.pager.check_process()?;
    if let Some(known) =
        pages.cache.recall::<Known>(child.reference).filter(|known| known.1 == *child)
    {
        return check_place(pages, child, &known.0, height).map(|()| known.0.clone());
    }
    let node = Arc::new(read_child(pages, child, height)?.0);
    pages.cache.remember(child.reference, Arc::new(Known(node.clone(), *child)), access);
    Ok(node)
}

/// Heights must fall by one at each step, which rules out cycles (invariant 9).
fn check_place(pages: &PageReader, child: &Child, node: &Node, height: u8) -> Result<()> {
    if node.height() != height || node.length_bytes() != child.length_bytes {
        let reason = "the height or length differs from what its parent says";
        return Err(pages.pager.damaged(child.reference.page, reason));
    }
    Ok(())
}

/// An extent's payload from `offset` on: `want_bytes` and the rest of their last page, or less if
/// a later page is damaged.
pub(crate) fn read_extent(
    pages: &PageReader,
    extent: &Extent,
    offset: usize,
    want_bytes: usize,
    access: Access,
) -> Result<Chunk> {
    let fetch = match access {
        Access::Scan | Access::Sweep if is_stray(extent) => Fetch::Copy,
        _ => in_place(access),
    };
    fetch_extent(pages, extent, offset, want_bytes, fetch)
}

fn in_place(access: Access) -> Fetch {
    match access {
        Access::Sweep => Fetch::Sweep,
        Access::Lookup | Access::Scan => Fetch::InPlace,
    }
}

fn fetch_extent(
    pages: &PageReader,
    extent: &Extent,
    offset: usize,
    want_bytes: usize,
    fetch: Fetch,
) -> Result<Chunk> {
    let page_size = pages.pager.page_size;
    let page_of = |at: usize| page_size.pages_in(at as u64) as usize;
    let left_bytes = extent.length_bytes as usize - offset;
    let start = usize::from(extent.skip_bytes) + offset;
    let (first, last) = (page_of(start), page_of(start + want_bytes.min(left_bytes) - 1));
    let chunk =
        pages.payload(extent.first_page + first as u64, &extent.checksums[first..=last], fetch)?;
    let skip_bytes = start - first * page_size.bytes();
    Ok(chunk.narrowed(skip_bytes..skip_bytes + left_bytes))
}

pub(crate) fn read_whole_extent(pages: &PageReader, extent: &Extent) -> Result<Chunk> {
    fetch_whole_extent(pages, extent, Fetch::InPlace)
}

fn fetch_whole_extent(pages: &PageReader, extent: &Extent, fetch: Fetch) -> Result<Chunk> {
    let length_bytes = extent.length_bytes as usize;
    let first = fetch_extent(pages, extent, 0, length_bytes, fetch)?;
    if first.len() == length_bytes {
        return Ok(first);
    }
    // A page failed. Reading on from it either names it, or finds that it now verifies.
    let mut bytes = first.to_vec();
    while bytes.len() < length_bytes {
        bytes.extend_from_slice(&fetch_extent(pages, extent, bytes.len(), length_bytes, fetch)?);
    }
    Ok(Chunk::owned(bytes))
}

/// The bytes that a block stands for.
pub(crate) fn read_block(pages: &PageReader, block: &Block) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    read_block_into(pages, block, Access::Lookup, &mut Residency::default(), &mut bytes)?;
    Ok(bytes)
}

/// Verifies the pages of a block, and only then expands it.
pub(super) fn read_block_into(
    pages: &PageReader,
    block: &Block,
    access: Access,
    residency: &mut Residency,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut read = |extent| {
        fetch_whole_extent(pages, extent, in_place(access)).inspect(|part| residency.advance(part))
    };
    match (&block.extents[..], &block.inline[..]) {
        ([], inline) => expand_block(pages, block, inline, out),
        ([only], []) => expand_block(pages, block, &read(only)?, out),
        (extents, inline) => {
            let mut stored = Vec::with_capacity(block.stored_bytes());
            for extent in extents {
                stored.extend_from_slice(&read(extent)?);
            }
            stored.extend_from_slice(inline);
            expand_block(pages, block, &stored, out)
        }
    }
}

/// Expands a block's verified bytes. Any length but the one that its entry declares is damage.
pub(crate) fn expand_block(
    pages: &PageReader,
    block: &Block,
    stored: &[u8],
    out: &mut Vec<u8>,
) -> Result<()> {
    out.resize(block.length_bytes as usize, 0);
    if expand(block.compression, stored, out)? {
        return Ok(());
    }
    let page = block.extents.first().map_or(0, |extent| extent.first_page);
    Err(pages.pager.damaged(page, "a block does not expand to its length"))
}
