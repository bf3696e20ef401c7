//! All that the threads of the simulation do. To add an operation, write a function that makes its
//! calls through the [`Actor`], and give it a line in [`OPERATIONS`].

mod blobs;
mod held;
mod index;
mod maintenance;
mod prefixes;
mod settings;
mod sql;
mod transactions;
mod versions;

pub use blobs::woven;
use fastrand::Rng;
pub use held::Held;
use lobstore::Result;
pub use maintenance::assert_sound;
pub use sql::{CREATE_TABLE, read_everything};

use crate::actor::Actor;

pub struct Operation {
    pub name: &'static str,
    /// How often it is chosen, against the others.
    weight: u32,
    is_writing: bool,
    pub run: fn(&mut Actor) -> Result<()>,
}

const fn reads(name: &'static str, weight: u32, run: fn(&mut Actor) -> Result<()>) -> Operation {
    Operation { name, weight, is_writing: false, run }
}

const fn writes(name: &'static str, weight: u32, run: fn(&mut Actor) -> Result<()>) -> Operation {
    Operation { name, weight, is_writing: true, run }
}

/// Every opening starts with this.
pub const CHECK: Operation = reads("check", 2, maintenance::check);

pub const OPERATIONS: &[Operation] = &[
    reads("get", 6, blobs::get),
    reads("list", 3, blobs::list),
    writes("put", 12, blobs::put),
    writes("edit", 16, blobs::edit),
    writes("delete", 5, blobs::delete),
    writes("rename", 3, blobs::rename),
    writes("delete by prefix", 1, prefixes::delete),
    writes("copy or rename by prefix", 2, prefixes::copy_or_rename),
    writes("weave", 1, blobs::weave),
    writes("put with an index", 2, index::put),
    reads("search", 2, index::search),
    reads("hold a snapshot", 4, held::hold_snapshot),
    reads("hold a locator", 4, held::hold_locator),
    writes("hold a temporary", 10, held::hold_temporary),
    reads("read what is held", 6, held::read),
    writes("store what is held", 8, held::store),
    writes("transaction", 10, transactions::transaction),
    writes("load", 3, transactions::load),
    writes("insert", 4, transactions::insert),
    writes("blob file", 6, transactions::blob_file),
    reads("select", 3, sql::select),
    writes("change a row", 8, sql::change_row),
    writes("change a blob in SQL", 3, sql::change_blob),
    writes("move a blob to a row", 3, sql::move_blob_to_row),
    writes("change the default settings", 6, settings::change_default),
    writes("rewrite", 3, settings::rewrite),
    writes("compact", 5, maintenance::compact),
    reads("back up", 1, maintenance::backup),
    writes("put a version", 6, versions::put_version),
    reads("sync to another store", 1, versions::sync_out),
    writes("sync from another store", 4, versions::sync_in),
    CHECK,
];

/// The operations of one seed. Leaving many out lets the rest meet more often.
#[derive(Clone)]
pub struct Mix(Vec<&'static Operation>);

impl Mix {
    pub fn random(rng: &mut Rng) -> Self {
        let kept_of_four = rng.u8(1..=4);
        Self(OPERATIONS.iter().filter(|_| rng.u8(..4) < kept_of_four).collect())
    }

    pub fn choose(&self, rng: &mut Rng, may_write: bool) -> &'static Operation {
        let allowed = || self.0.iter().filter(|operation| may_write || !operation.is_writing);
        let tickets = || allowed().flat_map(|it| std::iter::repeat_n(*it, it.weight as usize));
        tickets().nth(rng.usize(..tickets().count().max(1))).unwrap_or(&OPERATIONS[0])
    }
}
