//! What an [`Importer`] needs for an archive or a tree: paths, folders and hard links.

use std::fmt::Display;

use super::importer::Importer;
use super::incoming::Incoming;
use super::metadata::FileMetadata;
use super::notice::Notice;
use crate::error::Result;

impl Importer<'_> {
    /// The key, less the prefix, for a path of an archive: its parts without empty ones and `.`.
    /// A path that has `..` or a zero byte, or is not UTF-8, is reported and has none.
    pub fn key_of_path(&mut self, what: impl Display, path: &[u8]) -> Option<Vec<u8>> {
        let key = match plain_key(path) {
            Ok(key) if str::from_utf8(&key).is_ok() => key,
            Ok(key) => {
                self.skip_foreign_name(what, &key);
                return None;
            }
            Err(reason) => {
                self.skip(what, reason);
                return None;
            }
        };
        if path.starts_with(b"/") && !std::mem::replace(&mut self.has_met_root, true) {
            let message = format!("the leading \"/\" is left out of {what} and all like it");
            (self.notify)(Notice::warning(message));
        }
        Some(key)
    }

    /// The source has this file, so a key that was put for it by other means is not deleted.
    pub(super) fn skip_foreign_name(&mut self, what: impl Display, key: &[u8]) {
        self.meet(key);
        self.skip(what, "its name is not UTF-8");
    }

    /// As [`Importer::key_of_path`], for a file. It warns if an earlier file had the key, so from
    /// here on the keys are held in memory.
    pub fn key_of_file(&mut self, what: impl Display, path: &[u8]) -> Option<Vec<u8>> {
        let key = self.key_of_path(&what, path)?;
        if key.is_empty() {
            self.skip(what, "its name is empty");
            return None;
        }
        if self.met.get_or_insert_default().contains(&key) {
            (self.notify)(Notice::warning(format!("{what} comes again; the last one is kept")));
        }
        Some(key)
    }

    /// With [`preserve`](super::ImportOptions::preserve), stores a folder as an empty blob whose
    /// key is `key` and a slash. The top folder, whose key is empty, is not stored.
    ///
    /// # Errors
    ///
    /// As [`Importer::add`].
    pub fn add_folder(
        &mut self,
        what: impl Display,
        key: &[u8],
        metadata: FileMetadata,
    ) -> Result<()> {
        let marked = [key, b"/"].concat();
        if key.is_empty() || !self.rules.preserves {
            self.meet(&marked);
            return Ok(());
        }
        // The mode tells it from any other empty blob. Set-id bits grant nothing on a folder.
        let mode = Some(metadata.mode.unwrap_or(0o755) & 0o1777);
        let folder = Incoming::new(&marked, std::io::empty(), 0);
        self.add(what, folder.metadata(FileMetadata { mode, ..metadata }))
    }

    /// Gives a file that this import has stored a second key.
    #[cfg(feature = "archives")]
    pub(super) fn add_link(&mut self, what: impl Display, key: &[u8], path: &[u8]) -> Result<()> {
        let is_stored = |key: &Vec<u8>| self.met.as_ref().is_some_and(|met| met.contains(key));
        let original =
            plain_key(path).ok().filter(|key| str::from_utf8(key).is_ok() && is_stored(key));
        let original = original.map(|key| self.present(&[&self.rules.prefix, &key[..]].concat()));
        let Some(blob) = original.transpose()?.flatten() else {
            self.skip(what, "it is a hard link to a file that was not stored");
            return Ok(());
        };
        let Some(whole_key) = self.whole_key(&what, key) else { return Ok(()) };
        let facts = |blob: &crate::catalog::Blob| (blob.blob_type(), blob.attributes().ok());
        let is_unchanged = self.present(&whole_key).ok().flatten().is_some_and(|old| {
            let difference = || super::incoming::difference(old.data(), &mut blob.data().reader());
            facts(&old) == facts(&blob) && matches!(difference(), Ok(None))
        });
        self.settle(what, key, Ok((!is_unchanged).then_some(blob)))
    }
}

fn plain_key(path: &[u8]) -> Result<Vec<u8>, &'static str> {
    let parts = path.split(|byte| *byte == b'/').filter(|part| !matches!(*part, b"" | b"."));
    let parts: Vec<_> = parts.collect();
    match (parts.contains(&&b".."[..]), path.contains(&0)) {
        (true, _) => Err("its path has \"..\" in it"),
        (_, true) => Err("its name has a zero byte"),
        _ => Ok(parts.join(&b'/')),
    }
}
