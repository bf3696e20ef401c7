//! An embedded storage engine for large values.
//!
//! A store is one file of blobs. A read costs what it reads, an edit costs what it changes, and
//! every page is verified before a byte of it is returned.
//!
//! ```
//! use std::fs::File;
//! use std::io;
//!
//! use lobstore::Store;
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::write("talk.mp4", [&[7; 300][..], b"moov"].concat())?;
//! # let mut out = Vec::new();
//! let store = Store::open("media.lob")?;
//! store.put("talk.mp4", File::open("talk.mp4")?)?; // any reader, any length
//!
//! let talk = store.get("talk.mp4")?; // a locator: nothing is read yet
//! let index = talk.position(b"moov")?; // searches the pages in place
//! io::copy(&mut talk.slice(256..).reader(), &mut out)?; // Read + BufRead + Seek
//!
//! store.set("cut.mp4", &talk.splice(100..200, b"new")?)?; // writes a few pages
//! # assert_eq!((index, out.len(), store.get("cut.mp4")?.len()), (Some(300), 48, 207));
//! # Ok::<(), lobstore::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | open a store, and put, edit, list or delete blobs | [`Store`], [`OpenOptions`] |
//! | slice, join, search, compare or stream a value | [`Locator`], [`Text`], [`Bits`] |
//! | search by regular expression, or search many blobs | [`Regex`], [`find`] |
//! | change many blobs at once, or read one moment | [`Transaction`], [`Snapshot`] |
//! | stream a blob in, or use one like a file | [`BlobWriter`], [`BlobFile`] |
//! | import or export files, or append text in another character set | [`folder`] |
//! | check, measure, shrink or copy a store | [`Store::check`], [`Store::stats`], [`Store::compact`], [`Store::backup`] |

#[cfg(feature = "object-store")]
mod adapters;
mod blob;
mod catalog;
mod charset;
mod check;
mod commit;
mod error;
mod exec;
mod file;
pub mod find;
pub mod folder;
mod maintain;
mod pages;
mod progress;
#[cfg(feature = "simulation")]
#[doc(hidden)]
pub mod simulation;
#[cfg(feature = "sql")]
pub mod sql;
mod store;
mod sync;
mod threads;

#[cfg(feature = "object-store")]
pub use {adapters::ObjectStoreAdapter, object_store};

pub use blob::{Chunks, Locator, Reader};
pub use catalog::{
    Attributes, Blob, BlobId, BlobType, MAX_KEY_BYTES, Name, SegmentInfo, Segments, TablePlace,
};
pub use charset::{Charset, Collation};
pub use check::{CheckReport, LevelStats, PageCounts, Stats, Stretch};
pub use commit::{BlobWriter, Blobs, FolderListing, Listed, Savepoint, Snapshot, Transaction};
pub use error::{Damage, Error, ErrorKind, Result};
pub use exec::{
    Bits, Ends, Filter, Matches, Pattern, Regex, RegexMatches, RegexOptions, Text, TextPattern,
};
#[cfg(feature = "s3")]
pub use file::remote::S3Options;
pub use file::{Mapping, Storage};
pub use lobstore_format::{Compression, ValueSettings};
pub use maintain::{CatalogGap, Compaction, DamagedBlob, DoubtfulBlob, Salvage};
pub use maintain::{SyncChange, SyncOptions, SyncReport};
pub use pages::{Chunk, Counters};
pub use progress::Progress;
pub use store::{BlobFile, OpenOptions, ReadMode, Store};
