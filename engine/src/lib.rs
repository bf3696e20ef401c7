//! An embedded storage engine for large values.

mod blob;
mod charset;
mod error;
mod exec;
mod file;

pub use blob::{Chunk, Chunks, Locator, Reader};
pub use charset::{Charset, Collation};
pub use error::{Damage, Error, ErrorKind, Result};
pub use exec::{Bits, Ends, Matches, Pattern, Text, TextPattern};
pub use file::Mapping;
