//! The on-disk format of lobstore: encoding, decoding and validation of its pages and records.
//!
//! This crate does no I/O. Decoders take untrusted bytes, and answer with a value or a
//! [`Malformed`]. It serves tools that inspect a file page by page; to store blobs, use the
//! `lobstore` crate. The trees and records of [`v2`] cover every store, compressed ones too.
#![forbid(unsafe_code)]

mod bytes;
mod cells;
mod entry;
mod features;
mod node;
mod page;
mod page_size;
mod record;
mod root;
mod settings;
mod space;
pub mod summary;
pub mod v2;

pub use bytes::Malformed;
pub use cells::{CELL_OVERHEAD_BYTES, Cells};
pub use entry::{CHILD_BYTES, Child, EXTENT_OVERHEAD_BYTES, Entry, Extent, MAX_EXTENT_BYTES};
pub use features::Features;
pub use node::{MAX_BLOB_BYTES, Node, NodeOf};
pub use page::{HEADER_BYTES, Header, MAX_HEIGHT, PageKind, PageRef, checksum};
pub use page_size::PageSize;
pub use record::{
    Content, ContentOf, MAX_CATALOG_KEY_BYTES, Record, RecordOf, SIDE_CONTENT_BYTES, Segments,
    SegmentsOf, SummariesOf, TypeTag,
};
pub use root::{FIRST_DATA_PAGE, FORMAT_VERSION, ROOT_BYTES, Root, RootError};
pub use settings::{Compression, ValueSettings};
pub use space::{Lifetime, PageUse, SpaceEntry};
