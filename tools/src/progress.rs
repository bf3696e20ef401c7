//! A progress bar for work that turns out to be long, on a terminal only.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lobstore::Store;
use parking_lot::Mutex;

const QUIET_START: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Takes the bar off the screen while `print` runs.
pub fn suspend<T>(print: impl FnOnce() -> T) -> T {
    match &*SHOWN.lock() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Dropping it clears the bar. A thread of its own watches a count, so the work pays nothing.
#[must_use]
pub struct Progress(Option<(Sender<()>, JoinHandle<()>)>);

impl Progress {
    /// Follows the bytes that `store` reads from now on.
    pub fn of_reads(label: &'static str, store: &Store, total_bytes: Option<u64>) -> Self {
        let (store, page_bytes) = (store.clone(), u64::from(store.page_size()));
        Self::watch(label, total_bytes, move || store.counters().pages_read * page_bytes)
    }

    /// Follows the bytes that `store` writes from now on.
    pub fn of_writes(label: &'static str, store: &Store, total_bytes: Option<u64>) -> Self {
        let store = store.clone();
        Self::watch(label, total_bytes, move || store.counters().bytes_written)
    }

    /// Shows how far `work` has come with the progress that it is given.
    pub fn of_call<T>(label: &'static str, work: impl FnOnce(&lobstore::Progress) -> T) -> T {
        let progress = lobstore::Progress::new();
        let watched = progress.clone();
        Self::show(label, move || (watched.done_bytes(), watched.total_bytes()))
            .during(|| work(&progress))
    }

    /// Follows any growing count of bytes from now on.
    pub fn watch(
        label: &'static str,
        total_bytes: Option<u64>,
        count_bytes: impl Fn() -> u64 + Send + 'static,
    ) -> Self {
        let start_bytes = count_bytes();
        Self::show(label, move || {
            let done_bytes = count_bytes().saturating_sub(start_bytes);
            (done_bytes.min(total_bytes.unwrap_or(u64::MAX)), total_bytes)
        })
    }

    /// `measure` gives the bytes done, and the total if there is one.
    fn show(
        label: &'static str,
        measure: impl Fn() -> (u64, Option<u64>) + Send + 'static,
    ) -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let (stop, stopped) = mpsc::channel();
        let ticker = thread::Builder::new().spawn(move || {
            if stopped.recv_timeout(QUIET_START) != Err(Timeout) {
                return;
            }
            let (done_bytes, total_bytes) = measure();
            let bar = new_bar(label, total_bytes).with_position(done_bytes);
            bar.reset_eta();
            *SHOWN.lock() = Some(bar.clone());
            while stopped.recv_timeout(TICK) == Err(Timeout) {
                let (done_bytes, total_bytes) = measure();
                total_bytes.into_iter().for_each(|total_bytes| bar.set_length(total_bytes));
                bar.set_position(done_bytes);
            }
            *SHOWN.lock() = None;
            bar.finish_and_clear();
        });
        Self(ticker.ok().map(|ticker| (stop, ticker)))
    }

    /// Shows the bar until `work` returns.
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.0.take() {
            drop(stop);
            let _ = ticker.join();
        }
    }
}

fn new_bar(label: &'static str, total_bytes: Option<u64>) -> ProgressBar {
    let (bar, template) = match total_bytes {
        Some(total_bytes) => (
            ProgressBar::new(total_bytes),
            "{prefix} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{prefix} {spinner} {bytes}, {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
    bar.with_style(style.progress_chars("=> ")).with_prefix(label)
}
