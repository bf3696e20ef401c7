//! A store at an `s3://` URL.

use std::ffi::OsStr;

use super::handle::Store;
use crate::error::{Result, printable};
use crate::file::remote::{Object, S3Options};
use crate::progress::Progress;

/// With the feature `s3`. A URL is `s3://BUCKET/KEY`, and its key is taken as it stands, with no
/// percent-decoding. The client lets a request take any time, as long as it does not stall.
impl Store {
    /// [`Store::open_object`] for the object at `url`.
    ///
    /// # Errors
    ///
    /// Also `InvalidInput` for a malformed URL or option.
    pub fn open_s3(url: impl AsRef<OsStr>, options: &S3Options) -> Result<Self> {
        let Object { objects, path } = options.connect(url.as_ref())?;
        Self::open_object(objects, &path, &printable(url.as_ref().as_ref()))
    }

    /// [`Store::backup_to_object_with`] for a new object at `url`.
    ///
    /// # Errors
    ///
    /// Also `InvalidInput` for a malformed URL or option.
    pub fn backup_to_s3(
        &self,
        url: impl AsRef<OsStr>,
        options: &S3Options,
        progress: &Progress,
    ) -> Result<()> {
        let Object { objects, path } = options.connect(url.as_ref())?;
        self.backup_to_object_with(objects, &path, &printable(url.as_ref().as_ref()), progress)
    }
}
