//! A store as an [`ObjectStore`]. This file only moves each call off the async threads.

mod adapter;
mod attributes;
mod listing;
mod multipart;
mod objects;
mod offload;
mod parts;

use std::fmt;
use std::ops::Range;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use object_store::path::Path;
use object_store::{
    CopyMode, CopyOptions, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult, RenameOptions,
    RenameTargetMode, Result,
};

pub use self::adapter::ObjectStoreAdapter;
use self::multipart::Upload;
use crate::commit::Transaction;
use crate::error::Error;

/// The most deletions that share one commit.
const DELETE_BATCH: usize = 1000;

#[async_trait]
impl ObjectStore for ObjectStoreAdapter {
    async fn put_opts(
        &self,
        path: &Path,
        payload: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        let (path, attributes) = (path.clone(), attributes::of_object(&options.attributes)?);
        self.run(move |store| {
            let data = objects::temporary(store, &payload)?;
            objects::put(store, &path, data, &attributes, &options.mode)
        })
        .await
    }

    async fn put_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        Ok(Box::new(Upload::new(self, path, &options)?))
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let path = path.clone();
        self.run(move |store| objects::get(store, &path, &options)).await
    }

    async fn get_ranges(&self, path: &Path, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
        let (path, ranges) = (path.clone(), ranges.to_vec());
        self.run(move |store| objects::get_ranges(store, &path, ranges)).await
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        let adapter = self.clone();
        let delete = move |paths| adapter.run(|store| Ok(objects::delete(store, paths)));
        let batches = paths.ready_chunks(DELETE_BATCH).then(delete);
        batches.flat_map(|batch| stream::iter(batch.unwrap_or_else(|e| vec![Err(e)]))).boxed()
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.list_with_offset(prefix, &Path::default())
    }

    fn list_with_offset(
        &self,
        prefix: Option<&Path>,
        offset: &Path,
    ) -> BoxStream<'static, Result<ObjectMeta>> {
        let (prefix, offset) = (listing::key_prefix(prefix), offset.clone());
        let batches = self.run(move |store| listing::all(store, &prefix, &offset));
        futures_util::TryFutureExt::try_flatten_stream(batches).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        let options = PaginatedListOptions { delimiter: Some("/".into()), ..Default::default() };
        Ok(self.list_paginated(Some(&listing::key_prefix(prefix)), options).await?.result)
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        let (from, to, replaces) = (from.clone(), to.clone(), options.mode == CopyMode::Overwrite);
        let copy = |edit: &mut Transaction, from: &str, to: &str| edit.copy(from, to);
        self.run(move |store| objects::transfer(store, &from, &to, replaces, copy)).await
    }

    async fn rename_opts(&self, from: &Path, to: &Path, options: RenameOptions) -> Result<()> {
        let (from, to) = (from.clone(), to.clone());
        let replaces = options.target_mode == RenameTargetMode::Overwrite;
        let rename = |edit: &mut Transaction, from: &str, to: &str| edit.rename(from, to);
        self.run(move |store| objects::transfer(store, &from, &to, replaces, rename)).await
    }
}

#[async_trait]
impl PaginatedListStore for ObjectStoreAdapter {
    async fn list_paginated(
        &self,
        prefix: Option<&str>,
        options: PaginatedListOptions,
    ) -> Result<PaginatedListResult> {
        let prefix = prefix.unwrap_or_default().to_owned();
        self.run(move |store| listing::page(store, &prefix, options)).await
    }
}

/// The source of the result is the [`Error`] itself.
impl From<Error> for object_store::Error {
    fn from(error: Error) -> Self {
        Self::Generic { store: "lobstore", source: Box::new(error) }
    }
}

impl fmt::Display for ObjectStoreAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "lobstore({})", self.store.pager().name)
    }
}

impl fmt::Debug for ObjectStoreAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ObjectStoreAdapter({})", self.store.pager().name)
    }
}
