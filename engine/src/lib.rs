//! An embedded storage engine for large values.

mod blob;
mod charset;
mod error;
mod file;

pub use blob::{Chunk, Chunks, Locator, Reader};
pub use charset::{Charset, Collation};
pub use error::{Damage, Error, ErrorKind, Result};
pub use file::Mapping;
