//! A search of many blobs, as an iterator. The engine calls back, so the search has its own thread.

use std::io;
use std::sync::mpsc::{self, Receiver};

use lobstore::find::{FindOptions, Finding, Listing, Needle};
use lobstore::{Name, Progress};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::arguments::{Key, KeyBytes};
use crate::buffer::Buffer;
use crate::error::Result;
use crate::process::Slot;
use crate::scope::Scope;
use crate::value::Value;
use crate::work::{Reach, new_thread, receive};

/// How far the search may run ahead of its reader.
const QUEUED_COUNT: usize = 1024;

/// The key and the offset, and for a line its number and bytes.
type Hit = (Key, u64, Option<u64>, Option<Value>);

/// Lists of hits, none of them empty. Dropping it ends the search.
#[pyclass(frozen, module = "lobstore._native")]
pub struct Findings(Slot<Running>);

struct Running {
    hits: Receiver<lobstore::Result<Hit>>,
    /// An error that came behind hits, which go first.
    failure: Option<lobstore::Error>,
    progress: Progress,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

#[pymethods]
impl Findings {
    /// Without `numbered_lines` it lists offsets.
    #[new]
    fn new(
        scope: &Scope,
        needle: &Bound<'_, PyAny>,
        prefix: KeyBytes,
        regex: bool,
        ignore_case: bool,
        numbered_lines: Option<bool>,
    ) -> Result<Self> {
        let (py, source) = (needle.py(), &scope.0);
        let buffer: Buffer;
        let needle = match needle.cast::<PyString>() {
            Ok(text) if !regex => Needle::Text(text.to_str()?),
            _ if regex => Needle::Regex(needle.extract()?),
            _ => {
                buffer = needle.extract()?;
                Needle::Bytes(buffer.as_ref())
            }
        };
        let listing = match numbered_lines {
            None => Listing::Offsets,
            Some(false) => Listing::Lines,
            Some(true) => Listing::NumberedLines,
        };
        let (finder, blobs) = source.reach.run(py, 0, || {
            let finder = FindOptions::new().listing(listing).ignore_case(ignore_case).build(needle);
            Ok((finder?, source.snapshot()?.list(prefix.0)))
        })?;

        let (store, reach, progress) = (source.store.clone(), source.reach, Progress::new());
        let ((sender, hits), watcher) = (mpsc::sync_channel(QUEUED_COUNT), progress.clone());
        new_thread().spawn(move || {
            let send = |found: lobstore::Result<(&Name, Finding<'_>)>| {
                let hit = found.and_then(|(name, finding)| hit_of(name, finding, reach))?;
                sender.send(Ok(hit)).map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe).into())
            };
            if let Err(error) = watcher.watch(|| finder.find(&store, blobs, send)) {
                // It fails only if nobody is listening.
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Self(Slot::new("search", Running { hits, failure: None, progress })))
    }

    fn __iter__(own: Py<Self>) -> Py<Self> {
        own
    }

    fn __next__(&self, py: Python<'_>) -> Result<Option<Vec<Hit>>> {
        py.detach(|| self.0.with(Running::next_hits))
    }
}

impl Running {
    fn next_hits(&mut self) -> Result<Option<Vec<Hit>>> {
        self.failure.take().map_or(Ok(()), Err)?;
        let first = receive(&self.hits).inspect_err(|_| self.progress.cancel())?;
        let Some(first) = first.transpose()? else { return Ok(None) };
        let ready = self.hits.try_iter().take(QUEUED_COUNT);
        let more = ready.map_while(|hit| hit.map_err(|error| self.failure = Some(error)).ok());
        Ok(Some(std::iter::once(first).chain(more).collect()))
    }
}

fn hit_of(name: &Name, finding: Finding<'_>, reach: Reach) -> lobstore::Result<Hit> {
    let key = Key(name.clone());
    match finding {
        Finding::Offset(offset) => Ok((key, offset, None, None)),
        Finding::Line(line) => {
            Ok((key, line.offset(), line.number(), Some(Value::stored(line.bytes().into(), reach))))
        }
        Finding::Undecodable(error) => Err(error),
        other => unreachable!("only offsets and lines were asked for, not {other:?}"),
    }
}
