//! One thread of one process, which makes calls and records what each of them claims.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fastrand::Rng;
use lobstore::{BlobId, Error, ErrorKind, Result, Store};
use lobstore_tests::simulation::scheduler::{tick, trace};
use lobstore_tests::simulation::{Mishaps, Process};
use parking_lot::Mutex;

use crate::history::{Call, Claim, Effect};
use crate::model::{BLOB_COUNT, Entries, Key, State, Value, assign, holds};
use crate::operations::{Held, Operation};

/// What the threads of a process share.
pub struct Handle {
    pub store: Store,
    pub process: Arc<Process>,
    /// Snapshots and locators that outlive the operation which made them.
    pub held: Mutex<Vec<Held>>,
    pub calls: Arc<Mutex<Vec<Call>>>,
    /// Whether another process may be writing.
    pub has_rival: bool,
    /// Every id that a commit of any process has been acknowledged with.
    pub ids: Arc<Mutex<BTreeSet<BlobId>>>,
    /// The tick at which a write first ended with an unknown outcome. None that starts later commits.
    pub stopped_at: OnceLock<u64>,
}

pub struct Actor {
    pub store: Store,
    pub handle: Arc<Handle>,
    pub rng: Rng,
    operation: &'static str,
    /// As they were when the operation began.
    mishaps: Mishaps,
}

impl Actor {
    pub fn new(handle: &Arc<Handle>, rng: Rng) -> Self {
        let (store, mishaps) = (handle.store.clone(), handle.process.mishaps());
        Self { store, handle: handle.clone(), rng, operation: "", mishaps }
    }

    /// Returns whether it succeeded. It may fail only for a cause that the machine gave it.
    pub fn perform(&mut self, operation: &Operation) -> bool {
        (self.operation, self.mishaps) = (operation.name, self.handle.process.mishaps());
        let outcome = (operation.run)(self);
        trace((operation.name, outcome.is_ok()));
        if let Err(error) = &outcome {
            let Handle { process, has_rival, .. } = &*self.handle;
            let has_cause = has_cause(error, self.mishaps, process.mishaps(), *has_rival);
            assert!(has_cause, "{} in process {}: {error:?}", operation.name, process.id());
        }
        outcome.is_ok()
    }

    /// Whether a call of this process has failed since the operation began.
    pub fn has_met_failure(&self) -> bool {
        let mishaps = self.handle.process.mishaps();
        mishaps.is_dead || mishaps.failed_calls > self.mishaps.failed_calls
    }

    pub fn blob_key(&mut self) -> Key {
        Key::Blob(self.rng.usize(..BLOB_COUNT))
    }

    /// Text one time in three.
    pub fn value(&mut self) -> Value {
        let is_text = self.rng.u8(..3) == 0;
        Value::random(&mut self.rng, is_text)
    }

    fn record(&self, claim: Claim, span: Range<u64>, what: &dyn Debug, effect: Effect) {
        let process = self.handle.process.id();
        if !claim.is_read() && self.handle.stopped_at.get().is_some_and(|at| *at < span.start) {
            return assert_ne!(claim, Claim::Write, "process {process} wrote after a failed sync");
        }
        let description = format!("process {process}, {}: {what:?}", self.operation);
        self.handle.calls.lock().push(Call { claim, span, effect, description });
    }

    fn record_read(&self, claim: Claim, span: Range<u64>, what: &dyn Debug, effect: Effect) {
        // The tasks of a dead process run on, but nobody hears from them.
        if !self.handle.process.mishaps().is_dead {
            self.record(claim, span, what, effect);
        }
    }

    /// Claims that the store held `entries` at some moment of `span`.
    pub fn saw(&self, span: Range<u64>, entries: Entries) {
        let seen = entries.clone();
        let is_doubtful = self.handle.process.had_stranded_root(&span);
        let claim = if is_doubtful { Claim::DoubtfulRead } else { Claim::Read };
        self.record_read(claim, span, &entries, Box::new(move |state| holds(state, &seen)));
    }

    /// Makes a call that changes the store as `effect` changes the model. The call may refuse, with
    /// false or an error that blames its input, only in a state where `effect` does. A call
    /// that succeeds must have made a commit: one that makes none is a read.
    pub fn write(
        &self,
        what: impl Debug,
        call: impl FnOnce() -> Result<bool>,
        effect: impl Fn(&mut State) -> bool + Send + 'static,
    ) -> Result<()> {
        self.write_since(tick(), what, call, effect)
    }

    /// As [`Actor::write`], for a call that works from the store as it was at the tick `start`.
    pub fn write_since(
        &self,
        start: u64,
        what: impl Debug,
        call: impl FnOnce() -> Result<bool>,
        effect: impl Fn(&mut State) -> bool + Send + 'static,
    ) -> Result<()> {
        let (outcome, span) = (call(), start..tick());
        let is_dead = self.handle.process.mishaps().is_dead;
        match outcome.as_ref().map_err(Error::kind) {
            _ if is_dead => self.record(Claim::DoubtfulWrite, span, &what, Box::new(effect)),
            Ok(true) => self.record(Claim::Write, span, &what, Box::new(effect)),
            Ok(false) | Err(ErrorKind::NotFound | ErrorKind::InvalidInput) => {
                let is_refused = move |state: &mut State| !effect(&mut state.clone());
                self.record_read(
                    Claim::Read,
                    span,
                    &("refused", what, outcome),
                    Box::new(is_refused),
                );
                return Ok(());
            }
            Err(ErrorKind::OutcomeUnknown) => {
                self.handle.stopped_at.get_or_init(|| span.end);
                self.record(Claim::DoubtfulWrite, span, &what, Box::new(effect));
            }
            Err(_) => {}
        }
        outcome.map(drop)
    }

    /// As [`Actor::write`], for a call that does not say whether it succeeded.
    pub fn write_unheard(
        &self,
        what: impl Debug,
        call: impl FnOnce(),
        effect: impl Fn(&mut State) -> bool + Send + 'static,
    ) {
        self.record(Claim::DoubtfulWrite, timed(call).1, &what, Box::new(effect));
    }

    /// As [`Actor::write`], for a call that replaces one value whatever it was.
    pub fn set(&self, key: Key, value: Value, call: impl FnOnce() -> Result<()>) -> Result<()> {
        self.edit(key, value.clone(), || call().map(|()| true), move |_| Some(Some(value.clone())))
    }

    /// As [`Actor::write`], for a call on one key. `change` gives `None` to refuse.
    pub fn edit(
        &self,
        key: Key,
        what: impl Debug,
        call: impl FnOnce() -> Result<bool>,
        change: impl Fn(Option<&Value>) -> Option<Option<Value>> + Send + 'static,
    ) -> Result<()> {
        self.write((key, what), call, move |state| {
            change(state.get(&key)).map(|value| assign(state, key, value)).is_some()
        })
    }

    /// Commits a transaction that has `seen` some entries and `written` some of those. It may
    /// conflict, and must if another has changed one that it writes.
    pub fn commit(
        &self,
        seen: &Entries,
        written: Entries,
        call: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if written.is_empty() {
            return unless_conflict(call());
        }
        let replaced: Entries = written.keys().map(|key| (*key, seen[key].clone())).collect();
        let what = (replaced.clone(), "to", written.clone());
        let effect = move |state: &mut State| {
            let is_unchanged = holds(state, &replaced);
            if is_unchanged {
                written.iter().for_each(|(key, value)| assign(state, *key, value.clone()));
            }
            is_unchanged
        };
        unless_conflict(self.write(what, || call().map(|()| true), effect))
    }
}

fn unless_conflict(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| if error.kind() == ErrorKind::Conflict { Ok(()) } else { Err(error) })
}

/// What `call` returns, and the ticks before and after it.
pub fn timed<T>(call: impl FnOnce() -> T) -> (T, Range<u64>) {
    let start = tick();
    (call(), start..tick())
}

/// Whether what befell a process between `before` and `after` accounts for `error`.
pub fn has_cause(error: &Error, before: Mishaps, after: Mishaps, has_rival: bool) -> bool {
    after.is_dead
        || match error.kind() {
            ErrorKind::Io => after.failed_calls > before.failed_calls,
            ErrorKind::Full => after.full_calls > before.full_calls,
            // A failed write of a root counts as a failed sync.
            ErrorKind::OutcomeUnknown => after.failed_calls > 0,
            ErrorKind::Busy => has_rival,
            _ => false,
        }
}
