//! Handing out blob ids, each once (invariant 15).

use std::ops::Range;

use crate::catalog::BlobId;
use crate::error::Result;
use crate::pages::Space;
use crate::sync::Mutex;

/// The most ids that a sharing writer locks at a time.
const MOST_AHEAD: u64 = 4096;

pub(super) struct Ids(Mutex<State>);

struct State {
    /// The ids that this handle may hand out next.
    own: Range<u64>,
    ahead_count: u64,
}

impl Ids {
    pub fn new(space: &Space, next_id: u64) -> Self {
        let end = if space.sharing.is_some() { next_id } else { u64::MAX };
        Self(Mutex::new(State { own: next_id..end, ahead_count: 0 }))
    }

    /// An id above all that this handle has handed out.
    pub fn next(&self) -> u64 {
        self.0.lock().own.start
    }

    /// Gives up the ids below `next_id`. The next commit records them as used.
    pub fn skip_below(&self, next_id: u64) {
        let own = &mut self.0.lock().own;
        *own = own.start.max(next_id)..own.end.max(next_id);
    }

    /// An id that is no lower than `lowest`, so that ids rise in the order of the commits seen.
    pub fn take(&self, space: &Space, lowest: u64) -> Result<BlobId> {
        space.check_writable()?;
        let mut state = self.0.lock();
        if let Some(sharing) =
            space.sharing.as_ref().filter(|_| state.own.is_empty() || state.own.start < lowest)
        {
            let (track, pager) = (&sharing.locks.ids, &space.pager);
            let count = if state.own.start < lowest {
                1
            } else {
                (2 * state.ahead_count).clamp(1, MOST_AHEAD)
            };
            let mut start = state.own.start.max(lowest);
            loop {
                if let Some(foreign) =
                    track.try_lock(start..start + count).map_err(pager.failed_to("lock"))?
                {
                    start = foreign.end;
                    continue;
                }
                // The lock comes before this look. Whoever has had these ids is gone, and if it
                // committed them, its root is in the file.
                let next_id = pager.roots()?.newest.next_id;
                // From there down, the root keeps others away.
                track.unlock(0..next_id);
                if next_id <= start {
                    break;
                }
                start = next_id;
            }
            *state = State { own: start..start + count, ahead_count: count };
        }
        state.own.start += 1;
        Ok((state.own.start - 1).into())
    }
}
