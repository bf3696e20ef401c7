//! What one run of a statement works with.

use std::sync::{Arc, OnceLock};

use super::parameters::Parameters;
use super::state::{self, error};
use super::table::{Relation, declared_filters, domain_named, sub_type_named};
use super::tree::TypeSpec;
use super::value::{Datum, Origin, Value};
use super::warning::Warnings;
use crate::catalog::Blob;
use crate::catalog::table::DataType;
use crate::charset::Collation;
use crate::commit::Snapshot;
use crate::error::Result;
use crate::exec::{Filters, Spool};
use crate::store::Store;

pub struct Context {
    pub store: Store,
    /// All that the statement reads, which excludes its own changes.
    pub snapshot: Snapshot,
    pub parameters: Parameters,
    pub warnings: Arc<Warnings>,
    spool: Spool,
    filters: OnceLock<Result<Filters>>,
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
            filters: OnceLock::new(),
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
                let data_type = relation.column_type(relation.column_index(column)?).cloned();
                let mut data_type = data_type.ok_or_else(|| {
                    error(
                        state::WRONG_TYPE,
                        format!("the columns of {table} have no declared type"),
                    )
                })?;
                if let DataType::Text { collation, .. } = &mut data_type {
                    *collation = Collation::Binary;
                }
                Ok(data_type)
            }
            TypeSpec::Domain(name) | TypeSpec::OfDomain(name) | TypeSpec::Called(name) => {
                let kind =
                    if matches!(type_spec, TypeSpec::Called(_)) { "function" } else { "type" };
                let unknown = || {
                    state::unsupported(format!(
                        "the {kind} {}",
                        state::excerpt(&name.to_uppercase())
                    ))
                };
                let domain = domain_named(&self.snapshot, name)?
                    .filter(|domain| kind == "type" || domain.distinct_type().is_some());
                Ok(domain.ok_or_else(unknown)?.data_type)
            }
        }
    }

    /// The handle's filters, and those that the store declares, which all concern a user subtype.
    fn filters(&self, sub_type: i16) -> Result<&Filters> {
        if sub_type >= 0 {
            return Ok(self.store.filters());
        }
        let load = || Ok(self.store.filters().with_declared(declared_filters(&self.snapshot)?));
        self.filters.get_or_init(load).as_ref().map_err(Clone::clone)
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
        let converted = self.filters(from.min(to))?.find(from, to).map(|filter| {
            self.spool.take_in(filter.convert(Box::new(datum.value.to_bytes()?.reader()))?)
        });
        match converted
            .transpose()
            .map_err(|error| error.context(format_args!("cannot convert subtype {from} to {to}")))?
        {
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
        self.filters(datum.sub_type())?.check_edit(datum.sub_type(), blob.data(), *sound_bytes)
    }

    /// Warns if `datum`, whose bytes are about to be looked at, is what a filter made of a value.
    pub fn warn_if_filtered(&self, datum: &Datum) {
        let sub_type = datum.sub_type();
        if sub_type < 0
            && let Ok(filters) = self.filters(sub_type)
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
