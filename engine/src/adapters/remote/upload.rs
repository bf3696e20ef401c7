//! Uploading a snapshot.
//!
//! A store's roots come first in the file and are written last, while the parts of an upload must
//! be handed over in order. So the copy is made in a temporary file.

use std::sync::Arc;

use futures_util::{StreamExt, TryFutureExt, TryStreamExt, stream};
use object_store::{MultipartUpload, ObjectStoreExt, PutMode, PutPayload};

use super::request::{Object, Pending, request_failed};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::file::{DiskFile, Storage};
use crate::store::{OpenOptions, Store};

const MIN_PART_BYTES: u64 = 8 << 20;
/// The limit of S3.
const MAX_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

pub(super) fn back_up(store: &Store, object: &Object) -> Result<()> {
    let target = object.clone();
    Pending::start(async move { require_absent(&target).await }).wait()?;

    let name = format!("a temporary file in {}", printable(&std::env::temp_dir()));
    let file = tempfile::tempfile().map_err(|error| Error::from(error).context(&name))?;
    let copy = Arc::new(DiskFile::new(Arc::new(file)));
    let mut options = OpenOptions::new();
    store.copy_into(&options.page_size(store.page_size()).open_storage(copy.clone(), &name)?)?;
    let size_bytes = copy.size()?;
    Pending::start(upload(Spool { copy, size_bytes }, object.clone())).wait()
}

/// The finished copy.
#[derive(Clone)]
struct Spool {
    copy: Arc<DiskFile>,
    size_bytes: u64,
}

impl Spool {
    fn part_bytes(&self) -> u64 {
        self.size_bytes.div_ceil(MAX_PARTS).max(MIN_PART_BYTES)
    }

    async fn part(self, index: u64) -> Result<PutPayload> {
        let read = move || {
            let start = index * self.part_bytes();
            let mut part = vec![0; self.part_bytes().min(self.size_bytes - start) as usize];
            self.copy.read_at(start, &mut part).map(|()| part.into())
        };
        Ok(tokio::task::spawn_blocking(read).await.map_err(std::io::Error::from)??)
    }
}

fn exists_already() -> Error {
    Error::new(ErrorKind::AlreadyExists, "it exists already")
}

async fn require_absent(object: &Object) -> Result<()> {
    object.meta().await?.map_or(Ok(()), |_| Err(exists_already()))
}

async fn upload(spool: Spool, object: Object) -> Result<()> {
    use object_store::Error::{AlreadyExists, NotImplemented};
    let Object { objects, path } = &object;
    if spool.size_bytes <= MIN_PART_BYTES {
        match objects.put_opts(path, spool.clone().part(0).await?, PutMode::Create.into()).await {
            Err(AlreadyExists { .. }) => return Err(exists_already()),
            // This store has no conditional put.
            Err(NotImplemented { .. }) => {}
            outcome => return outcome.map(drop).map_err(request_failed),
        }
    }
    let mut upload = objects.put_multipart(path).await.map_err(request_failed)?;
    let outcome = send_parts(spool, &mut *upload, &object).await;
    if outcome.is_err() {
        // The first failure is the one to report. Parts that stay behind make no object.
        let _ = upload.abort().await;
    }
    outcome
}

async fn send_parts(spool: Spool, upload: &mut dyn MultipartUpload, object: &Object) -> Result<()> {
    stream::iter(0..spool.size_bytes.div_ceil(spool.part_bytes()))
        .then(|index| spool.clone().part(index))
        .map_ok(|part| upload.put_part(part).map_err(request_failed))
        .try_buffer_unordered(PARTS_AT_ONCE)
        .try_collect::<()>()
        .await?;
    // The client cannot make completion conditional, so this leaves the shortest gap it can.
    require_absent(object).await?;
    upload.complete().await.map(drop).map_err(request_failed)
}
