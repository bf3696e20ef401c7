//! `lobstore._native`: handles on the engine, which the Python package dresses in its protocols.
//!
//! Three rules hold throughout:
//!
//! 1. The engine works and waits only while the GIL is released, and never asks for it ([`work`]).
//! 2. Every object owns what it reads, so none can dangle, and Python never sees the file's map.
//! 3. Nothing that was made before a fork is locked after it ([`process`]).

mod arguments;
mod batches;
mod buffer;
mod draft;
mod error;
mod findings;
mod linger;
mod maintenance;
mod open;
mod process;
mod scope;
mod search;
mod source;
mod sql;
mod stream;
mod value;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        batches::Batches,
        draft::Draft,
        findings::Findings,
        maintenance::{backup, backup_to_s3, check, compact, create_alike, rewrite, stats, sync},
        open::{open_file, open_in_memory, open_s3},
        process::count_fork,
        scope::{Savepoint, Scope},
        search::{Regex, count, like, offsets, position, position_of_last},
        sql::Session,
        stream::{Reader, Writer},
        value::Value,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
