//! The I/O trait and its implementations. This is the only layer with `unsafe` code.

mod buffer;
mod disk;
mod kernel_locks;
mod locks;
mod mapping;
mod memory;
mod new_file;
mod process;
#[cfg(feature = "object-store")]
pub(crate) mod remote;
mod shared_locks;
mod storage;
mod syscalls;

pub(crate) use buffer::{Buffer, in_quick_pieces};
pub(crate) use disk::DiskFile;
#[cfg(feature = "simulation")]
pub use kernel_locks::FileLocks;
pub(crate) use locks::Locks;
pub use mapping::Mapping;
pub(crate) use mapping::{HUGE_PAGE_BYTES, SWEEP_AHEAD_BYTES};
pub(crate) use memory::Memory;
pub(crate) use new_file::NewFile;
pub(crate) use process::Process;
pub(crate) use shared_locks::{LockTrack, SharedLocks};
pub use storage::Storage;
#[cfg(feature = "simulation")]
pub use syscalls::LockMode;
