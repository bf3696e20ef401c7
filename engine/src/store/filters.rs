//! The filters and subtype names of a handle.

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use super::Store;
use crate::blob::CHUNK_BYTES;
use crate::catalog::{Blob, BlobType};
use crate::error::{Error, Result};
use crate::exec::Filter;

impl Store {
    /// Registers the conversion from the subtype of `from` to that of `to`, in place of any
    /// earlier one. It lasts as long as this handle and its clones, and is not kept in the file.
    ///
    /// # Errors
    ///
    /// It fails if the two subtypes are the same.
    pub fn register_filter(&self, from: BlobType, to: BlobType, filter: impl Filter) -> Result<()> {
        self.filters().register(from.sub_type(), to.sub_type(), Arc::new(filter))
    }

    /// Registers a filter under the name that SQL's `DECLARE FILTER` gives as its `ENTRY_POINT`.
    pub fn register_named_filter(&self, entry_point: &str, filter: impl Filter) {
        self.filters().register_named(entry_point, Arc::new(filter));
    }

    /// Gives a user subtype a name that SQL accepts in place of its number. Like a filter, it is
    /// not kept in the file.
    ///
    /// # Errors
    ///
    /// It fails if the subtype is not negative, or the name is no identifier or is taken.
    pub fn name_sub_type(&self, sub_type: i16, name: &str) -> Result<()> {
        self.filters().name(BlobType::user(sub_type)?.sub_type(), name)
    }

    /// The subtype with this name, in any letter case.
    pub fn sub_type_named(&self, name: &str) -> Option<i16> {
        self.filters().sub_type_named(name)
    }

    /// The name of a subtype, if it has one.
    pub fn sub_type_name(&self, sub_type: i16) -> Option<String> {
        self.filters().name_of(sub_type)
    }

    /// Streams `blob` as the subtype of `to`, through the filter between the two. A blob that has
    /// that subtype already is streamed as it is.
    ///
    /// # Errors
    ///
    /// SQLSTATE 42846 if no filter is registered for the two subtypes.
    pub fn read_filtered(&self, blob: &Blob, to: BlobType) -> Result<impl Read + use<>> {
        self.filtered(blob.data().reader(), blob.blob_type(), to)
    }

    /// Streams `input`, whose subtype is that of `from`, through the filter into a temporary blob
    /// of type `to`. Storing that blob copies nothing.
    ///
    /// # Errors
    ///
    /// SQLSTATE 42846 if no filter is registered for the two subtypes.
    pub fn write_filtered(&self, input: impl Read, from: BlobType, to: BlobType) -> Result<Blob> {
        let output = self.filtered(BufReader::with_capacity(CHUNK_BYTES, input), from, to)?;
        self.writer_of(to)?.finish_with(output)
    }

    fn filtered<'a>(
        &self,
        input: impl BufRead + 'a,
        from: BlobType,
        to: BlobType,
    ) -> Result<Box<dyn Read + 'a>> {
        let (from, to) = (from.sub_type(), to.sub_type());
        if from == to {
            return Ok(Box::new(input));
        }
        let filter = self.filters().find(from, to).ok_or_else(|| {
            let message = format!("no filter converts subtype {from} to {to}; register one first");
            Error::with_sqlstate("42846", message)
        })?;
        Ok(filter.convert(Box::new(input))?)
    }
}
