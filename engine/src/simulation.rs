//! What the project's simulation needs of the engine. It is no part of the API.

pub use crate::file::{FileLocks, LockMode};
pub use crate::pages::undo_fix;
pub use crate::sync::{Scheduler, set_scheduler};
