//! The calls that a `Store`, a `Snapshot` and a `Transaction` make.

use std::sync::Arc;

use lobstore::{Blob, ErrorKind, Listed, Locator, Name, Text, Transaction};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arguments::{Key, KeyBytes, Settings};
use crate::batches::Batches;
use crate::error::{Failure, Result};
use crate::source::Source;
use crate::value::{Input, Value};
use crate::work::{Reach, interruptibly};

/// A value this short is copied twice, which costs less than giving up the GIL twice.
const TINY_BYTES: u64 = 16 << 10;
const ANY_AMOUNT: (Reach, u64) = (Reach::Local, u64::MAX);

/// A store, a snapshot or a transaction. A call on a missing blob returns `None` or `False`.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Scope(pub Arc<Source>);

/// A mark in a transaction.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Savepoint(lobstore::Savepoint);

enum Found {
    Tiny(Vec<u8>),
    Unread(Blob),
}

impl Scope {
    /// Runs `work`, which reads a few pages at most.
    fn look<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Source) -> Result<T> + Send,
    ) -> Result<T> {
        self.0.reach.run(py, 0, || work(&self.0))
    }

    fn change<T: Send>(
        &self,
        py: Python<'_>,
        amount: (Reach, u64),
        change: impl FnMut(&mut Transaction) -> lobstore::Result<T> + Send,
    ) -> Result<T> {
        self.0.write(py, amount, || self.0.change(change))
    }

    fn in_transaction<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Transaction) -> lobstore::Result<T> + Send,
    ) -> Result<T> {
        py.detach(|| self.0.transaction()?.with(|transaction| Ok(work(transaction)?)))
    }
}

#[pymethods]
impl Scope {
    fn snapshot(&self, py: Python<'_>) -> Result<Self> {
        self.look(py, |source| Ok(Self(source.frozen()?.into())))
    }

    fn begin(&self, py: Python<'_>) -> Result<Self> {
        interruptibly(py, |_| Ok(Self(self.0.begin()?.into())))
    }

    fn commit(&self, py: Python<'_>) -> Result<()> {
        py.detach(|| Ok(self.0.transaction()?.take()?.commit()?))
    }

    fn unpin(&self, py: Python<'_>) {
        py.detach(|| self.0.unpin());
    }

    fn savepoint(&self, py: Python<'_>) -> Result<Savepoint> {
        self.in_transaction(py, |transaction| Ok(Savepoint(transaction.savepoint())))
    }

    fn rollback_to(&self, py: Python<'_>, savepoint: &Savepoint) -> Result<()> {
        self.in_transaction(py, |transaction| transaction.rollback_to(&savepoint.0))
    }

    fn require_unchanged(&self, py: Python<'_>, key: Key) -> Result<()> {
        self.in_transaction(py, |transaction| {
            transaction.require_unchanged(key.0);
            Ok(())
        })
    }

    fn require_unchanged_under(&self, py: Python<'_>, prefix: KeyBytes) -> Result<()> {
        self.in_transaction(py, |transaction| {
            transaction.require_unchanged_under(prefix.0);
            Ok(())
        })
    }

    #[getter]
    fn root_damage(&self) -> Option<String> {
        self.0.store.root_damage().map(|damage| damage.to_string())
    }

    fn value(&self, py: Python<'_>, key: Key) -> Result<Option<Value>> {
        self.look(py, |source| Ok(source.blob(&key)?.map(|it| Value::stored(it, source.reach))))
    }

    fn contains(&self, py: Python<'_>, key: Key) -> Result<bool> {
        self.look(py, |source| Ok(key.can_exist() && source.snapshot()?.contains(key.0)?))
    }

    fn read<'py>(&self, py: Python<'py>, key: Key) -> Result<Option<Bound<'py, PyBytes>>> {
        let found = self.look(py, |source| {
            Ok(match source.blob(&key)? {
                Some(blob) if blob.len() <= TINY_BYTES => Some(Found::Tiny(blob.data().to_vec()?)),
                blob => blob.map(Found::Unread),
            })
        })?;
        let to_bytes = |found| match found {
            Found::Tiny(bytes) => Ok(PyBytes::new(py, &bytes)),
            Found::Unread(blob) => Value::stored(blob, self.0.reach).read(py),
        };
        found.map(to_bytes).transpose()
    }

    fn read_many(&self, py: Python<'_>, keys: Vec<Key>) -> Result<Vec<Option<Vec<u8>>>> {
        interruptibly(py, |_| {
            let values = self.0.snapshot()?.read_many(keys.iter().map(|key| &key.0));
            let present = |(key, value): (&Key, lobstore::Result<_>)| match value {
                Err(error) if error.kind() == ErrorKind::NotFound || !key.can_exist() => Ok(None),
                value => Ok(Some(value?)),
            };
            keys.iter().zip(values).map(present).collect()
        })
    }

    /// The keys under `prefix` with their values, or without a prefix the ids.
    fn list(&self, py: Python<'_>, prefix: Option<KeyBytes>, reverse: bool) -> Result<Batches> {
        let (snapshot, reach) = (self.look(py, Source::snapshot)?, self.0.reach);
        let blobs = prefix.map_or_else(|| snapshot.list_ids(), |prefix| snapshot.list(prefix.0));
        let entries = blobs
            .map(move |entry| entry.map(|(name, blob)| (Key(name), Value::stored(blob, reach))));
        Ok(match reverse {
            true => Batches::of_listing(entries.rev(), reach),
            false => Batches::of_listing(entries, reach),
        })
    }

    /// A subfolder has no value.
    fn list_folder(
        &self,
        py: Python<'_>,
        prefix: KeyBytes,
        delimiter: KeyBytes,
    ) -> Result<Batches> {
        let (snapshot, reach) = (self.look(py, Source::snapshot)?, self.0.reach);
        let entry = move |listed| match listed {
            Listed::Blob(name, blob) => Some((Key(name), Some(Value::stored(blob, reach)))),
            Listed::Folder(prefix) => Some((Key(prefix.into()), None)),
            _ => None,
        };
        let listing = snapshot.list_folder(prefix.0, delimiter.0);
        Ok(Batches::of_listing(listing.filter_map(move |it| it.map(entry).transpose()), reach))
    }

    fn count(&self, py: Python<'_>, prefix: KeyBytes) -> Result<u64> {
        interruptibly(py, |progress| {
            let blobs = self.0.snapshot()?.list(prefix.0).take_while(|_| !progress.is_cancelled());
            Ok(blobs.map(|entry| entry.map(|_| 1)).sum::<lobstore::Result<u64>>()?)
        })
    }

    fn defaults(&self, py: Python<'_>) -> Result<(Option<&'static str>, bool)> {
        self.look(py, |source| Ok(Settings::described(source.snapshot()?.default_settings()?)))
    }

    fn set_defaults(&self, py: Python<'_>, settings: Settings) -> Result<()> {
        self.change(py, Default::default(), |it| it.set_default_settings(settings.0))
    }

    fn set(&self, py: Python<'_>, key: Key, input: Input, settings: Settings) -> Result<()> {
        let amount = amount_of(&input);
        self.0.write(py, amount, || self.0.set(&key, &input.0.blob.with_settings(settings.0)))
    }

    fn insert(&self, py: Python<'_>, input: Input, settings: Settings) -> Result<u64> {
        let (amount, blob) = (amount_of(&input), input.0.blob.with_settings(settings.0));
        self.change(py, amount, |transaction| transaction.insert(&blob).map(u64::from))
    }

    fn delete(&self, py: Python<'_>, key: Key) -> Result<bool> {
        self.change(py, Default::default(), |it| Ok(key.can_exist() && it.delete(&key.0)?))
    }

    fn append(&self, py: Python<'_>, key: Key, input: Input) -> Result<()> {
        self.change(py, amount_of(&input), |it| it.append(&key.0, fitted(it, &key.0, &input)?))
    }

    fn insert_at(&self, py: Python<'_>, key: Key, offset: u64, input: Input) -> Result<bool> {
        let edit = |it: &mut Transaction| it.insert_at(&key.0, offset, fitted(it, &key.0, &input)?);
        self.change(py, amount_of(&input), if_present(&key, edit))
    }

    fn overwrite(&self, py: Python<'_>, key: Key, offset: u64, input: Input) -> Result<bool> {
        let edit = |it: &mut Transaction| it.overwrite(&key.0, offset, fitted(it, &key.0, &input)?);
        self.change(py, amount_of(&input), if_present(&key, edit))
    }

    fn cut(&self, py: Python<'_>, key: Key, start: u64, stop: u64) -> Result<bool> {
        if stop < start {
            return Err(Failure::invalid(format!("cannot cut from {start} back to {stop}")));
        }
        self.change(py, Default::default(), if_present(&key, |it| it.cut(&key.0, start..stop)))
    }

    fn truncate(&self, py: Python<'_>, key: Key, length: u64) -> Result<bool> {
        self.change(py, Default::default(), if_present(&key, |it| it.truncate(&key.0, length)))
    }

    fn copy(&self, py: Python<'_>, source: Key, target: Key) -> Result<bool> {
        self.change(py, Default::default(), if_present(&source, |it| it.copy(&source.0, &target.0)))
    }

    fn rename(&self, py: Python<'_>, source: Key, target: Key) -> Result<bool> {
        let rename = |it: &mut Transaction| it.rename(&source.0, &target.0);
        self.change(py, Default::default(), if_present(&source, rename))
    }

    fn delete_under(&self, py: Python<'_>, prefix: KeyBytes) -> Result<u64> {
        self.change(py, ANY_AMOUNT, |it| it.delete_under(&prefix.0))
    }

    fn copy_under(&self, py: Python<'_>, source: KeyBytes, target: KeyBytes) -> Result<u64> {
        self.change(py, ANY_AMOUNT, |it| it.copy_under(&source.0, &target.0))
    }

    fn rename_under(&self, py: Python<'_>, source: KeyBytes, target: KeyBytes) -> Result<u64> {
        self.change(py, ANY_AMOUNT, |it| it.rename_under(&source.0, &target.0))
    }
}

fn amount_of(input: &Input) -> (Reach, u64) {
    (input.0.reach, input.0.blob.len())
}

/// A change that says whether `key` was there for `edit`.
fn if_present(
    key: &Key,
    edit: impl Fn(&mut Transaction) -> lobstore::Result<()> + Send,
) -> impl FnMut(&mut Transaction) -> lobstore::Result<bool> + Send {
    move |transaction| match key.can_exist() && transaction.contains(&key.0)? {
        true => edit(transaction).map(|()| true),
        false => Ok(false),
    }
}

/// The bytes to add to the blob `name`. Text that joins other text takes its character set.
fn fitted(transaction: &Transaction, name: &Name, input: &Input) -> lobstore::Result<Locator> {
    let charset_of = |blob: &Blob| blob.blob_type().charset();
    if charset_of(&input.0.blob).is_some()
        && let Some(charset) = transaction.blob(name)?.as_ref().and_then(charset_of)
    {
        return Ok(Text::try_from(&input.0.blob)?.transliterate(charset)?.bytes().clone());
    }
    Ok(input.0.data().clone())
}
