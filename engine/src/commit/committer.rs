//! Group commit: whichever thread finds no commit running makes one for all that are waiting.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lobstore_format::v2::Record;

use super::changes::Changes;
use super::claims::give_way;
use super::conflicts::{Present, Scope};
use super::ids::Ids;
use super::owners::recount;
use super::precedence::{Precedence, Ticket};
use crate::catalog::CatalogEdit;
use crate::error::{Error, ErrorKind, Result};
use crate::pages::{Commit, Pager, Placement, Space, Turn, View};
use crate::sync::{Condvar, Instant, Mutex, MutexGuard};

/// The longest that a commit waits for the threads of the last one to come back.
const LONGEST_GATHERING: Duration = Duration::from_millis(1);

/// One transaction's changes.
pub(super) struct Request {
    /// The commit that they were worked out from, if they depend on it.
    pub base: Option<Arc<View>>,
    pub changes: Changes,
    /// What else may not have changed since `base`.
    pub reads: Scope,
    /// Whether a conflict only makes it start over.
    pub is_retried: bool,
    /// Whether it has precedence over all other processes.
    pub claims_all: bool,
}

/// The version of the request's first record, or why it was not committed.
type Outcome = Arc<OnceLock<Result<u64>>>;

#[derive(Default)]
struct Queue {
    waiting: Vec<(Request, Outcome)>,
    has_leader: bool,
    submitted_count: u64,
    answered_count: u64,
    /// The count of threads that were committing when the last commit ended, and until when they
    /// are worth waiting for. Without the wait they would settle into two groups that take turns.
    expected: Option<(usize, Instant)>,
}

pub(crate) struct Committer {
    pub space: Arc<Space>,
    pub(super) ids: Ids,
    /// A recount may succeed now: the last commit dropped a damaged blob, or this is a new writer,
    /// and a crash may have come before the last one's recount.
    is_recount_due: AtomicBool,
    pub(super) precedence: Precedence,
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
        queue.answered_count += request_count as u64;
        queue.has_leader = false;
        drop(queue);
        self.committer.batch_done.notify_all();
    }
}

impl Committer {
    /// Makes `pager` a writer, as [`Space::try_acquire`] does.
    pub fn try_new(pager: &Arc<Pager>, shared_timeout: Option<Duration>) -> Result<Option<Self>> {
        let committer = Space::try_acquire(pager, shared_timeout)
            .and_then(|space| space.map(Self::new).transpose());
        // Nothing of the caller's is at stake yet, so the next call may try again.
        committer.map_err(|error| match std::error::Error::source(&error) {
            Some(cause) if error.kind() == ErrorKind::OutcomeUnknown => {
                Error::new(ErrorKind::Io, format!("cannot sync {}: {cause}", pager.name))
                    .caused_by(&error)
            }
            _ => error,
        })
    }

    fn new(space: Arc<Space>) -> Result<Self> {
        let root = space.newest()?.root;
        let (ids, is_recount_due) = (Ids::new(&space, root.next_id), root.needs_recount.into());
        let (precedence, queue, arrival, batch_done) = Default::default();
        Ok(Self { space, ids, is_recount_due, precedence, queue, arrival, batch_done })
    }

    /// Returns once the requests that are queued or being committed have their answers.
    pub(super) fn wait_for_queued(&self) {
        let mut queue = self.queue.lock();
        let submitted_count = queue.submitted_count;
        while queue.answered_count < submitted_count {
            self.batch_done.wait(&mut queue);
        }
    }

    /// Returns the version of the request's first record.
    pub(super) fn submit(&self, request: Request, ticket: Option<&Ticket<'_>>) -> Result<u64> {
        self.space.check_writable()?;
        if request.changes.len() == 0 {
            let Some(base) = request.base.filter(|_| !request.reads.is_empty()) else {
                return Ok(0);
            };
            let present =
                Present { newest: &*self.space.newest()?, earlier: &[], minds_moves: false };
            return present.conflict(&base, &request.changes, &request.reads)?.map_or(Ok(0), Err);
        }
        request.changes.flush()?;
        self.precedence.give_way(&request.changes, ticket.map(|ticket| ticket.number));
        if !request.claims_all {
            give_way(&self.space, &request.changes)?;
        }
        let outcome = Outcome::default();
        let mut queue = self.queue.lock();
        queue.waiting.push((request, outcome.clone()));
        queue.submitted_count += 1;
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
        let mut turn = match self.space.turn() {
            Ok(turn) => turn,
            Err(error) => return refuse(&batch.requests, &error),
        };
        self.run(&mut turn, &batch.requests);
        if self.is_recount_due.swap(false, Relaxed)
            && self.space.own_newest().is_some_and(|view| view.root.needs_recount)
        {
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
            Err(error) => refuse(requests, &error),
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
        let mut accepted = Vec::new();
        for (Request { base, changes, reads, is_retried, .. }, _) in requests {
            let present =
                Present { newest: &edit.commit.base, earlier: &accepted, minds_moves: *is_retried };
            if let Some(base) = base
                && let Some(conflict) = present.conflict(base, changes, reads)?
            {
                verdicts.push(Err(conflict));
                continue;
            }
            verdicts.push(Ok(edit.commit.root.next_version));
            changes.try_for_each(|key, record| {
                let mut record = record.map(<[u8]>::to_vec);
                if let Some(record) = &mut record {
                    Record::set_version(record, edit.commit.root.next_version);
                    edit.commit.root.next_version += 1;
                }
                edit.set(key, record)
            })?;
            edit.commit.root.required_features |= changes.features;
            accepted.push(changes);
        }
        if !accepted.is_empty() {
            edit.commit.root.next_id = edit.commit.root.next_id.max(self.ids.next());
            self.is_recount_due.fetch_or(edit.commit.root.needs_recount, Relaxed);
            edit.commit.root.needs_recount |= needed_recount;
            edit.commit.may_use_reserve = accepted.iter().all(|changes| changes.is_removal());
            edit.finish()?;
        }
        Ok(verdicts)
    }
}

fn refuse(requests: &[(Request, Outcome)], error: &Error) {
    for (_, outcome) in requests {
        outcome.get_or_init(|| Err(error.clone()));
    }
}
