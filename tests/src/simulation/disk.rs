//! Storage in memory that keeps a journal of its writes and syncs.

use std::io;
use std::sync::Arc;

use lobstore::{OpenOptions, Storage, Store};
use parking_lot::Mutex;

use super::PowerLoss;
use super::power_loss::{Event, SECTOR_BYTES, write_into};
use crate::SMALL_PAGE;

/// The error number of a disk that fails.
pub const EIO: i32 = 5;
/// The error number of a disk that is full.
pub const ENOSPC: i32 = 28;

/// A failure of one call to the disk, and perhaps of all that follow.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// How many calls succeed first, counted from the making of the disk.
    pub after_calls: u64,
    /// The operating system's error number.
    pub error_number: i32,
    /// Whether later calls fail too, until [`SimulatedDisk::set_fault`] ends it.
    pub is_lasting: bool,
}

#[derive(Clone, Default)]
struct State {
    initial: Vec<u8>,
    journal: Vec<Event>,
    /// What reads see, synced or not.
    visible: Vec<u8>,
    fault: Option<Fault>,
    capacity_bytes: Option<u64>,
    bad_offset: Option<u64>,
    call_count: u64,
}

impl State {
    fn call(&mut self) -> io::Result<()> {
        let index = self.call_count;
        self.call_count += 1;
        let strikes = |fault: &Fault| {
            index == fault.after_calls || (fault.is_lasting && index > fault.after_calls)
        };
        let fault = self.fault.filter(strikes);
        fault.map_or(Ok(()), |fault| Err(io::Error::from_raw_os_error(fault.error_number)))
    }

    fn check_room(&self, size_bytes: u64) -> io::Result<()> {
        let is_full = self.capacity_bytes.is_some_and(|capacity| size_bytes > capacity);
        if is_full { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn record(&mut self, event: Event) {
        match &event {
            Event::Write(offset, bytes) => write_into(&mut self.visible, *offset, bytes),
            Event::Resize(size) => self.visible.resize(*size, 0),
            Event::Sync | Event::FailedSync => {}
        }
        self.journal.push(event);
    }
}

/// One file on a simulated disk.
pub struct SimulatedDisk(Mutex<State>);

impl SimulatedDisk {
    /// A disk on which `bytes` are durable.
    pub fn holding(bytes: Vec<u8>) -> Arc<Self> {
        let state = State { visible: bytes.clone(), initial: bytes, ..State::default() };
        Arc::new(Self(Mutex::new(state)))
    }

    /// Opens the store on the disk, or creates one with the smallest pages.
    pub fn open(self: &Arc<Self>) -> lobstore::Result<Store> {
        OpenOptions::new().page_size(SMALL_PAGE).open_storage(self.clone(), "simulated")
    }

    /// The bytes that reads see.
    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().visible.clone()
    }

    /// The count of writes, syncs and changes of size so far. It serves as the disk's clock.
    pub fn event_count(&self) -> usize {
        self.0.lock().journal.len()
    }

    /// The count of calls of any kind so far.
    pub fn call_count(&self) -> u64 {
        self.0.lock().call_count
    }

    /// Sets or ends the fault.
    pub fn set_fault(&self, fault: Option<Fault>) {
        self.0.lock().fault = fault;
    }

    /// Keeps the file from growing past `capacity_bytes`.
    pub fn set_capacity(&self, capacity_bytes: u64) {
        self.0.lock().capacity_bytes = Some(capacity_bytes);
    }

    /// Fails every read that covers `offset`.
    pub fn set_bad_sector(&self, offset: u64) {
        self.0.lock().bad_offset = Some(offset);
    }

    /// A replay of the journal from its start.
    pub fn power_loss(&self, seed: u64) -> PowerLoss {
        let state = self.0.lock();
        PowerLoss::new(state.initial.clone(), state.journal.clone(), seed)
    }

    /// The disk as the next process finds it if this one is killed after `event_count` events:
    /// every write is visible, and those since the last sync are still at risk.
    pub fn after_kill(&self, event_count: usize) -> Arc<Self> {
        let state = self.0.lock();
        let disk = Self::holding(state.initial.clone());
        state.journal[..event_count].iter().for_each(|event| disk.0.lock().record(event.clone()));
        disk
    }
}

impl Storage for SimulatedDisk {
    fn size(&self) -> io::Result<u64> {
        let mut state = self.0.lock();
        state.call().map(|()| state.visible.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        state.call()?;
        if state.bad_offset.is_some_and(|bad| (offset..offset + buffer.len() as u64).contains(&bad))
        {
            return Err(io::Error::other("bad sector"));
        }
        io::Read::read_exact(&mut state.visible.get(offset as usize..).unwrap_or_default(), buffer)
    }

    /// A write that fails has written its first sectors.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        let outcome = state.call().and_then(|()| state.check_room(offset + bytes.len() as u64));
        let mut length = bytes.len();
        if outcome.is_err() {
            let room = state.capacity_bytes.map(|capacity| capacity.saturating_sub(offset));
            length = room.map_or(length / 2, |room| length.min(room as usize));
            length -= length % SECTOR_BYTES;
        }
        if length > 0 {
            state.record(Event::Write(offset as usize, bytes[..length].into()));
        }
        outcome
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        let mut state = self.0.lock();
        state.call().and_then(|()| state.check_room(size_bytes))?;
        state.record(Event::Resize(size_bytes as usize));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        // A real sync takes time, in which other threads queue their commits and write drafts.
        std::thread::yield_now();
        let mut state = self.0.lock();
        let outcome = state.call();
        state.record(if outcome.is_ok() { Event::Sync } else { Event::FailedSync });
        outcome
    }
}
