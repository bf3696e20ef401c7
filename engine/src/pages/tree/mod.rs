//! The copy-on-write B+tree that holds both the catalog and the space map.

mod cursor;
mod edit;
mod key_heads;
mod known_cells;
mod look_up;
mod open_page;
mod page;
mod rebalance;
mod walk;

pub(crate) use cursor::{Cell, Cursor, Direction, KeyRange};
pub(crate) use edit::TreeEdit;
pub(crate) use page::{Tree, TreePage};
pub(crate) use rebalance::split_evenly;
pub(crate) use walk::Visit;
