//! Files in and out of a store: what `lobstore put`, `get`, `import` and `export` do.
//!
//! | To | Use |
//! |---|---|
//! | store a tree of files, or write one; with the `archives` feature, an archive too | [`ImportOptions`], [`ExportOptions`] |
//! | store many values from elsewhere, in batches | [`Importer`] |
//! | store or append one input, as bytes or as text | [`PutOptions`], [`SteadyFile`] |
//! | convert stored values to a compression | [`RewriteOptions`] |
//! | write one blob to a file | [`write_contents`], [`OutputFile`] |
//!
//! ```
//! use lobstore::folder::{ExportOptions, ImportOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (pictures, copy) = (folder.path().join("in"), folder.path().join("out"));
//! # std::fs::create_dir(&pictures)?;
//! # std::fs::write(pictures.join("cat.jpg"), "JFIF")?;
//! let store = lobstore::Store::in_memory()?;
//! let tell = |notice| eprintln!("{notice}");
//! let imported = ImportOptions::new().prefix("photos/").import(&store, &pictures, tell)?;
//! let exported = ExportOptions::new().prefix("photos/").export(&store, &copy, tell)?;
//! assert_eq!((imported.blobs, imported.failed, exported.files), (1, 0, 1));
//! # Ok::<(), lobstore::Error>(())
//! ```

mod appender;
#[cfg(feature = "archives")]
mod archive;
mod contents;
mod export;
mod follower;
mod import;
mod import_paths;
mod importer;
mod incoming;
mod metadata;
mod notice;
mod output_file;
mod place;
mod put;
mod rewrite;
mod steady_file;
mod target;
mod text_input;
mod tree_out;
mod version;

pub use appender::Appender;
pub(crate) use contents::is_compressed;
pub use contents::write_contents;
pub use export::{ExportOptions, ExportReport};
pub use follower::Follower;
pub use import::ImportOptions;
pub use importer::{ImportReport, Importer};
pub use incoming::Incoming;
pub use metadata::FileMetadata;
pub use notice::{Notice, NoticeKind};
pub use output_file::OutputFile;
pub use put::PutOptions;
pub use rewrite::{RewriteOptions, RewriteReport};
pub use steady_file::SteadyFile;
pub use version::VersionReport;
