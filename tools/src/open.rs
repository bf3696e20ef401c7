//! From the STORE argument to an open store.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use clap::{Args, ValueEnum};
use lobstore::{ErrorKind, OpenOptions, ReadMode, Store};

use crate::failure::warn;
use crate::{Failure, Result, output, printable, remote};

pub const MEMORY: &str = ":memory:";
/// How often to start over when a new store vanishes.
const RETRIES: u32 = 16;

/// The options that every command has.
#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Opener {
    /// How long to wait for a writer that does not share the store, or has stopped in its commit
    #[arg(long, global = true, value_name = "SECONDS", default_value = "5")]
    #[arg(env = "LOBSTORE_BUSY_TIMEOUT", value_parser = parse_seconds)]
    busy_timeout: Duration,
    /// How to read pages; "positional" is slower, and turns a disk error into a message
    /// where "mapped" would die of SIGBUS
    #[arg(long, global = true, value_name = "MODE", default_value = "mapped")]
    #[arg(env = "LOBSTORE_READ_MODE")]
    read_mode: Reads,
}

#[derive(Clone, Copy, ValueEnum)]
enum Reads {
    Mapped,
    Positional,
}

pub fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0 to 1e9")
}

impl Opener {
    /// Opens a store that exists. The handle never changes it, and never takes the writer's lock.
    pub fn for_reading(&self, store: &Path) -> Result<Store> {
        Ok(self.try_for_reading(store)?)
    }

    /// As [`Opener::for_reading`], for a command that carries on after some errors.
    pub fn try_for_reading(&self, store: &Path) -> lobstore::Result<Store> {
        open(self.options().read_only(true), store)
    }

    /// Opens a store that exists, to change it.
    pub fn for_changing(&self, store: &Path) -> Result<Store> {
        remote::refuse_url(store)?;
        Ok(open(self.options().create(false), store)?)
    }

    /// Runs `work` as one of the store's writers. A missing store is created, and removed again if the
    /// work fails and leaves it empty.
    pub fn adding<T>(
        &self,
        path: &Path,
        page_size: Option<u32>,
        work: impl FnOnce(&Store) -> Result<T>,
    ) -> Result<T> {
        remote::refuse_url(path)?;
        let mut options = self.options();
        if let Some(bytes) = page_size {
            options.page_size(bytes);
        }
        let mut retries = 0..RETRIES;
        let (store, is_new) = loop {
            let is_new = create_if_missing(&options, path)?;
            let store = open(&options, path)?;
            match store.begin() {
                // Its creator failed, and removed it while this process waited for the lock.
                Err(error) if error.kind() == ErrorKind::NotFound && retries.next().is_some() => {}
                outcome => break outcome.map(|_| (store, is_new))?,
            }
        };
        if page_size.is_some_and(|bytes| bytes != store.page_size()) {
            warn(format_args!("the store keeps its page size of {} bytes", store.page_size()));
        }
        let outcome = work(&store);
        drop(store);
        outcome.inspect_err(|_| {
            if is_new {
                remove_if_unused(&options, path);
            }
        })
    }

    fn options(&self) -> OpenOptions {
        let mut options = OpenOptions::new();
        options.shared(true).busy_timeout(self.busy_timeout).read_mode(match self.read_mode {
            Reads::Mapped => ReadMode::Mapped,
            Reads::Positional => ReadMode::Positional,
        });
        options
    }
}

/// Every STORE argument is opened here.
fn open(options: &OpenOptions, path: &Path) -> lobstore::Result<Store> {
    refuse_stdout_onto(path)?;
    let store = match path {
        _ if path == MEMORY => options.open_in_memory(),
        _ if remote::is_url(path) => remote::open(path),
        _ => options.open(path),
    }?;
    if let Some(damage) = store.root_damage() {
        warn(format_args!(
            "a root of {} is damaged (page {}: {}); the other is in use, so the last commit \
             before a crash may be missing; the next commit repairs the root",
            printable::path(path),
            damage.page,
            damage.reason
        ));
    }
    Ok(store)
}

/// Returns whether this process made the store. It is made as a backup of an empty one, because
/// that appears whole or not at all, and tells who won a race.
fn create_if_missing(options: &OpenOptions, path: &Path) -> Result<bool> {
    if path == MEMORY || path.symlink_metadata().is_ok() {
        return Ok(false);
    }
    match options.open_in_memory()?.backup(path) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        Err(error) => Err(Failure::from(error)),
    }
}

/// Removes a store that holds nothing, unless another process is writing to it.
fn remove_if_unused(options: &OpenOptions, path: &Path) {
    let mut alone = options.clone();
    let Ok(store) = alone.shared(false).create(false).busy_timeout(Duration::ZERO).open(path)
    else {
        return;
    };
    // As the only writer, it lets no commit slip in between. Whoever comes later finds the file gone.
    if store.begin().is_ok() && store.stats().is_ok_and(|stats| stats.pages.catalog == 0) {
        let _ = fs::remove_file(path);
    }
}

/// Runs `work` on the store's file, for a command that reads it without the engine's handle.
pub fn as_raw_file<T>(store: &Path, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    remote::refuse_url(store)?;
    if store != MEMORY {
        refuse_stdout_onto(store)?;
        return work(store);
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join(MEMORY);
    Store::open(&path)?;
    work(&path)
}

fn refuse_stdout_onto(store: &Path) -> io::Result<()> {
    let identity =
        |metadata: fs::Metadata| metadata.is_file().then(|| (metadata.dev(), metadata.ino()));
    let stdout = output::as_file(io::stdout())?.metadata().ok().and_then(identity);
    if stdout.is_some() && stdout == store.metadata().ok().and_then(identity) {
        return Err(io::Error::other("standard output is the store's own file; send it elsewhere"));
    }
    Ok(())
}
