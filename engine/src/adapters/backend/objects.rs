//! Reading and changing single objects. Everything here blocks.

use std::io::{Read, Write};
use std::ops::Range;
use std::time::SystemTime;

use bytes::Bytes;
use chrono::{DateTime, Utc};
use object_store::Error::{AlreadyExists, NotFound, NotSupported, Precondition};
use object_store::path::Path;
use object_store::{
    GetOptions, GetRange, GetResult, GetResultPayload, ObjectMeta, PutMode, PutPayload, PutResult,
    Result,
};

use super::{attributes, offload};
use crate::blob::{Locator, Reader};
use crate::catalog::{Attributes, Blob, Name};
use crate::commit::{Snapshot, Transaction, until_committed};
use crate::error::Error;
use crate::store::Store;

/// One item of a body's stream.
const BODY_PIECE_BYTES: u64 = 1 << 20;

/// A backup keeps the versions of its blobs, and then goes its own way, so the store's id is part.
fn e_tag(store_id: u64, version: u64) -> String {
    format!("\"{store_id:x}-{version:x}\"")
}

pub(super) fn meta_of(snapshot: &Snapshot, location: Path, blob: &Blob) -> ObjectMeta {
    let age = blob.modified().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let modified = age.as_micros().try_into().ok().and_then(DateTime::from_timestamp_micros);
    ObjectMeta {
        location,
        last_modified: modified.unwrap_or(DateTime::<Utc>::MAX_UTC),
        size: blob.len(),
        e_tag: Some(e_tag(snapshot.view.root.store_id, blob.version())),
        version: None,
    }
}

/// The key of the object at `path`, if there can be one.
pub(super) fn key_of(path: &Path) -> crate::error::Result<&str> {
    match path.as_ref() {
        "" => Err(Error::invalid("an object's path cannot be empty")),
        key => Name::from(key).check_length().map(|()| key),
    }
}

fn find(snapshot: &Snapshot, path: &Path) -> crate::error::Result<Option<Blob>> {
    key_of(path).map_or(Ok(None), |key| snapshot.blob(key))
}

fn existing(snapshot: &Snapshot, path: &Path) -> Result<Blob> {
    let missing = || NotFound { path: path.to_string(), source: "no blob has this key".into() };
    find(snapshot, path)?.ok_or_else(missing)
}

fn require_absent(snapshot: &Snapshot, path: &Path) -> Result<()> {
    if find(snapshot, path)?.is_some() {
        return Err(AlreadyExists { path: path.to_string(), source: "a blob has this key".into() });
    }
    Ok(())
}

fn resolve(range: &GetRange, blob: &Blob) -> crate::error::Result<Range<u64>> {
    range.as_range(blob.len()).map_err(|error| Error::invalid(error.to_string()))
}

pub(super) fn get(store: &Store, path: &Path, options: &GetOptions) -> Result<GetResult> {
    if options.version.is_some() {
        return Err(NotSupported { source: "lobstore keeps no earlier versions".into() });
    }
    let snapshot = store.snapshot()?;
    let blob = existing(&snapshot, path)?;
    let meta = meta_of(&snapshot, path.clone(), &blob);
    options.check_preconditions(&meta)?;
    let range = options.range.as_ref().map_or(Ok(0..blob.len()), |range| resolve(range, &blob))?;
    let body = if options.head { Locator::default() } else { blob.data().slice(range.clone()) };
    Ok(GetResult {
        attributes: attributes::for_object(blob.attributes()?),
        payload: GetResultPayload::Stream(offload::steps((body.reader(), body.len()), next_piece)),
        meta,
        range,
        extensions: Default::default(),
    })
}

/// The piece is a copy, since reading the map could make an async thread wait for the disk.
fn next_piece((reader, left_bytes): &mut (Reader, u64)) -> Result<Option<Bytes>> {
    let mut piece = vec![0; BODY_PIECE_BYTES.min(*left_bytes) as usize];
    reader.read_exact(&mut piece).map_err(Error::from)?;
    *left_bytes -= piece.len() as u64;
    Ok((!piece.is_empty()).then(|| piece.into()))
}

pub(super) fn get_ranges(
    store: &Store,
    path: &Path,
    ranges: Vec<Range<u64>>,
) -> Result<Vec<Bytes>> {
    let blob = existing(&store.snapshot()?, path)?;
    let read = |range| blob.data().slice(resolve(&GetRange::Bounded(range), &blob)?).to_vec();
    ranges.into_iter().map(|range| Ok(read(range)?.into())).collect()
}

/// Writes `payload` to pages that are free again unless a commit adopts them.
pub(super) fn temporary(store: &Store, payload: &PutPayload) -> crate::error::Result<Locator> {
    let mut writer = store.writer()?;
    payload.iter().try_for_each(|bytes| writer.write_all(bytes))?;
    Ok(writer.finish()?.data().clone())
}

/// Commits `change`, and returns the version of the blob that it wrote. A commit that gets in the
/// way makes it start over, so what it checks still holds when it takes effect.
fn commit(store: &Store, change: impl Fn(&mut Transaction) -> Result<()>) -> Result<u64> {
    until_committed(store.committer()?, change).map(|((), version)| version)
}

fn check_mode(snapshot: &Snapshot, path: &Path, mode: &PutMode) -> Result<()> {
    let expected = match mode {
        PutMode::Overwrite => return Ok(()),
        PutMode::Create => return require_absent(snapshot, path),
        PutMode::Update(version) => version.e_tag.as_ref(),
    };
    let expected = expected.ok_or_else(|| Error::invalid("a conditional put needs an ETag"))?;
    let reason = match find(snapshot, path)? {
        Some(blob) if e_tag(snapshot.view.root.store_id, blob.version()) == *expected => {
            return Ok(());
        }
        Some(_) => "the object has changed",
        None => "the object does not exist",
    };
    Err(Precondition { path: path.to_string(), source: reason.into() })
}

pub(super) fn put(
    store: &Store,
    path: &Path,
    data: Locator,
    attributes: &Attributes,
    mode: &PutMode,
) -> Result<PutResult> {
    let blob = Blob::new(data).with_attributes(attributes)?;
    let version = commit(store, |transaction| {
        check_mode(transaction, path, mode)?;
        Ok(transaction.set(key_of(path)?, &blob)?)
    })?;
    let e_tag = Some(e_tag(store.pager().store_id, version));
    Ok(PutResult { e_tag, version: None, extensions: Default::default() })
}

/// Copies or renames an object, as `action` does with the two keys.
pub(super) fn transfer(
    store: &Store,
    from: &Path,
    to: &Path,
    replaces: bool,
    action: impl Fn(&mut Transaction, &str, &str) -> crate::error::Result<()>,
) -> Result<()> {
    let change = |transaction: &mut Transaction| {
        existing(transaction, from)?;
        if !replaces {
            require_absent(transaction, to)?;
        }
        Ok(action(transaction, key_of(from)?, key_of(to)?)?)
    };
    commit(store, change).map(drop)
}

/// Deletes in one commit, and answers for each path. As on S3, a missing object is no error.
pub(super) fn delete(store: &Store, paths: Vec<Result<Path>>) -> Vec<Result<Path>> {
    let outcome = store.update(|transaction| {
        let mut keys = paths.iter().flatten().flat_map(key_of);
        keys.try_for_each(|key| transaction.delete(key).map(drop))
    });
    paths
        .into_iter()
        .map(|path| path.and_then(|path| Ok(outcome.clone().map(|()| path)?)))
        .collect()
}
