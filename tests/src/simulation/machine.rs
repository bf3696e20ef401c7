//! A machine with one file, and the processes that have it open. It runs under the
//! [`scheduler`](super::scheduler), which may switch tasks around each call.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use lobstore::simulation::{FileLocks, LockMode};
use lobstore::{OpenOptions, Storage, Store};
use parking_lot::Mutex;

use super::EIO;
use super::cached_file::{CachedFile, ROOTS_END};
use super::lock_table::LockTable;
use super::power_loss::SECTOR_BYTES;
use super::scheduler::{pause, switch, tick, trace};
use crate::SMALL_PAGE;

/// What goes wrong on a machine. Each number says that one in so many do, and 0 that none does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hazards {
    /// Of the calls other than syncs, those that fail.
    pub failed_call: u32,
    /// Of the syncs, those that fail.
    pub failed_sync: u32,
    /// Of the calls, those before which the process is killed.
    pub kill: u32,
    /// Of the calls, those before which the power fails.
    pub power_loss: u32,
}

/// What has gone wrong for a process so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mishaps {
    /// Calls that failed with `EIO`, syncs included.
    pub failed_calls: u64,
    /// Syncs that failed.
    pub failed_syncs: u64,
    /// Calls that failed with `ENOSPC`.
    pub full_calls: u64,
    /// It was killed or lost power. Its locks are gone, and all its calls fail.
    pub is_dead: bool,
}

#[derive(Default)]
struct ProcessState {
    mishaps: Mishaps,
    /// Linux reports a failed sync once to everyone who has the file open.
    is_owed_sync_error: bool,
}

struct Kernel {
    file: CachedFile,
    locks: LockTable,
    processes: Vec<ProcessState>,
    hazards: Hazards,
    power_loss_count: u64,
    /// The ticks during which a failed sync had kept the newest root from the disk.
    strandings: Vec<Range<u64>>,
    rng: Rng,
}

impl Kernel {
    fn strikes(&mut self, one_in: u32) -> bool {
        one_in > 0 && self.rng.u32(..one_in) == 0
    }

    fn kill(&mut self, id: usize) {
        self.processes[id].mishaps.is_dead = true;
        self.locks.release(id);
    }

    fn lose_power(&mut self) {
        (0..self.processes.len()).for_each(|id| self.kill(id));
        self.file.lose_power(&mut self.rng);
        self.power_loss_count += 1;
        self.note_stranding();
    }

    fn note_stranding(&mut self) {
        let open = self.strandings.last_mut().filter(|ticks| ticks.end == u64::MAX);
        match (open, self.file.has_stranded_root()) {
            (Some(ticks), false) => ticks.end = tick(),
            (None, true) => self.strandings.push(tick()..u64::MAX),
            _ => {}
        }
    }

    fn fail(&mut self, id: usize) -> io::Error {
        self.processes[id].mishaps.failed_calls += 1;
        io::Error::from_raw_os_error(EIO)
    }

    fn maybe_fail(&mut self, id: usize) -> io::Result<()> {
        if self.strikes(self.hazards.failed_call) { Err(self.fail(id)) } else { Ok(()) }
    }
}

/// One file, with its cache, its disk and its locks.
#[derive(Clone)]
pub struct Machine(Arc<Mutex<Kernel>>);

impl Machine {
    /// A machine with an empty file and a disk without end, on which nothing goes wrong.
    pub fn new(rng: Rng) -> Self {
        let (file, locks, processes, hazards, strandings) = Default::default();
        let kernel =
            Kernel { file, locks, processes, hazards, power_loss_count: 0, strandings, rng };
        Self(Arc::new(Mutex::new(kernel)))
    }

    /// Sets what goes wrong from here on.
    pub fn set_hazards(&self, hazards: Hazards) {
        self.0.lock().hazards = hazards;
    }

    /// Leaves the disk so many free blocks of 4 KiB, or any number.
    pub fn set_free_blocks(&self, count: Option<usize>) {
        self.0.lock().file.free_blocks = count;
    }

    /// Kills every process. Each write that is not synced is kept, lost or torn.
    pub fn lose_power(&self) {
        self.0.lock().lose_power();
    }

    /// How often the power has failed.
    pub fn power_loss_count(&self) -> u64 {
        self.0.lock().power_loss_count
    }

    /// Starts a process that has the file open.
    pub fn start_process(&self) -> Arc<Process> {
        let mut kernel = self.0.lock();
        kernel.processes.push(ProcessState::default());
        Arc::new(Process { machine: self.clone(), id: kernel.processes.len() - 1 })
    }
}

/// One opening of a machine's file, with locks of its own.
pub struct Process {
    machine: Machine,
    id: usize,
}

impl Process {
    /// Opens the store, or creates one with the smallest pages.
    pub fn open(self: &Arc<Self>, options: &mut OpenOptions) -> lobstore::Result<Store> {
        options.page_size(SMALL_PAGE).open_simulated(self.clone(), self.clone(), "simulated")
    }

    /// Its number on the machine.
    pub fn id(&self) -> usize {
        self.id
    }

    /// What has gone wrong so far.
    pub fn mishaps(&self) -> Mishaps {
        self.machine.0.lock().processes[self.id].mishaps
    }

    /// Whether, at some tick of `span`, a failed sync had kept the newest root from the disk. No
    /// later sync gets it there, unless it is written again.
    pub fn had_stranded_root(&self, span: &Range<u64>) -> bool {
        let overlaps = |ticks: &Range<u64>| ticks.start < span.end && span.start < ticks.end;
        self.machine.0.lock().strandings.iter().any(overlaps)
    }

    #[track_caller]
    fn call<T>(&self, action: impl FnOnce(&mut Kernel) -> io::Result<T>) -> io::Result<T> {
        switch();
        let outcome = self.enter(&mut self.machine.0.lock(), action);
        trace((self.id, outcome.is_ok()));
        switch();
        outcome
    }

    fn enter<T>(
        &self,
        kernel: &mut Kernel,
        action: impl FnOnce(&mut Kernel) -> io::Result<T>,
    ) -> io::Result<T> {
        if !kernel.processes[self.id].mishaps.is_dead {
            if kernel.strikes(kernel.hazards.power_loss) {
                kernel.lose_power();
            } else if kernel.strikes(kernel.hazards.kill) {
                kernel.kill(self.id);
            }
        }
        if kernel.processes[self.id].mishaps.is_dead {
            return Err(io::Error::other("the process is dead"));
        }
        action(kernel).inspect_err(|error| {
            let is_full = error.kind() == io::ErrorKind::StorageFull;
            kernel.processes[self.id].mishaps.full_calls += u64::from(is_full);
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.machine.0.lock().kill(self.id);
    }
}

impl Storage for Process {
    fn size(&self) -> io::Result<u64> {
        self.call(|kernel| kernel.maybe_fail(self.id).map(|()| kernel.file.visible.len() as u64))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.call(|kernel| {
            kernel.maybe_fail(self.id)?;
            let mut rest = kernel.file.visible.get(offset as usize..).unwrap_or_default();
            io::Read::read_exact(&mut rest, buffer)
        })
    }

    /// A write that fails has written some of its first sectors.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        // A root or a tree page starts with checksums that cover all below it.
        trace((offset, bytes.len(), &bytes[..bytes.len().min(128)]));
        self.call(|kernel| {
            let outcome = kernel.maybe_fail(self.id);
            let length = match outcome {
                Ok(()) => bytes.len(),
                Err(_) => kernel.rng.usize(..=bytes.len()) / SECTOR_BYTES * SECTOR_BYTES,
            };
            let outcome = outcome.and(kernel.file.write(offset as usize, &bytes[..length]));
            if offset < ROOTS_END as u64 {
                kernel.note_stranding();
            }
            outcome
        })
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.call(|kernel| {
            kernel.maybe_fail(self.id).map(|()| kernel.file.resize(size_bytes as usize))
        })
    }

    fn reserve(&self, range: Range<u64>) -> io::Result<()> {
        self.call(|kernel| {
            kernel.maybe_fail(self.id)?;
            kernel.file.reserve(range.start as usize..range.end as usize)
        })
    }

    fn sync(&self) -> io::Result<()> {
        let (event_count, step_count) =
            self.call(|kernel| Ok((kernel.file.begin_sync(), 1 << kernel.rng.u32(..10))))?;
        pause(step_count);
        self.call(|kernel| {
            let fails = kernel.strikes(kernel.hazards.failed_sync);
            kernel.file.end_sync(event_count, fails.then_some(&mut kernel.rng));
            kernel.note_stranding();
            kernel.processes.iter_mut().for_each(|process| process.is_owed_sync_error |= fails);
            if !std::mem::take(&mut kernel.processes[self.id].is_owed_sync_error) {
                return Ok(());
            }
            kernel.processes[self.id].mishaps.failed_syncs += 1;
            Err(kernel.fail(self.id))
        })
    }
}

impl FileLocks for Process {
    fn set(&self, mode: LockMode, range: Range<u64>) -> io::Result<bool> {
        self.call(|kernel| {
            if !matches!(mode, LockMode::Unlocked) {
                kernel.maybe_fail(self.id)?;
            }
            Ok(kernel.locks.set(self.id, mode, range))
        })
    }

    fn find(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        self.call(|kernel| {
            kernel.maybe_fail(self.id).map(|()| kernel.locks.find(self.id, range, &mut kernel.rng))
        })
    }
}
