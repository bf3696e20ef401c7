//! Listing keys as a folder's files and subfolders.

use super::listing::Blobs;
use crate::catalog::{Blob, Name};
use crate::error::Result;
use crate::pages::tree::KeyRange;

/// One item of a [`FolderListing`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Listed {
    /// A blob whose key has no delimiter after the prefix.
    Blob(Name, Blob),
    /// What one or more keys start with, up to and including the next delimiter.
    Folder(Vec<u8>),
}

/// An iterator over what lies directly under a prefix, in key order. A subfolder costs one look-up,
/// however many blobs it holds.
///
/// ```
/// use lobstore::Listed;
///
/// let store = lobstore::Store::in_memory()?;
/// for key in ["photos/2025/a.jpg", "photos/2025/b.jpg", "photos/index"] {
///     store.set(key, "")?;
/// }
/// let listed: Vec<_> = store.list_folder("photos/", "/")?.collect::<Result<_, _>>()?;
/// assert!(matches!(&listed[..], [Listed::Folder(year), Listed::Blob(..)] if year == b"photos/2025/"));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Debug)]
pub struct FolderListing {
    pub(super) blobs: Blobs,
    pub(super) prefix_bytes: usize,
    pub(super) delimiter: Vec<u8>,
}

impl FolderListing {
    /// Leaves out the keys before `key`, without reading them.
    pub fn starting_at(self, key: impl AsRef<[u8]>) -> Self {
        Self { blobs: self.blobs.starting_at(key.as_ref()), ..self }
    }

    fn folder_of(&self, name: &Name) -> Option<Vec<u8>> {
        let key = name.key().filter(|_| !self.delimiter.is_empty())?;
        let offset = memchr::memmem::find(key.get(self.prefix_bytes..)?, &self.delimiter)?;
        Some(key[..self.prefix_bytes + offset + self.delimiter.len()].to_vec())
    }
}

impl Iterator for FolderListing {
    type Item = Result<Listed>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.blobs.next()?.map(|(name, blob)| match self.folder_of(&name) {
            None => Listed::Blob(name, blob),
            Some(folder) => {
                // The namespace byte can always be raised, so there is an upper bound.
                let after = KeyRange::under(Name::from(&folder).catalog_key()).upper;
                self.blobs.skip_to(&after.unwrap_or_default());
                Listed::Folder(folder)
            }
        }))
    }
}
