//! Listing keys as object paths.

use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use object_store::list::{PaginatedListOptions, PaginatedListResult};
use object_store::path::{DELIMITER, Path};
use object_store::{ListResult, ObjectMeta, Result};

use super::objects::meta_of;
use super::offload;
use crate::catalog::Name;
use crate::commit::{Blobs, Snapshot};
use crate::store::Store;

/// The objects listed in one visit to a blocking thread.
const BATCH_OBJECTS: usize = 1000;

/// What the keys below `folder` start with. A path is a prefix by whole segments only.
pub(super) fn key_prefix(folder: Option<&Path>) -> String {
    let folder = folder.filter(|folder| !folder.as_ref().is_empty());
    folder.map(|folder| format!("{folder}{DELIMITER}")).unwrap_or_default()
}

/// The path that is spelled exactly as the key. Any other could not be used to get the blob.
fn path_of(name: &Name) -> Option<Path> {
    let key = str::from_utf8(name.key()?).ok().filter(|key| !key.is_empty())?;
    Path::parse(key).ok().filter(|path| path.as_ref() == key)
}

/// The lowest key above `key`.
fn after(key: &str) -> String {
    format!("{key}\0")
}

/// The objects of one snapshot under a prefix, in key order.
struct Objects {
    snapshot: Snapshot,
    prefix: Name,
    blobs: Blobs,
}

impl Objects {
    fn new(store: &Store, prefix: &str, start: &str) -> Result<Self> {
        let snapshot = store.snapshot()?;
        let blobs = snapshot.scan_from(prefix.into(), start.into());
        Ok(Self { snapshot, prefix: prefix.into(), blobs })
    }

    fn skip_folder(&mut self, folder: &str) {
        // The character after the delimiter.
        self.blobs = self.snapshot.scan_from(self.prefix.clone(), format!("{folder}0").into());
    }

    fn next_batch(&mut self) -> Result<Option<Vec<ObjectMeta>>> {
        let batch = self.take(BATCH_OBJECTS).collect::<Result<Vec<_>>>()?;
        Ok((!batch.is_empty()).then_some(batch))
    }
}

impl Iterator for Objects {
    type Item = Result<ObjectMeta>;

    fn next(&mut self) -> Option<Self::Item> {
        self.blobs.find_map(|entry| match entry {
            Ok((name, blob)) => Some(Ok(meta_of(&self.snapshot, path_of(&name)?, &blob))),
            Err(error) => Some(Err(error.into())),
        })
    }
}

/// Every object under `prefix` whose path is above `offset`.
pub(super) fn all(
    store: &Store,
    prefix: &str,
    offset: &Path,
) -> Result<BoxStream<'static, Result<ObjectMeta>>> {
    let objects = Objects::new(store, prefix, &after(offset.as_ref()))?;
    let batches = offload::steps(objects, Objects::next_batch);
    Ok(batches.map_ok(|batch| stream::iter(batch).map(Ok)).try_flatten().boxed())
}

/// One page of a listing. Its token is the first key of the next.
pub(super) fn page(
    store: &Store,
    prefix: &str,
    options: PaginatedListOptions,
) -> Result<PaginatedListResult> {
    if options.delimiter.as_deref().is_some_and(|delimiter| delimiter != DELIMITER) {
        let source = "the only delimiter of a listing is \"/\"".into();
        return Err(object_store::Error::NotSupported { source });
    }
    let start = options.page_token.or(options.offset.as_deref().map(after)).unwrap_or_default();
    let mut rest = Objects::new(store, prefix, &start)?;
    let (mut objects, mut common_prefixes, mut page_token) = (Vec::new(), Vec::new(), None);
    while let Some(object) = rest.next().transpose()? {
        let key = object.location.as_ref();
        if options.max_keys == Some(objects.len() + common_prefixes.len()) {
            page_token = Some(key.to_owned());
            break;
        }
        let below = key.strip_prefix(prefix).filter(|_| options.delimiter.is_some());
        match below.and_then(|below| below.split_once(DELIMITER)) {
            Some((segment, _)) => {
                let folder = format!("{prefix}{segment}");
                rest.skip_folder(&folder);
                common_prefixes.push(Path::parse(folder)?);
            }
            None => objects.push(object),
        }
    }
    // As keys, "a.b/" comes before "a/".
    common_prefixes.sort_unstable();
    let result = ListResult { common_prefixes, objects, extensions: Default::default() };
    Ok(PaginatedListResult { result, page_token })
}
