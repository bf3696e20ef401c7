//! Storing an input as a new version of a blob.

use std::io::Read;

use super::notice::Notice;
use super::put::PutOptions;
use crate::blob::Locator;
use crate::catalog::{Blob, Name};
use crate::commit::{Version, write_version};
use crate::error::{ErrorKind, Result};
use crate::store::Store;

/// What [`PutOptions::put_version`] stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct VersionReport {
    /// The length of the new blob.
    pub bytes: u64,
    /// How many of those bytes were found in the base.
    pub shared_bytes: u64,
}

impl PutOptions {
    /// As [`put`](Self::put), but shares with the blob `base` each run of 16 KiB or more that the
    /// input has in common with it, wherever that has moved. `base` may be `name` itself, and may
    /// then be missing. The input is read once, in bounded memory.
    ///
    /// ```
    /// use lobstore::folder::PutOptions;
    ///
    /// let store = lobstore::Store::in_memory()?;
    /// let draft: String = (0..50_000).map(|line| format!("line {line}\n")).collect();
    /// store.put("monday", draft.as_bytes())?;
    /// let edited = draft.replace("line 25000\n", "a line that is longer\n");
    /// let report = PutOptions::new().put_version(&store, "tuesday", "monday", edited.as_bytes(), drop)?;
    /// assert!(report.bytes - report.shared_bytes < 30);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`put`](Self::put), `NotFound` if `base` is another name and has no blob, and
    /// `InvalidInput` together with [`append`](Self::append) or [`zstd`](Self::zstd).
    pub fn put_version(
        &self,
        store: &Store,
        name: impl Into<Name>,
        base: impl Into<Name>,
        mut input: impl Read,
        notify: impl FnMut(Notice),
    ) -> Result<VersionReport> {
        let (name, base) = (name.into(), base.into());
        name.check_length()?;
        let is_absent = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::Damaged);
        let base = match store.snapshot()?.existing(&base) {
            Err(error) if base == name && is_absent(error.kind()) => Blob::default(),
            found => found?,
        };
        let (like, start) = self.start_version(&mut input, notify)?;
        let version = write_against(store, &base, like, start.followed_by(input))?;
        store.set(name, &version.blob)?;
        Ok(VersionReport { bytes: version.blob.len(), shared_bytes: version.shared_bytes })
    }
}

/// Writes `input` as a blob like `like`, whose unsaid settings are those of `base`. Under another
/// compression nothing can be shared.
pub(super) fn write_against(
    store: &Store,
    base: &Blob,
    like: Blob,
    input: impl Read,
) -> Result<Version> {
    let settings = store.snapshot()?.completed(like.settings().or(base.settings()))?;
    let suits = settings.compression() == base.settings().compression();
    let base = if suits { base.data() } else { &Locator::default() };
    write_version(&store.committer()?.space, base, &like.or_settings(settings), input)
}
