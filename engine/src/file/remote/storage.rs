//! Read-only storage over ranged requests for one version of one object.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use object_store::{GetOptions, ObjectMeta};
use parking_lot::Mutex;

use super::cache::Cache;
use super::request::{Object, Pending, request_failed};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{Process, Storage};

/// What opening fetches and keeps. It holds both roots at any page size, which every snapshot
/// reads, and all of a small store.
const HEAD_BYTES: u64 = 128 << 10;

pub(crate) struct RemoteStorage {
    version: Arc<Version>,
    head: Bytes,
    cache: Mutex<Cache>,
    owner: Process,
}

/// An object as it was when opened.
struct Version {
    object: Object,
    meta: ObjectMeta,
}

impl RemoteStorage {
    pub fn open(object: Object) -> Result<Self> {
        let (version, head) = Pending::start(Version::open(object)).wait()?;
        let cache = Mutex::new(Cache::new(version.meta.size));
        Ok(Self { version, head, cache, owner: Process::current() })
    }
}

impl Drop for RemoteStorage {
    /// A forked child leaks the client. Closing it would wake the parent's runtime, under locks
    /// that may have been copied while held.
    fn drop(&mut self) {
        if !self.owner.is_current() {
            std::mem::forget(self.version.clone());
        }
    }
}

/// The bytes of `range` that the object has, with what the response says of the object.
async fn get(
    object: &Object,
    range: Range<u64>,
    if_match: Option<String>,
) -> object_store::Result<(ObjectMeta, Bytes)> {
    let options = GetOptions::new().with_range(Some(range.clone())).with_if_match(if_match);
    let response = object.objects.get_opts(&object.path, options).await?;
    let meta = response.meta.clone();
    let bytes = response.bytes().await?;
    if bytes.len() as u64 != range.end.min(meta.size).saturating_sub(range.start) {
        let source = format!("got {} bytes in answer to the range {range:?}", bytes.len()).into();
        return Err(object_store::Error::Generic { store: "object store", source });
    }
    Ok((meta, bytes))
}

impl Version {
    async fn open(object: Object) -> Result<(Arc<Self>, Bytes)> {
        let (meta, head) = match get(&object, 0..HEAD_BYTES, None).await {
            Ok(response) => response,
            Err(object_store::Error::NotFound { .. }) => {
                return Err(Error::new(ErrorKind::NotFound, "there is no such object or bucket"));
            }
            Err(error) => match object.meta().await {
                // No range is valid for an empty object.
                Ok(Some(meta)) if meta.size == 0 => (meta, Bytes::new()),
                _ => return Err(request_failed(error)),
            },
        };
        Ok((Arc::new(Self { object, meta }), head))
    }

    fn is_described_by(&self, meta: &ObjectMeta) -> bool {
        (&meta.e_tag, meta.size) == (&self.meta.e_tag, self.meta.size)
            && (meta.e_tag.is_some() || meta.last_modified == self.meta.last_modified)
    }

    async fn fetch(self: Arc<Self>, range: Range<u64>) -> Result<Bytes> {
        use object_store::Error::{NotFound, Precondition};
        // Some servers ignore If-Match, so the response is checked too. With those, a replacement
        // can also show as a range past the end, or as a body that cannot be resumed.
        match get(&self.object, range, self.meta.e_tag.clone()).await {
            Ok((meta, bytes)) if self.is_described_by(&meta) => return Ok(bytes),
            Ok(_) | Err(Precondition { .. } | NotFound { .. }) => {}
            Err(error) => match self.object.meta().await {
                Ok(now) if now.as_ref().is_none_or(|now| !self.is_described_by(now)) => {}
                _ => return Err(request_failed(error)),
            },
        }
        let message = "the object was replaced or deleted while it was being read; open it again";
        Err(Error::new(ErrorKind::Replaced, message))
    }
}

impl Storage for RemoteStorage {
    fn size(&self) -> io::Result<u64> {
        Ok(self.version.meta.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset.checked_add(buffer.len() as u64);
        let end = end.filter(|end| *end <= self.version.meta.size);
        let wanted = offset..end.ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut copy_from = |start: u64, bytes: &[u8]| {
            let (from, to) = (start.max(offset), wanted.end.min(start + bytes.len() as u64));
            if from < to {
                buffer[(from - offset) as usize..(to - offset) as usize]
                    .copy_from_slice(&bytes[(from - start) as usize..(to - start) as usize]);
            }
        };
        copy_from(0, &self.head);
        let rest = offset.max(self.head.len() as u64)..wanted.end;
        if !rest.is_empty() {
            let fetch = |range| Pending::start(self.version.clone().fetch(range));
            let spans = self.cache.lock().spans_for(rest, fetch);
            for (start, bytes) in spans {
                copy_from(start, &bytes.wait()?);
            }
        }
        Ok(())
    }

    fn write_at(&self, _offset: u64, _bytes: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }

    fn set_size(&self, _size_bytes: u64) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
