//! Sharing long work between the processor's cores.

use std::sync::LazyLock;
use std::thread;

use crate::progress::Progress;
use crate::sync::is_scheduled;

/// Each thread keeps some of the map resident, and more than this only wait for memory.
const MAX_THREADS: usize = 8;

/// How many threads one piece of work may start. None under a scheduler, which would not see them.
pub(crate) fn thread_count() -> usize {
    static COUNT: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS));
    if is_scheduled() { 0 } else { *COUNT }
}

/// Runs `work` on up to `share_count` threads at once. Each takes shares until none is left.
///
/// The caller only waits. If it worked too, Linux would often start a helper on the caller's core,
/// and leave it there for 10 ms while another core stood idle.
pub(crate) fn share_out(share_count: usize, work: impl Fn() + Sync) {
    share_out_beside(share_count, work, || {});
}

/// As [`share_out`], while the caller does `meanwhile`.
pub(crate) fn share_out_beside(
    share_count: usize,
    work: impl Fn() + Sync,
    meanwhile: impl FnOnce(),
) {
    let wanted_count = share_count.min(thread_count());
    if wanted_count <= 1 {
        work();
        return meanwhile();
    }
    let progress = Progress::watching();
    let work = || match &progress {
        Some(progress) => progress.watch(&work),
        None => work(),
    };
    thread::scope(|scope| {
        let start = |_: &usize| thread::Builder::new().spawn_scoped(scope, work).is_ok();
        if (0..wanted_count).filter(start).count() == 0 {
            work();
        }
        meanwhile();
    });
}
