//! Gives random access to a stream that can be read only once.

use std::io::{self, Read, Write};

use crate::blob::Locator;
use crate::error::{Error, Result};

const IN_MEMORY_BYTES: u64 = 1 << 20;

/// Keeps a short stream in memory, and a longer one in a temporary file that has no name.
pub(crate) fn spool(mut stream: impl Read) -> Result<Locator> {
    let mut head = Vec::new();
    if (stream.by_ref().take(IN_MEMORY_BYTES).read_to_end(&mut head)? as u64) < IN_MEMORY_BYTES {
        return Ok(head.into());
    }
    let mut file = tempfile::tempfile().map_err(|error| {
        let folder = std::env::temp_dir();
        Error::from(error).context(format_args!("cannot make a temporary file in {folder:?}"))
    })?;
    file.write_all(&head)?;
    io::copy(&mut stream, &mut file)?;
    Locator::from_file(file)
}
