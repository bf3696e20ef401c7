//! Making the sets of a long stream beside the thread that writes it.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use parking_lot::Mutex;

use super::set::Bits;
use crate::threads::thread_count;

/// A shorter stream is done before a thread would pay.
const UNAIDED_STRETCHES: usize = 16;
/// With this many stretches waiting for the helper, the writer makes the next set itself.
const QUEUED_STRETCHES: usize = 24;

/// Takes stretches, and gives their sets in the same order.
pub(super) struct Hashers {
    set_order: u8,
    taken_count: usize,
    helper: Option<Helper>,
    /// None for a set that the helper owes.
    sets: VecDeque<Option<Bits>>,
    owed_count: usize,
    spare_buffers: Vec<Vec<u8>>,
}

/// Its thread ends when this is dropped.
struct Helper {
    stretches: SyncSender<Vec<u8>>,
    /// The mutex only keeps a writer `Sync`.
    answers: Mutex<Receiver<(Bits, Vec<u8>)>>,
}

impl Helper {
    fn start(set_order: u8) -> Option<Self> {
        let (stretches, inbox) = sync_channel::<Vec<u8>>(QUEUED_STRETCHES);
        let (outbox, answers) = sync_channel(QUEUED_STRETCHES);
        let work = move || {
            inbox
                .iter()
                .try_for_each(|bytes| outbox.send((Bits::of_grams(&bytes, set_order), bytes)))
        };
        std::thread::Builder::new().spawn(work).ok()?;
        Some(Self { stretches, answers: Mutex::new(answers) })
    }
}

impl Hashers {
    pub fn new(set_order: u8) -> Self {
        let (sets, spare_buffers) = Default::default();
        Self { set_order, taken_count: 0, helper: None, sets, owed_count: 0, spare_buffers }
    }

    /// Takes a stretch with its overlap, and returns an empty buffer for the next.
    pub fn push(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        self.taken_count += 1;
        if self.taken_count == UNAIDED_STRETCHES && thread_count() > 1 {
            self.helper = Helper::start(self.set_order);
        }
        if let Some(helper) = self.helper.as_ref().filter(|_| self.owed_count < QUEUED_STRETCHES) {
            match helper.stretches.send(bytes) {
                Ok(()) => {
                    self.owed_count += 1;
                    self.sets.push_back(None);
                    return self.spare_buffers.pop().unwrap_or_default();
                }
                Err(refused) => bytes = refused.0,
            }
        }
        self.sets.push_back(Some(Bits::of_grams(&bytes, self.set_order)));
        bytes.clear();
        bytes
    }

    /// The next set, if it is ready or the caller `waits` for it.
    pub fn pop(&mut self, waits: bool) -> Option<Bits> {
        if self.sets.front()?.is_some() {
            return self.sets.pop_front()?;
        }
        let answers = self.helper.as_mut()?.answers.get_mut();
        let (set, mut buffer) = match waits || self.sets.len() > 4 * QUEUED_STRETCHES {
            true => answers.recv().expect("the helper answers until it is dropped"),
            false => answers.try_recv().ok()?,
        };
        buffer.clear();
        self.spare_buffers.push(buffer);
        self.sets.pop_front();
        self.owed_count -= 1;
        Some(set)
    }
}
