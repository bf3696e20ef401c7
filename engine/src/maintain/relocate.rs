//! Moving the pages of one record.

use lobstore_format::v2::Record;

use crate::blob::tree::Relocator;
use crate::catalog::table::placed;
use crate::catalog::{self, Name};
use crate::error::{Damage, Error, Result};
use crate::pages::View;

/// Moves the pages of a record from catalog page `page`. Returns the new record if any moved.
pub(super) fn move_record(
    relocator: &mut Relocator,
    view: &View,
    page: u64,
    (key, record): (&[u8], &[u8]),
) -> Result<Option<Vec<u8>>> {
    let pager = view.pager();
    let mut move_all = || {
        let mut record = Record::decode(record, pager.page_size).map_err(pager.malformed(page))?;
        let mut has_moved = false;
        for (content, charset, limit_bytes) in catalog::contents_mut(&mut record, pager.page_size) {
            has_moved |= relocator.move_content(content, charset, limit_bytes)?;
        }
        Ok(has_moved.then(|| record.encode()))
    };
    move_all().map_err(|error: Error| match error.damage() {
        Some(damage) => {
            let blob = Some(placed(view, Name::from_catalog_key(key)).to_string());
            Error::damaged(Damage { blob, ..damage.clone() }, &pager.name)
        }
        None => error,
    })
}
