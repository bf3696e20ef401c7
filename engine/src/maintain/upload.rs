//! Uploading a snapshot.
//!
//! A store's roots come first in the file and are written last, while the parts of an upload must
//! be handed over in order. So the copy is made in a temporary file.

use std::pin::pin;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use lobstore_format::ROOT_BYTES;
use object_store::{MultipartUpload, ObjectStoreExt, PutMode, PutPayload};

use super::backup::copy_commit;
use super::new_store::create_in;
use crate::error::{Error, ErrorKind, Result, printable};
use crate::file::remote::{CANCEL_CHECK, Object, Pending, request_failed};
use crate::file::{DiskFile, Storage};
use crate::pages::View;
use crate::progress::Progress;

const MIN_PART_BYTES: u64 = 8 << 20;
/// The limit of S3.
const MAX_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

pub(crate) fn upload(view: &View, object: &Object, progress: &Progress) -> Result<()> {
    let page_size = view.root.page_size;
    progress.begin(Some(page_size.offset_of(view.root.page_count).saturating_mul(2)))?;
    let target = object.clone();
    Pending::start(async move { require_absent(&target).await }).wait()?;

    let name = format!("a temporary file in {}", printable(&std::env::temp_dir()));
    let file = tempfile::tempfile().map_err(|error| Error::from(error).context(&name))?;
    let copy = Arc::new(DiskFile::new(Arc::new(file)));
    copy_commit(&view.watched(progress), &create_in(copy.clone(), &name, page_size)?)?;
    let size_bytes = copy.size()?;
    progress.expect_more(size_bytes);
    let spool = Spool { copy, size_bytes, progress: progress.clone() };
    Pending::start(send_and_confirm(spool, object.clone())).wait_to_the_end()
}

/// The finished copy.
#[derive(Clone)]
struct Spool {
    copy: Arc<DiskFile>,
    size_bytes: u64,
    progress: Progress,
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

    /// Whether the object is this copy. Its root holds a store id that was drawn for it alone.
    async fn is_in(&self, object: &Object) -> bool {
        let mut root = [0; ROOT_BYTES];
        let theirs = object.objects.get_range(&object.path, 0..ROOT_BYTES as u64).await;
        self.copy.read_at(0, &mut root).is_ok()
            && theirs.is_ok_and(|theirs| theirs == root[..])
            && matches!(object.meta().await, Ok(Some(meta)) if meta.size == self.size_bytes)
    }
}

fn exists_already() -> Error {
    Error::new(ErrorKind::AlreadyExists, "it exists already")
}

async fn require_absent(object: &Object) -> Result<()> {
    object.meta().await?.map_or(Ok(()), |_| Err(exists_already()))
}

async fn send_and_confirm(spool: Spool, object: Object) -> Result<()> {
    match send(&spool, &object).await {
        // If an answer is lost, the client's retry meets what its first attempt made.
        Err(error) if error.kind() != ErrorKind::Cancelled && spool.is_in(&object).await => Ok(()),
        outcome => outcome,
    }
}

async fn send(spool: &Spool, object: &Object) -> Result<()> {
    use object_store::Error::{AlreadyExists, NotImplemented};
    let Object { objects, path } = object;
    spool.progress.check()?;
    if spool.size_bytes <= MIN_PART_BYTES {
        match objects.put_opts(path, spool.clone().part(0).await?, PutMode::Create.into()).await {
            Err(AlreadyExists { .. }) => return Err(exists_already()),
            // This store has no conditional put.
            Err(NotImplemented { .. }) => {}
            Err(error) => return Err(request_failed(error)),
            Ok(_) => {
                // It is too late to cancel.
                let _ = spool.progress.advance(spool.size_bytes);
                return Ok(());
            }
        }
    }
    let mut upload = objects.put_multipart(path).await.map_err(request_failed)?;
    let outcome = send_parts(spool, &mut *upload, object).await;
    if outcome.is_err() {
        // The first failure is the one to report. Parts that stay behind make no object.
        let _ = upload.abort().await;
    }
    outcome
}

async fn send_parts(
    spool: &Spool,
    upload: &mut dyn MultipartUpload,
    object: &Object,
) -> Result<()> {
    let send_part = |part: PutPayload| {
        let (part_bytes, sent) = (part.content_length() as u64, upload.put_part(part));
        async move {
            sent.await.map_err(request_failed).and_then(|()| spool.progress.advance(part_bytes))
        }
    };
    let parts = stream::iter(0..spool.size_bytes.div_ceil(spool.part_bytes()))
        .then(|index| spool.clone().part(index))
        .map_ok(send_part)
        .try_buffer_unordered(PARTS_AT_ONCE)
        .try_collect::<()>();
    unless_cancelled(parts, &spool.progress).await?;
    // The client cannot make completion conditional, so this leaves the shortest gap it can.
    require_absent(object).await?;
    upload.complete().await.map(drop).map_err(request_failed)
}

async fn unless_cancelled(
    work: impl Future<Output = Result<()>>,
    progress: &Progress,
) -> Result<()> {
    let mut work = pin!(work);
    loop {
        match tokio::time::timeout(CANCEL_CHECK, &mut work).await {
            Ok(outcome) => return outcome,
            Err(_) => progress.check()?,
        }
    }
}
