//! Work on a whole store. A report is a `dict` with the fields of its class in `lobstore._reports`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lobstore::folder::RewriteOptions;
use lobstore::{Progress, Stats, Store, SyncOptions};
use pyo3::prelude::*;

use crate::arguments::{Key, KeyBytes, Settings};
use crate::error::Result;
use crate::open::s3_options;
use crate::scope::Scope;
use crate::work::interruptibly;

type Figures = BTreeMap<&'static str, u64>;
/// The message, the page, the blob and its bytes.
type Finding = (String, u64, Option<Key>, Option<(u64, u64)>);

macro_rules! figures {
    ($report:expr; $($field:ident),+) => {
        Figures::from([$((stringify!($field), u64::from($report.$field))),+])
    };
}

fn maintain<T: Send>(
    py: Python<'_>,
    scope: &Scope,
    work: impl FnOnce(&Store, &Progress) -> lobstore::Result<T> + Send,
) -> Result<T> {
    interruptibly(py, |progress| {
        scope.0.unpin();
        Ok(work(&scope.0.store, progress)?)
    })
}

fn figures_of(stats: &Stats) -> Figures {
    let mut figures = figures!(stats; page_size, file_bytes, commit, blobs, blob_bytes, stored_bytes, shared_bytes);
    figures.insert("free_bytes", stats.pages.free * u64::from(stats.page_size));
    figures
}

#[pyfunction]
pub fn stats(py: Python<'_>, scope: &Scope) -> Result<Figures> {
    maintain(py, scope, |store, _| Ok(figures_of(&store.stats()?)))
}

#[pyfunction]
pub fn check(py: Python<'_>, scope: &Scope) -> Result<(Figures, Vec<Finding>, bool)> {
    let report = maintain(py, scope, Store::check_with)?;
    let findings = report.damage.iter().map(|damage| {
        let name = report.name_of(damage).cloned().map(Key);
        let span = damage.bytes.as_ref().map(|bytes| (bytes.start, bytes.end));
        (damage.to_string(), damage.page, name, span)
    });
    Ok((figures_of(&report.stats), findings.collect(), report.is_truncated))
}

#[pyfunction]
pub fn compact(py: Python<'_>, scope: &Scope) -> Result<Figures> {
    let report = maintain(py, scope, Store::compact_with)?;
    Ok(figures!(report; file_bytes_before, file_bytes_after, held_bytes))
}

#[pyfunction]
pub fn backup(py: Python<'_>, scope: &Scope, path: PathBuf) -> Result<()> {
    maintain(py, scope, |store, progress| store.backup_with(path, progress))
}

#[pyfunction]
pub fn backup_to_s3(
    py: Python<'_>,
    scope: &Scope,
    url: &str,
    settings: BTreeMap<String, String>,
) -> Result<()> {
    maintain(py, scope, |store, progress| store.backup_to_s3(url, &s3_options(&settings), progress))
}

#[pyfunction]
pub fn create_alike(py: Python<'_>, scope: &Scope, path: PathBuf) -> Result<()> {
    maintain(py, scope, |store, _| store.create_alike(path))
}

#[pyfunction]
pub fn sync(
    py: Python<'_>,
    scope: &Scope,
    target: &Scope,
    prefix: Option<KeyBytes>,
    delete: bool,
    dry_run: bool,
) -> Result<Figures> {
    let report = maintain(py, scope, |store, progress| {
        let mut options = SyncOptions::new();
        options.delete(delete).dry_run(dry_run).progress(progress);
        if let Some(prefix) = prefix {
            options.prefix(prefix.0);
        }
        store.sync_to(&target.0.store, &options, |_, _| {})
    })?;
    Ok(figures!(report; blobs, bytes, shared_bytes, unchanged, deleted, tables, kept))
}

/// Also returns what was said of the blobs that could not be read.
#[pyfunction]
pub fn rewrite(
    py: Python<'_>,
    scope: &Scope,
    prefix: Option<KeyBytes>,
    settings: Settings,
) -> Result<(Figures, Vec<String>)> {
    let mut notices = Vec::new();
    let report = maintain(py, scope, |store, progress| {
        let mut options = RewriteOptions::new();
        options.settings(settings.0).progress(progress);
        if let Some(prefix) = prefix {
            options.prefix(prefix.0);
        }
        options.rewrite(store, |notice| notices.push(notice.to_string()))
    })?;
    Ok((
        figures!(report; blobs, stored_bytes_before, stored_bytes_after, unchanged, failed),
        notices,
    ))
}
