//! What has been written to a file object, and how it is committed.
//!
//! The engine's `BlobFile` will not do: it commits when dropped, and knows no transaction, no
//! settings and no mode that replaces or appends. Here each run of consecutive writes streams into
//! a temporary blob, which is then spliced into the value.

use std::sync::Arc;

use lobstore::{Blob, BlobType, BlobWriter, Locator, Transaction, ValueSettings};
use pyo3::prelude::*;

use crate::arguments::{Key, Settings};
use crate::buffer::BufferMut;
use crate::error::{Failure, Result};
use crate::process::Slot;
use crate::scope::Scope;
use crate::source::Source;
use crate::stream::{Cursor, write_all};
use crate::value::{Input, Stamp, stamp_of};
use crate::work::{Reach, interruptibly};

/// A run can keep up to a page in memory, so after this many the value moves to the store.
const MOST_SPLICES: u32 = 512;

/// What the next commit does.
#[derive(Clone, Copy)]
enum Intent {
    /// Makes the blob, which must not exist.
    Create,
    Replace,
    /// Adds the bytes from this offset on to whatever the blob has by then.
    Append(u64),
    /// Changes the blob, which must still have this stamp.
    Edit(Stamp),
}

/// The state of a file that is open for writing. Dropping it discards what is not committed.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Draft(Slot<State>);

struct State {
    source: Arc<Source>,
    key: Key,
    settings: ValueSettings,
    intent: Intent,
    /// The contents, but for `run`.
    value: Locator,
    run: Option<Run>,
    splice_count: u32,
    cursor: Option<Cursor>,
    is_changed: bool,
    /// A failed write takes its whole run with it, so nothing may be committed after one.
    has_failed: bool,
}

struct Run {
    start: u64,
    end: u64,
    writer: BlobWriter,
}

#[pymethods]
impl Draft {
    /// `mode` is the letter that `open` was given.
    #[new]
    fn new(
        py: Python<'_>,
        scope: &Scope,
        key: Key,
        mode: char,
        settings: Settings,
    ) -> Result<Self> {
        let state = interruptibly(py, |_| State::open(scope.0.clone(), key, mode, settings.0))?;
        Ok(Self(Slot::new("file", state)))
    }

    #[getter]
    fn is_inherited(&self) -> bool {
        self.0.is_inherited()
    }

    fn length(&self, py: Python<'_>) -> Result<u64> {
        py.detach(|| self.0.with(|state| Ok(state.length())))
    }

    fn read_at(&self, py: Python<'_>, offset: u64, mut buffer: BufferMut) -> Result<usize> {
        let buffer = buffer.as_mut();
        self.step(py, buffer.len() as u64, |state| {
            state.writing(State::end_run)?;
            state.cursor.get_or_insert_with(|| Cursor::new(&state.value)).fill(offset, buffer)
        })
    }

    /// Returns the offset after the bytes. A file that appends ignores `offset`.
    fn write_at(&self, py: Python<'_>, offset: u64, input: Input) -> Result<u64> {
        let data = input.0.data();
        self.step(py, data.len(), |state| state.writing(|state| state.write_at(offset, data)))
    }

    fn truncate(&self, py: Python<'_>, length: u64) -> Result<()> {
        self.step(py, 0, |state| {
            if matches!(state.intent, Intent::Append(start) if length < start) {
                return Err(Failure::invalid("a file that appends cannot cut what is committed"));
            }
            state.writing(State::end_run)?;
            let value = extended(&state.value, length)?.slice(..length);
            state.writing(|state| state.replace(value))
        })
    }

    fn commit(&self, py: Python<'_>) -> Result<()> {
        match py.detach(|| self.0.with(|state| Ok(state.is_changed || state.has_failed)))? {
            true => interruptibly(py, |_| self.0.with(State::commit)),
            false => Ok(()),
        }
    }

    fn discard(&self, py: Python<'_>) {
        py.detach(|| self.0.close());
    }
}

impl Draft {
    fn step<T: Send>(
        &self,
        py: Python<'_>,
        bytes: u64,
        work: impl FnOnce(&mut State) -> Result<T> + Send,
    ) -> Result<T> {
        Reach::Local.run(py, bytes, || self.0.with(work))
    }
}

impl State {
    fn open(source: Arc<Source>, key: Key, mode: char, settings: ValueSettings) -> Result<Self> {
        // It tells now, and not at the first flush, if the key is too long or the store read-only.
        let exists = source.snapshot()?.contains(&key.0)?;
        source.store.begin()?;
        let blob = if "ra".contains(mode) { source.blob(&key)? } else { None };
        let intent = match (mode, &blob) {
            ('w', _) => Intent::Replace,
            ('x', _) if exists => return Err(refusal(Intent::Create, &key)),
            ('x', _) => Intent::Create,
            ('a', _) => Intent::Append(blob.as_ref().map_or(0, Blob::len)),
            (_, Some(blob)) => Intent::Edit(stamp_of(blob)),
            (_, None) => {
                return Err(Failure::Own(
                    "MissingFileError",
                    format!("there is no blob {}", key.0),
                ));
            }
        };
        let settings = match &blob {
            Some(blob) if settings.or(blob.settings()) != blob.settings() => {
                let message = format!("blob {} keeps its settings; rewrite changes them", key.0);
                return Err(Failure::invalid(message));
            }
            Some(blob) => blob.settings(),
            None => settings,
        };
        Ok(Self {
            is_changed: blob.is_none(),
            value: blob.unwrap_or_default().data().clone(),
            source,
            key,
            settings,
            intent,
            run: None,
            splice_count: 0,
            cursor: None,
            has_failed: false,
        })
    }

    fn length(&self) -> u64 {
        self.value.len().max(self.run.as_ref().map_or(0, |run| run.end))
    }

    fn writing<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.has_failed {
            let message = format!("an earlier write to blob {} failed; open it again", self.key.0);
            return Err(Failure::Own("StorageError", message));
        }
        step(self).inspect_err(|_| (self.has_failed, self.run) = (true, None))
    }

    fn write_at(&mut self, offset: u64, data: &Locator) -> Result<u64> {
        let offset = if let Intent::Append(_) = self.intent { self.length() } else { offset };
        if data.is_empty() {
            return Ok(offset);
        }
        if self.run.as_ref().is_some_and(|run| run.end != offset) {
            self.end_run()?;
        }
        let run = match &mut self.run {
            Some(run) => run,
            none => {
                let writer = self.source.store.writer_with(BlobType::BINARY, self.settings)?;
                none.insert(Run { start: offset, end: offset, writer })
            }
        };
        write_all(&mut run.writer, data)?;
        run.end = run.end.saturating_add(data.len());
        self.is_changed = true;
        Ok(run.end)
    }

    fn end_run(&mut self) -> Result<()> {
        let Some(Run { start, end, writer }) = self.run.take() else { return Ok(()) };
        self.replace(extended(&self.value, start)?.splice(start..end, writer.finish()?.data())?)
    }

    fn replace(&mut self, value: Locator) -> Result<()> {
        (self.value, self.cursor, self.is_changed) = (value, None, true);
        self.splice_count += 1;
        if self.splice_count == MOST_SPLICES {
            // The transaction is dropped, and its pages last as long as the value.
            let mut scratch = self.source.store.begin()?;
            scratch.set(&self.key.0, self.whole())?;
            (self.value, self.splice_count) = (scratch.get(&self.key.0)?, 0);
        }
        Ok(())
    }

    fn whole(&self) -> Blob {
        Blob::new(&self.value).with_settings(self.settings)
    }

    fn commit(&mut self) -> Result<()> {
        self.writing(Self::end_run)?;
        let Some(written) = self.source.change(|transaction| self.apply(transaction))? else {
            return Err(refusal(self.intent, &self.key));
        };
        // The committed blob pins one commit, where a chain of drafts would pin every one.
        let is_own =
            |blob: &Blob| (blob.modified(), blob.len()) == (written.modified(), written.len());
        let blob = match (self.source.blob(&self.key).ok().flatten(), self.intent) {
            // Whoever has written since built on these changes, and the next ones must build on theirs.
            (Some(newest), Intent::Edit(_)) => newest,
            (newest, _) => newest.filter(is_own).unwrap_or_else(|| written.clone()),
        };
        self.intent = match self.intent {
            Intent::Create | Intent::Replace => Intent::Replace,
            Intent::Append(_) => Intent::Append(blob.len()),
            Intent::Edit(_) => Intent::Edit(stamp_of(&blob)),
        };
        (self.value, self.cursor) = (blob.data().clone(), None);
        (self.splice_count, self.is_changed) = (0, false);
        Ok(())
    }

    /// Returns the blob as written, or `None` if another writer has come first.
    fn apply(&self, transaction: &mut Transaction) -> lobstore::Result<Option<Blob>> {
        let name = &self.key.0;
        match (self.intent, transaction.contains(name)?) {
            (Intent::Create, true) => return Ok(None),
            (Intent::Create | Intent::Replace, _) => transaction.set(name, self.whole())?,
            (Intent::Append(start), true) => transaction.append(name, self.value.slice(start..))?,
            (Intent::Append(start), false) => {
                let added = Blob::new(self.value.slice(start..));
                transaction.set(name, added.with_settings(self.settings))?;
            }
            (Intent::Edit(stamp), _) => {
                if transaction.blob(name)?.as_ref().map(stamp_of) != Some(stamp) {
                    return Ok(None);
                }
                // Unlike `set`, edits keep the blob's type and attributes, and check the bytes.
                transaction.prepend(name, &self.value)?;
                transaction.truncate(name, self.value.len())?;
            }
        }
        transaction.blob(name)
    }
}

fn extended(value: &Locator, length: u64) -> lobstore::Result<Locator> {
    value.concat(Locator::zeros(length.saturating_sub(value.len()))?)
}

fn refusal(intent: Intent, key: &Key) -> Failure {
    match intent {
        Intent::Create => Failure::Own("ExistsError", format!("blob {} exists already", key.0)),
        _ => {
            let message = format!("blob {} was changed while it was open as a file", key.0);
            Failure::Own("ConflictError", message)
        }
    }
}
