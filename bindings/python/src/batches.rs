//! An iterator of the engine as one over lists, since each step gives up the GIL and takes it again.

use std::iter::Peekable;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::error::Result;
use crate::process::Slot;
use crate::work::Reach;

const FIRST_LISTED_COUNT: usize = 16;
const MOST_COUNT: usize = 4096;
const MOST_BYTES: u64 = 1 << 20;

type Batch = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

/// What can be gathered without the GIL, and then handed to Python.
pub trait Item: for<'py> IntoPyObject<'py> + Send + 'static {}

impl<T: for<'py> IntoPyObject<'py> + Send + 'static> Item for T {}

/// Lists of items, none of them empty. An error comes after the items before it.
#[pyclass(frozen, generic, module = "lobstore._native")]
pub struct Batches {
    source: Slot<Box<dyn Gather>>,
    reach: Reach,
    /// What one batch may have to pass over.
    cost_bytes: u64,
}

impl Batches {
    /// The first batch is one match, so that a caller who wants no more waits for no more.
    pub fn of_search<T: Item>(
        matches: impl Iterator<Item = lobstore::Result<T>> + Send + 'static,
        reach: Reach,
        cost_bytes: u64,
    ) -> Self {
        Self::new(Gatherer::new(matches, 1, |_| 0), reach, cost_bytes)
    }

    pub fn of_listing<T: Item>(
        entries: impl Iterator<Item = lobstore::Result<T>> + Send + 'static,
        reach: Reach,
    ) -> Self {
        Self::new(Gatherer::new(entries, FIRST_LISTED_COUNT, |_| 0), reach, 0)
    }

    /// Gathers the first batch at once, and returns it with the rest, if there is any.
    pub fn of_rows<T: Item>(
        rows: impl Iterator<Item = lobstore::Result<T>> + Send + 'static,
        bytes_of: fn(&T) -> u64,
    ) -> Result<(Vec<T>, Option<Self>)> {
        let mut gatherer = Gatherer::new(rows, FIRST_LISTED_COUNT, bytes_of);
        let first = gatherer.next_items()?;
        Ok((first, gatherer.items.is_some().then(|| Self::new(gatherer, Reach::Local, u64::MAX))))
    }

    fn new(source: impl Gather + 'static, reach: Reach, cost_bytes: u64) -> Self {
        Self { source: Slot::new("iterator", Box::new(source)), reach, cost_bytes }
    }
}

#[pymethods]
impl Batches {
    fn __iter__(own: Py<Self>) -> Py<Self> {
        own
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Py<PyAny>>> {
        let gather = || self.source.with(|source| source.next_batch());
        self.reach.run(py, self.cost_bytes, gather)?.map(|batch| batch(py)).transpose()
    }
}

trait Gather: Send {
    fn next_batch(&mut self) -> Result<Option<Batch>>;
}

struct Gatherer<T, I: Iterator> {
    /// None after the end, so that the commit which they came from is no longer pinned.
    items: Option<Peekable<I>>,
    count: usize,
    bytes_of: fn(&T) -> u64,
}

impl<T, I: Iterator<Item = lobstore::Result<T>>> Gatherer<T, I> {
    fn new(items: I, count: usize, bytes_of: fn(&T) -> u64) -> Self {
        Self { items: Some(items.peekable()), count, bytes_of }
    }

    fn next_items(&mut self) -> Result<Vec<T>> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while let Some(items) = &mut self.items
            && batch.len() < self.count
            && bytes < MOST_BYTES
        {
            match items.next_if(|item| item.is_ok() || batch.is_empty()).transpose()? {
                Some(item) => {
                    bytes += (self.bytes_of)(&item);
                    batch.push(item);
                }
                None if items.peek().is_none() => self.items = None,
                None => break,
            }
        }
        self.count = MOST_COUNT.min(self.count * 4);
        Ok(batch)
    }
}

impl<T: Item, I: Iterator<Item = lobstore::Result<T>> + Send> Gather for Gatherer<T, I> {
    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let items = Some(self.next_items()?).filter(|items| !items.is_empty());
        Ok(items.map(|items| Box::new(|py: Python<'_>| items.into_py_any(py)) as Batch))
    }
}
