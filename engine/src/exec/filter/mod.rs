//! Filters: streaming conversions from one subtype to another.

mod edits;
mod registry;
#[cfg_attr(not(feature = "sql"), expect(dead_code))]
mod spool;
#[cfg(feature = "zstd")]
mod zstd;

use std::io::{self, BufRead, Read};

#[cfg(feature = "zstd")]
pub(crate) use self::zstd::ZSTD_SUB_TYPE;
pub(crate) use edits::check_zstd_edit;
pub(crate) use registry::Filters;
#[cfg(feature = "sql")]
pub(crate) use spool::Spool;
pub(crate) use spool::SpoolFile;

/// A streaming conversion from one subtype to another, such as compression.
///
/// ```
/// use std::io::{self, BufRead, Read};
///
/// use lobstore::{BlobType, Filter, Store};
///
/// struct AddHeader;
///
/// impl Filter for AddHeader {
///     fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
///         Ok(Box::new(b"v1:".chain(input)))
///     }
/// }
///
/// let store = Store::in_memory()?;
/// let framed = BlobType::user(-1)?;
/// store.register_filter(BlobType::BINARY, framed, AddHeader)?;
///
/// let blob = store.write_filtered(&b"payload"[..], BlobType::BINARY, framed)?;
/// assert_eq!(blob.data().to_vec()?, b"v1:payload");
/// store.set("message", blob)?;
/// # Ok::<(), lobstore::Error>(())
/// ```
pub trait Filter: Send + Sync + 'static {
    /// A stream of what `input` becomes.
    fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>>;
}
