//! What one run of a statement works with.

use std::sync::Arc;

use super::parameters::Parameters;
use super::state::{self, error};
use super::table::{Relation, sub_type_named};
use super::tree::TypeSpec;
use super::value::{Datum, Origin, Value};
use super::warning::Warnings;
use crate::catalog::Blob;
use crate::catalog::table::DataType;
use crate::commit::Snapshot;
use crate::error::Result;
use crate::exec::Spool;
use crate::store::Store;

pub struct Context {
    store: Store,
    /// All that the statement reads, which excludes its own changes.
    pub snapshot: Snapshot,
    pub parameters: Parameters,
    pub warnings: Arc<Warnings>,
    spool: Spool,
}

impl Context {
    pub fn new(store: &Store, snapshot: Snapshot, parameters: &Parameters) -> Arc<Self> {
        let (store, parameters) = (store.clone(), parameters.clone());
        Arc::new(Self {
            store,
            snapshot,
            parameters,
            warnings: Arc::default(),
            spool: Spool::default(),
        })
    }

    pub fn resolve(&self, type_spec: &TypeSpec) -> Result<DataType> {
        match type_spec {
            TypeSpec::Known(data_type) => Ok(data_type.clone()),
            TypeSpec::NamedSubType(data_type, name) => {
                let mut data_type = data_type.clone();
                if let DataType::Binary { sub_type, .. } = &mut data_type {
                    let registered = self.store.sub_type_named(name);
                    *sub_type =
                        registered.map_or_else(|| sub_type_named(&self.snapshot, name), Ok)?;
                }
                Ok(data_type)
            }
            TypeSpec::OfColumn { table, column } => {
                let relation = Relation::named(&self.snapshot, table)?;
                relation.column_type(relation.column_index(column)?).cloned().ok_or_else(|| {
                    error(state::WRONG_TYPE, "the columns of blobs have no declared type")
                })
            }
        }
    }

    /// Runs `datum` through the filter that leads from its subtype to that of `target`, if any.
    pub fn filtered(&self, datum: Datum, target: &DataType) -> Result<Datum> {
        let (from, to) = (datum.sub_type(), target.blob_type()?.sub_type());
        let is_blob = matches!(datum.value, Value::Binary(_) | Value::Text(_));
        if !is_blob
            || from == to
            || !matches!(target, DataType::Binary { .. } | DataType::Text { .. })
        {
            return Ok(datum);
        }
        match self.store.cast_by_filter(&datum.value.to_bytes()?, from, to, &self.spool)? {
            Some(converted) if to < 0 => {
                Datum::from_blob(Blob::new(converted).with_type(target.blob_type()?))
            }
            Some(converted) => Ok(Datum::computed(converted)),
            None if from < 0 && to < 0 => {
                let message =
                    format!("no filter converts subtype {from} to {to}; cast to BLOB in between");
                Err(error(state::CANNOT_CAST, message))
            }
            None => Ok(datum),
        }
    }

    /// Refuses a value that is about to be stored, if an edit has left it undecodable.
    pub fn check_decodes(&self, datum: &Datum) -> Result<()> {
        let Origin::Edited { blob, sound_bytes } = &datum.origin else { return Ok(()) };
        self.store.filters().check_edit(datum.sub_type(), blob.data(), *sound_bytes)
    }

    /// Warns if `datum`, whose bytes are about to be looked at, is what a filter made of a value.
    pub fn warn_if_filtered(&self, datum: &Datum) {
        let (filters, sub_type) = (self.store.filters(), datum.sub_type());
        if sub_type < 0
            && let Some(plain) = filters.plain_type_name(sub_type)
        {
            let message = format!(
                "an operation saw the stored bytes of a value of subtype {}; \
                 to see its content, use CAST(value AS {plain})",
                filters.label(sub_type)
            );
            self.warnings.raise(state::WARNING, message);
        }
    }
}
