//! Stores at `s3://` URLs.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::{Failure, Result, printable};

pub use client::{open, upload};

const SCHEME: &str = "s3://";

pub fn is_url(store: &Path) -> bool {
    store.as_os_str().as_bytes().starts_with(SCHEME.as_bytes())
}

/// For a command that changes a store, or works on its raw file.
pub fn refuse_url(store: &Path) -> Result {
    if !is_url(store) {
        return Ok(());
    }
    let url = printable::path(store);
    Err(Failure::new(format_args!(
        "this needs a local store, and {url} is remote and read-only; \
         \"lobstore backup\" copies a store to or from S3"
    )))
}

#[cfg(feature = "s3")]
mod client {
    use std::path::Path;

    use lobstore::{Progress, Result, S3Options, Store};

    pub fn open(url: &Path) -> Result<Store> {
        Store::open_s3(url, &S3Options::new())
    }

    pub fn upload(store: &Store, url: &Path, progress: &Progress) -> Result<()> {
        store.backup_to_s3(url, &S3Options::new(), progress)
    }
}

#[cfg(not(feature = "s3"))]
mod client {
    use std::io;
    use std::path::Path;

    use lobstore::{Error, Progress, Result, Store};

    use crate::printable;

    pub fn open(url: &Path) -> Result<Store> {
        Err(unusable(url))
    }

    pub fn upload(_store: &Store, url: &Path, _progress: &Progress) -> Result<()> {
        Err(unusable(url))
    }

    fn unusable(url: &Path) -> Error {
        let reason = "this build has no S3 client; build it with \"--features s3\"";
        io::Error::other(format!("cannot use {}: {reason}", printable::path(url))).into()
    }
}
