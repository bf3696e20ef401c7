//! Opening a store.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use lobstore::{OpenOptions, ReadMode, S3Options, Store};
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::scope::Scope;
use crate::source::Source;
use crate::work::{Reach, interruptibly};

/// The attributes of `lobstore._link.Options`.
#[derive(FromPyObject)]
pub struct Options {
    read_only: bool,
    create: bool,
    shared: bool,
    timeout: f64,
    page_size: Option<u32>,
    mmap: bool,
}

impl Options {
    fn to_engine(&self) -> Result<OpenOptions> {
        if !(0.0..=1e9).contains(&self.timeout) {
            return Err(Failure::invalid("timeout must be a number of seconds from 0 to 1e9"));
        }
        let mut options = OpenOptions::new();
        options.read_only(self.read_only).create(self.create).shared(self.shared);
        options.busy_timeout(Duration::from_secs_f64(self.timeout));
        options.read_mode(if self.mmap { ReadMode::Mapped } else { ReadMode::Positional });
        if let Some(bytes) = self.page_size {
            options.page_size(bytes);
        }
        Ok(options)
    }
}

pub fn s3_options(settings: &BTreeMap<String, String>) -> S3Options {
    let mut options = S3Options::new();
    for (name, value) in settings {
        options.set(name, value);
    }
    options
}

#[pyfunction]
pub fn open_file(py: Python<'_>, path: PathBuf, options: Options) -> Result<Scope> {
    let options = options.to_engine()?;
    open(py, Reach::Local, || options.open(path))
}

#[pyfunction]
pub fn open_in_memory(py: Python<'_>, options: Options) -> Result<Scope> {
    let options = options.to_engine()?;
    open(py, Reach::Local, || options.open_in_memory())
}

#[pyfunction]
pub fn open_s3(py: Python<'_>, url: &str, settings: BTreeMap<String, String>) -> Result<Scope> {
    open(py, Reach::Remote, || Store::open_s3(url, &s3_options(&settings)))
}

fn open(
    py: Python<'_>,
    reach: Reach,
    open: impl FnOnce() -> lobstore::Result<Store> + Send,
) -> Result<Scope> {
    interruptibly(py, |_| Ok(Scope(Source::new(open()?, reach).into())))
}
