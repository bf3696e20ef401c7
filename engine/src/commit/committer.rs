//! Group commit: whichever thread finds no commit running makes one for all that are waiting.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lobstore_format::Record;

use super::changes::Changes;
use super::dependencies::is_any_changed;
use super::owners::recount;
use crate::catalog::{self, BlobId, CatalogEdit, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::pages::{Commit, Placement, Space, Turn, View};
use crate::sync::{Condvar, Instant, Mutex, MutexGuard};

/// The longest that a commit waits for the threads of the last one to come back.
const LONGEST_GATHERING: Duration = Duration::from_millis(1);

/// One transaction's changes.
pub(super) struct Request {
    /// The commit that they were worked out from, if they depend on it.
    pub base: Option<Arc<View>>,
    pub changes: Changes,
    /// Prefixes under which nothing may have changed since `base`.
    pub dependencies: Vec<Name>,
}

/// The version of the request's first record, or why it was not committed.
type Outcome = Arc<OnceLock<Result<u64>>>;

#[derive(Default)]
struct Queue {
    waiting: Vec<(Request, Outcome)>,
    has_leader: bool,
    /// The count of threads that were committing when the last commit ended, and until when they
    /// are worth waiting for. Without the wait they would settle into two groups that take turns.
    expected: Option<(usize, Instant)>,
}

pub(crate) struct Committer {
    pub space: Arc<Space>,
    next_id: AtomicU64,
    /// A recount may succeed now: the last commit dropped a damaged blob, or this is a new writer,
    /// and a crash may have come before the last one's recount.
    is_recount_due: AtomicBool,
    queue: Mutex<Queue>,
    arrival: Condvar,
    batch_done: Condvar,
}

/// The requests of one commit. Dropping it wakes their threads, also if the leader panics.
struct Batch<'a> {
    committer: &'a Committer,
    requests: Vec<(Request, Outcome)>,
    started: Instant,
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        let request_count = self.requests.len();
        for (_, outcome) in self.requests.drain(..) {
            let panicked = || Error::new(ErrorKind::Io, "the committing thread panicked");
            outcome.get_or_init(|| Err(self.committer.space.fail(&panicked())));
        }
        let deadline = Instant::now() + LONGEST_GATHERING.min(self.started.elapsed() / 2);
        let mut queue = self.committer.queue.lock();
        queue.expected = Some((request_count + queue.waiting.len(), deadline));
        queue.has_leader = false;
        drop(queue);
        self.committer.batch_done.notify_all();
    }
}

impl Committer {
    pub fn new(space: Arc<Space>) -> Self {
        let next_id = AtomicU64::new(space.newest().root.next_id);
        let is_recount_due = AtomicBool::new(space.newest().root.needs_recount);
        let (queue, arrival, batch_done) = Default::default();
        Self { space, next_id, is_recount_due, queue, arrival, batch_done }
    }

    pub(super) fn new_id(&self) -> BlobId {
        self.next_id.fetch_add(1, Relaxed).into()
    }

    /// Whether [`Committer::new_id`] has ever returned `id`.
    pub(super) fn has_issued(&self, id: BlobId) -> bool {
        (1..self.next_id.load(Relaxed)).contains(&id.into())
    }

    /// Returns the version of the request's first record.
    pub(super) fn submit(&self, request: Request) -> Result<u64> {
        self.space.check_writable()?;
        if request.changes.len() == 0 {
            return Ok(0);
        }
        let outcome = Outcome::default();
        let mut queue = self.queue.lock();
        queue.waiting.push((request, outcome.clone()));
        self.arrival.notify_one();
        loop {
            if let Some(outcome) = outcome.get() {
                return outcome.clone();
            }
            if queue.has_leader {
                self.batch_done.wait(&mut queue);
                continue;
            }
            queue.has_leader = true;
            if let Some((count, deadline)) = queue.expected {
                let is_gathering = |queue: &mut Queue| queue.waiting.len() < count;
                self.arrival.wait_while_until(&mut queue, is_gathering, deadline);
            }
            let requests = std::mem::take(&mut queue.waiting);
            let batch = Batch { committer: self, requests, started: Instant::now() };
            MutexGuard::unlocked(&mut queue, || self.lead(batch));
        }
    }

    fn lead(&self, batch: Batch<'_>) {
        let mut turn = self.space.turn();
        self.run(&mut turn, &batch.requests);
        if self.is_recount_due.swap(false, Relaxed) && self.space.newest().root.needs_recount {
            // If other damage stops this, the flag stays, and compaction tries again.
            let _ = recount(&self.space, &mut turn);
        }
    }

    fn run(&self, turn: &mut Turn<'_>, requests: &[(Request, Outcome)]) {
        match self.commit(turn, requests) {
            Ok(verdicts) => {
                for ((_, outcome), verdict) in requests.iter().zip(verdicts) {
                    outcome.get_or_init(|| verdict);
                }
            }
            // One request's trouble, such as a damaged page, must not fail the others.
            Err(error) if requests.len() > 1 && error.kind() != ErrorKind::OutcomeUnknown => {
                requests.chunks(1).for_each(|alone| self.run(turn, alone));
            }
            Err(error) => {
                for (_, outcome) in requests {
                    outcome.get_or_init(|| Err(error.clone()));
                }
            }
        }
    }

    /// Commits those requests that do not conflict, and says for each whether it did.
    fn commit(
        &self,
        turn: &mut Turn<'_>,
        requests: &[(Request, Outcome)],
    ) -> Result<Vec<Result<u64>>> {
        let mut edit = CatalogEdit::new(Commit::begin(&self.space, turn, Placement::Contiguous)?);
        let needed_recount = std::mem::take(&mut edit.commit.root.needs_recount);
        let mut verdicts: Vec<Result<u64>> = Vec::new();
        let (mut is_changed, mut is_adding) = (false, false);
        for (request, _) in requests {
            let is_stale =
                |base: &&Arc<View>| is_changed || base.root.commit != edit.commit.base.root.commit;
            if let Some(base) = request.base.as_ref().filter(is_stale)
                && let Some(name) = first_conflict(&edit, base, &request.changes)?
            {
                let message = format!("another transaction changed blob {name} first; try again");
                verdicts.push(Err(Error::new(ErrorKind::Conflict, message)));
                continue;
            }
            if let Some(base) = request.base.as_ref().filter(is_stale) {
                let earlier = requests.iter().zip(&verdicts).filter(|(_, verdict)| verdict.is_ok());
                let earlier = earlier.map(|((request, _), _)| &request.changes);
                if is_any_changed(&request.dependencies, base, &edit.commit.base, earlier)? {
                    let message = "another transaction changed the table first; try again";
                    verdicts.push(Err(Error::new(ErrorKind::Conflict, message)));
                    continue;
                }
            }
            verdicts.push(Ok(edit.commit.root.next_version));
            for (name, change) in request.changes.iter() {
                let mut record = change.as_ref().map(|draft| draft.encoded.to_vec());
                if let Some(record) = &mut record {
                    Record::set_version(record, edit.commit.root.next_version);
                    edit.commit.root.next_version += 1;
                }
                edit.set(name.catalog_key(), record)?;
            }
            is_changed = true;
            is_adding |= !is_removal(&request.changes);
        }
        if is_changed {
            edit.commit.root.next_id = self.next_id.load(Relaxed);
            self.is_recount_due.fetch_or(edit.commit.root.needs_recount, Relaxed);
            edit.commit.root.needs_recount |= needed_recount;
            edit.commit.may_use_reserve = !is_adding;
            edit.finish()?;
        }
        Ok(verdicts)
    }
}

/// Whether the changes delete something, and write no payload page. A host's bookkeeping may go
/// along with a delete, and must not keep it from working on a full disk.
fn is_removal(changes: &Changes) -> bool {
    let drafts = || changes.iter().map(|(_, change)| change.as_ref());
    let deleted_count = drafts().filter(Option::is_none).count();
    deleted_count * 2 >= changes.len() && drafts().flatten().all(|draft| draft.pages.is_none())
}

fn first_conflict<'a>(
    edit: &CatalogEdit<'_>,
    base: &View,
    changes: &'a Changes,
) -> Result<Option<&'a Name>> {
    let base = catalog::tree_of(base);
    for (name, _) in changes.iter() {
        let seen = base.get(name.catalog_key())?;
        let seen = seen.and_then(|cell| Record::version_of(cell.key_and_value().1));
        if edit.version_of(name.catalog_key())? != seen {
            return Ok(Some(name));
        }
    }
    Ok(None)
}
