//! The two interfaces for multipart uploads.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use object_store::{
    MultipartId, MultipartUpload, PutMultipartOptions, PutPayload, PutResult, Result, UploadPart,
};

use super::adapter::ObjectStoreAdapter;
use super::parts::{Parts, no_part};

/// An upload that numbers its parts in the order of the calls.
pub(super) struct Upload {
    adapter: ObjectStoreAdapter,
    parts: Arc<Parts>,
    part_count: usize,
}

impl Upload {
    pub fn new(
        adapter: &ObjectStoreAdapter,
        path: &Path,
        options: &PutMultipartOptions,
    ) -> Result<Self> {
        Ok(Self { adapter: adapter.clone(), parts: Parts::new(path, options)?, part_count: 0 })
    }
}

#[async_trait]
impl MultipartUpload for Upload {
    fn put_part(&mut self, payload: PutPayload) -> UploadPart {
        let (parts, index) = (self.parts.clone(), self.part_count);
        self.part_count += 1;
        Box::pin(self.adapter.run(move |store| parts.write(store, index, &payload)))
    }

    async fn complete(&mut self) -> Result<PutResult> {
        let (parts, indexes) = (self.parts.clone(), (0..self.part_count).collect());
        self.adapter.run(move |store| parts.complete(store, indexes)).await
    }

    async fn abort(&mut self) -> Result<()> {
        let parts = self.parts.clone();
        self.adapter.run(move |_| parts.abort()).await
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Upload({} parts to {:?})", self.part_count, self.parts.path.as_ref())
    }
}

/// An upload's id is good for this adapter and its clones.
#[async_trait]
impl MultipartStore for ObjectStoreAdapter {
    async fn create_multipart(&self, path: &Path) -> Result<MultipartId> {
        self.create_multipart_opts(path, PutMultipartOptions::default()).await
    }

    async fn create_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<MultipartId> {
        let id = format!("{:032x}", fastrand::u128(..));
        self.uploads.0.lock().insert(id.clone(), Parts::new(path, &options)?);
        Ok(id)
    }

    async fn put_part(
        &self,
        path: &Path,
        id: &MultipartId,
        index: usize,
        payload: PutPayload,
    ) -> Result<PartId> {
        let parts = self.uploads.find(path, id)?;
        self.run(move |store| parts.write(store, index, &payload)).await?;
        Ok(PartId { content_id: index.to_string() })
    }

    async fn complete_multipart(
        &self,
        path: &Path,
        id: &MultipartId,
        part_ids: Vec<PartId>,
    ) -> Result<PutResult> {
        let parts = self.uploads.find(path, id)?;
        let index_of = |id: &PartId| id.content_id.parse().map_err(|_| no_part(path, id));
        let indexes = part_ids.iter().map(index_of).collect::<crate::error::Result<_>>()?;
        let result = self.run(move |store| parts.complete(store, indexes)).await?;
        self.uploads.0.lock().remove(id);
        Ok(result)
    }

    async fn abort_multipart(&self, path: &Path, id: &MultipartId) -> Result<()> {
        let parts = self.uploads.find(path, id)?;
        self.uploads.0.lock().remove(id);
        self.run(move |_| parts.abort()).await
    }
}
