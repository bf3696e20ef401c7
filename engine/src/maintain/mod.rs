//! Whole-store work that writes: compaction, backup and salvage.

mod backup;
mod compact;
mod salvage;

pub use compact::Compaction;
use lobstore_format::Record;
pub use salvage::{CatalogGap, DamagedBlob, DoubtfulBlob, Salvage};

use crate::blob::tree::Relocator;
use crate::catalog::{self, Name};
use crate::error::{Damage, Error, Result};
use crate::pages::Pager;

/// Moves the pages of a record from catalog page `page`. Returns the new record if any moved.
fn move_record(
    relocator: &mut Relocator,
    pager: &Pager,
    page: u64,
    (key, record): (&[u8], &[u8]),
) -> Result<Option<Vec<u8>>> {
    let mut move_all = || {
        let mut record = Record::decode(record, pager.page_size).map_err(pager.malformed(page))?;
        let mut has_moved = false;
        for (content, charset, room_bytes) in catalog::contents_mut(&mut record, pager.page_size) {
            has_moved |= relocator.move_content(content, charset, room_bytes)?;
        }
        Ok(has_moved.then(|| record.encode()))
    };
    move_all().map_err(|error: Error| match error.damage() {
        Some(damage) => {
            let blob = Some(Name::from_catalog_key(key).to_string());
            Error::damaged(Damage { blob, ..damage.clone() }, &pager.name)
        }
        None => error,
    })
}
