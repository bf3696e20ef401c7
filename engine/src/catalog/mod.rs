//! The catalog: the record of each blob, in one B+tree ordered by name.

mod attributes;
mod blob;
mod blob_type;
mod edit;
mod name;
mod place;
mod segments;
#[cfg_attr(
    not(feature = "sql"),
    allow(dead_code, unused_imports, reason = "only SQL writes tables")
)]
pub(crate) mod table;
mod typed;

pub use attributes::Attributes;
#[cfg(feature = "object-store")]
pub(crate) use attributes::NAMED_KIND;
pub use blob::Blob;
pub(crate) use blob::{level_of, new_record};
pub use blob_type::BlobType;
pub(crate) use edit::CatalogEdit;
use lobstore_format::v2::{Content, Record};
use lobstore_format::{PageKind, PageSize, SIDE_CONTENT_BYTES};
pub(crate) use name::Namespace;
pub use name::{BlobId, MAX_KEY_BYTES, Name};
pub use place::TablePlace;
pub(crate) use segments::Boundaries;
pub use segments::{SegmentInfo, Segments};

use crate::charset::Charset;
use crate::pages::View;
use crate::pages::tree::Tree;

pub(crate) fn tree_of(view: &View) -> Tree {
    Tree { pages: view.pages.clone(), kind: PageKind::Catalog, top: view.root.catalog }
}

/// Each content of a record, with the character set that it counts in and its room in the record.
pub(crate) fn contents_mut(
    record: &mut Record,
    page_size: PageSize,
) -> impl Iterator<Item = (&mut Content, Option<Charset>, usize)> {
    let charset = Charset::from_id(record.type_tag.charset);
    let ends = record.segments.as_mut().map(|segments| &mut segments.ends);
    let sides = ends.into_iter().chain(&mut record.attributes);
    let sides = sides.map(|content| (content, None, SIDE_CONTENT_BYTES));
    let summaries = record.summaries.iter_mut().flat_map(|them| [&mut them.map, &mut them.slabs]);
    let sides =
        sides.chain(summaries.map(move |content| (content, None, page_size.summary_bytes())));
    [(&mut record.data, charset, page_size.content_bytes())].into_iter().chain(sides)
}
