//! The parts of an upload. Each goes to a temporary blob as it arrives, and completion commits one
//! blob that shares their pages.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use object_store::path::Path;
use object_store::{MultipartId, PutMode, PutMultipartOptions, PutPayload, PutResult, Result};
use parking_lot::Mutex;

use super::offload::Offloaded;
use super::{attributes, objects};
use crate::blob::Locator;
use crate::catalog::Attributes;
use crate::error::Error;
use crate::store::Store;

/// An upload in progress. Its methods block.
pub(super) struct Parts {
    pub path: Path,
    attributes: Attributes,
    /// `None` once the upload has ended.
    written: Offloaded<Mutex<Option<HashMap<usize, Locator>>>>,
}

impl Parts {
    pub fn new(path: &Path, options: &PutMultipartOptions) -> Result<Arc<Self>> {
        objects::key_of(path)?;
        let attributes = attributes::of_object(&options.attributes)?;
        let written = Offloaded::new(Mutex::new(Some(HashMap::new())));
        Ok(Arc::new(Self { path: path.clone(), attributes, written }))
    }

    pub fn write(&self, store: &Store, index: usize, payload: &PutPayload) -> Result<()> {
        let part = objects::temporary(store, payload)?;
        self.written.lock().as_mut().ok_or_else(|| not_open(&self.path))?.insert(index, part);
        Ok(())
    }

    /// A failure leaves the upload open.
    pub fn complete(&self, store: &Store, indexes: Vec<usize>) -> Result<PutResult> {
        let mut written = self.written.lock();
        let parts = written.as_ref().ok_or_else(|| not_open(&self.path))?;
        let data = indexes.iter().try_fold(Locator::default(), |data, index| {
            data.concat(parts.get(index).ok_or_else(|| no_part(&self.path, index))?)
        })?;
        let result = objects::put(store, &self.path, data, &self.attributes, &PutMode::Overwrite)?;
        *written = None;
        Ok(result)
    }

    pub fn abort(&self) -> Result<()> {
        *self.written.lock() = None;
        Ok(())
    }
}

fn not_open(path: &Path) -> Error {
    Error::invalid(format!("the upload to {:?} is not open; start a new one", path.as_ref()))
}

pub(super) fn no_part(path: &Path, part: impl fmt::Debug) -> Error {
    Error::invalid(format!("part {part:?} of the upload to {:?} is not written", path.as_ref()))
}

/// The open uploads of [`MultipartStore`], whose callers hold an id and number the parts.
#[derive(Default)]
pub(super) struct NamedUploads(pub Mutex<HashMap<MultipartId, Arc<Parts>>>);

impl NamedUploads {
    pub fn find(&self, path: &Path, id: &MultipartId) -> crate::error::Result<Arc<Parts>> {
        let parts = self.0.lock().get(id).filter(|parts| parts.path == *path).cloned();
        parts.ok_or_else(|| not_open(path))
    }
}
